/** Adds changes of the links whose keys other records hold: the children's, or a junction's. */
import { HydroError } from '../../api/errors.js'
import { open } from '../../engine/answer.js'
import type { Link } from '../../protocol/model.js'
import type { Member, RecordPlan } from '../../protocol/write.js'
import { allOf } from '../filters.js'
import { admit, reachableRows, refusal } from '../pipeline/access.js'
import { Call } from '../pipeline/call.js'
import { enterList, isReadable } from '../pipeline/doors.js'
import { groupedBy, keysIn, sameKey } from '../records.js'
import type { Row } from '../records.js'
import type { Relationship, Resource } from '../setup/resource.js'
import type { Bounds } from '../sources/source.js'
import type { Draft } from './draft.js'
import { addNested, addRecord, lookUpAhead } from './records.js'
import { stepFor } from './step.js'
import type { Anchor, Step } from './step.js'

export interface Change {
  /** `set` also takes away the links that aren't among the members. */
  mode: 'set' | 'add' | 'remove' | 'toggle'
  path: string
  members: Member[]
  /** The request's own operation, where that is what creates the one member. */
  call?: Call
}

/** How one kind of relationship keeps its links. */
interface Keeper {
  /** The keys that a new member needs. */
  keys: Step['keys']
  isRelated: (record: Row) => boolean
  /** The related records that the caller can see. Links to any others are left alone. */
  visible: () => Promise<Row[]>
  link: (member: Anchor, path: string, record?: Row) => Promise<void>
  unlink: (record: Row, path: string) => Promise<void>
}

export async function addLinks(draft: Draft, owner: Step, relationship: Relationship, change: Change): Promise<void> {
  const { to, link } = relationship
  const exists = owner.call.operation !== 'create'
  const onlyCreates = change.mode === 'add' && change.members.every(member => member.kind === 'record')
  if (exists && !onlyCreates && !await maySeeLinks(draft, relationship, change.path)) return
  const keeper =
    link.kind === 'belongsToMany'
      ? await junctionKeeper(draft, owner, relationship, link)
      : childKeeper(draft, owner, relationship)
  const idOf = (record: Row): unknown => record[to.model.idField]
  const references = change.members.filter(member => member.kind === 'reference')
  await draft.readable(to, references.map(({ id }) => id.value))

  await lookUpAhead(draft, to, change.members.filter(member => member.kind === 'record'))

  const kept = new Set<string>()
  for (const member of change.members) {
    if (member.kind === 'record') {
      const step = await addNested(draft, relationship, member, {
        ...keeper,
        keys: [...keeper.keys],
        call: change.call,
      })
      if (member.id) kept.add(String(step?.anchor.id ?? member.id.value))
      else if (step) await keeper.link(step.anchor, member.path)
      if (step && !member.id) keeper.keys.forEach(([field]) => setsKey(draft, step, field))
      continue
    }
    const [record] = await draft.readable(to, [member.id.value])
    if (!record || (change.mode === 'remove' && !keeper.isRelated(record))) {
      draft.refuseReference(member.path, to)
    } else if (change.mode === 'remove' || (change.mode === 'toggle' && keeper.isRelated(record))) {
      await keeper.unlink(record, member.path)
    } else if (kept.size < kept.add(String(idOf(record))).size && !keeper.isRelated(record)) {
      await keeper.link({ id: idOf(record) }, member.path, record)
    }
  }

  if (change.mode !== 'set' || !exists) return
  const left = (await keeper.visible()).filter(record => !kept.has(String(idOf(record))))
  const limit = draft.visit.app.settings.limits.writeRecords
  if (left.length > limit) {
    throw new HydroError(413, 'Payload Too Large', `The request would unlink more than ${limit} records.`)
  }
  for (const record of left) await keeper.unlink(record, change.path)
}

/** Setting a link writes its key, so the key's own restrictions hold. */
export function setsKey(draft: Draft, step: Step, field: string): void {
  const { app, model: { id, name, readOnly, writeRules }, definition } = step.call.target
  if (draft.visit.trusted) return
  const { whitelist, blacklist } = definition.defaults?.[step.call.operation] ?? {}
  const barred = (whitelist ?? blacklist) && !app.engine.permits(id, JSON.stringify({ whitelist, blacklist }), field)
  if (barred || readOnly.includes(field)) {
    draft.refuse(step.path, 'not_writable', `"${field}" of ${name} can't be written`)
  }
  if (field in writeRules) step.guarded.push(field)
}

/** Changing links that exist tells which they are, and so what their keys hold. */
export async function maySeeLinks(draft: Draft, { owner, to, link }: Relationship, path: string): Promise<boolean> {
  const holder =
    link.kind === 'belongsToMany' ? owner.app.resources[link.through]! : link.kind === 'belongsTo' ? owner : to
  for (const key of link.kind === 'belongsToMany' ? [link.foreignKey, link.targetKey] : [link.foreignKey]) {
    if (await isReadable(draft.visit, holder, key)) continue
    draft.refuse(path, 'not_writable', `You can't read "${key}", so you can't change what is linked by it`)
    return false
  }
  return true
}

/** The linked records, as `list` would give them. A to-one is read as `get` would. */
async function visibleAmong(draft: Draft, target: Resource, among: Bounds['among'], many = true): Promise<Row[]> {
  if (many) {
    const { call, rows } = await enterList(draft.visit, target)
    return target.source.all(call, { rows: draft.narrowed(target, rows), among, lock: true })
  }
  const call = new Call(draft.visit, target, 'get')
  admit(call)
  return target.source.all(call.about('list'), { rows: await reachableRows(call), among, lock: true })
}

/** An operation on a record that the caller can see. It must be within the rows of that operation too. */
async function callOn(draft: Draft, target: Resource, operation: 'update' | 'delete', entity: Row): Promise<Call> {
  const call = Object.assign(new Call(draft.visit, target, operation, entity[target.model.idField]), { entity })
  admit(call)
  const rows = await reachableRows(call)
  if (rows && !await target.source.get(call, call.id, { rows })) throw refusal(draft.visit)
  return call
}

function childKeeper(draft: Draft, owner: Step, { to, link: { foreignKey }, clearable, many }: Relationship): Keeper {
  async function point(record: Row, anchor: Anchor, path: string): Promise<void> {
    const call = await callOn(draft, to, 'update', record)
    call.input = anchor.id === undefined ? {} : { [foreignKey]: anchor.id }
    const step = stepFor(call, path, {
      keys: [[foreignKey, anchor]],
      omit: [foreignKey],
      unlinks: anchor.id === null,
    })
    setsKey(draft, step, foreignKey)
    draft.steps.push(step)
  }
  return {
    keys: [[foreignKey, owner.anchor]],
    isRelated: record => sameKey(record[foreignKey], owner.anchor.id),
    visible: () => visibleAmong(draft, to, { field: foreignKey, keys: [owner.anchor.id] }, many),
    // A new child gets its key as it is created.
    link: async (_, path, record) => record && point(record, owner.anchor, path),
    async unlink(record, path) {
      if (clearable) return point(record, { id: null }, path)
      draft.refuse(
        path,
        'required',
        `A ${to.model.name} needs its "${foreignKey}", so it can't be taken out. Delete it, or move it`,
      )
    },
  }
}

async function junctionKeeper(
  draft: Draft,
  owner: Step,
  { name, to }: Relationship,
  { through, foreignKey, targetKey }: Extract<Link, { kind: 'belongsToMany' }>,
): Promise<Keeper> {
  const { engine, resources } = draft.visit.app
  const junction = resources[through]!
  const links =
    owner.call.operation === 'create'
      ? []
      : await visibleAmong(draft, junction, { field: foreignKey, keys: [owner.anchor.id] })
  const linksTo = groupedBy(links, targetKey)
  const linksOf = (record: Row): Row[] => linksTo.get(String(record[to.model.idField])) ?? []
  let plan: string | undefined
  return {
    keys: [],
    isRelated: record => linksOf(record).length > 0,
    async visible() {
      const { call, rows } = await enterList(draft.visit, to)
      const bounds = { rows: draft.narrowed(to, allOf(rows, call.query.where)) }
      return [...(await to.source.getMany(call, keysIn(links, targetKey), bounds)).values()]
    },
    async link(member, path) {
      const call = new Call(draft.visit, junction, 'create')
      admit(call)
      plan ??= engine.planJunctionRecord(owner.call.target.model.id, name)
      const keys: Step['keys'] = [
        [foreignKey, owner.anchor],
        [targetKey, member],
      ]
      const step = await addRecord(draft, call, { ...open<RecordPlan>(plan), path }, keys)
      keys.forEach(([field]) => setsKey(draft, step, field))
    },
    async unlink(record, path) {
      for (const link of linksOf(record)) {
        draft.steps.push(stepFor(await callOn(draft, junction, 'delete', link), path, { unlinks: true }))
      }
    },
  }
}
