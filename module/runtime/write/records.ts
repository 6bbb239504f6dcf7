/** Adds the records of a write plan to a draft. */
import type { Member, RecordPlan } from '../../protocol/write.js'
import { pointer } from '../../utils/pointer.js'
import { admit, reachableRows } from '../pipeline/access.js'
import { Call } from '../pipeline/call.js'
import { isPlainObject, sameKey } from '../records.js'
import type { Row } from '../records.js'
import type { Relationship, Resource } from '../setup/resource.js'
import type { Draft } from './draft.js'
import { addLinks, maySeeLinks } from './links.js'
import { stepFor } from './step.js'
import type { Anchor, Step } from './step.js'

/** `call` is the record's create or update, with the entity loaded. `keys` are those that its parent gives it. */
export async function addRecord(draft: Draft, call: Call, plan: RecordPlan, keys: Step['keys'] = []): Promise<Step> {
  const { relationships, schema, foreignKeys } = call.target
  const { path, checked, omit = [], guarded = [], links: allLinks = [] } = plan
  const step = stepFor(call, path, { keys, guarded, omit })
  for (const links of allLinks) {
    const relationship = relationships.get(links.relationship)!
    if (relationship.link.kind === 'belongsTo') await setOwnKey(draft, step, relationship, links.members[0])
  }

  const known: Row = {}
  for (const [field, { id }] of keys) if (id !== undefined) known[field] = id
  const options = { partial: call.operation === 'update', omit, known }
  const { value, violations } = schema ? await schema.finish(checked!, options) : { value: {}, violations: [] }
  draft.add(path, violations)
  call.input = value as Row
  if (isPlainObject(value)) {
    for (const name of relationships.keys()) if (name in value) delete value[name]
    if (violations.length === 0 && foreignKeys.length > 0) await checkSentKeys(draft, step, value, plan.serverKeys)
    for (const key of plan.cleared ?? []) value[key] = null
    Object.assign(value, known)
  }

  draft.steps.push(step)
  for (const links of allLinks) {
    const relationship = relationships.get(links.relationship)!
    if (relationship.link.kind !== 'belongsTo') await addLinks(draft, step, relationship, { ...links, mode: 'set' })
  }
  return step
}

/** Looks up what many records refer to, in one go for each resource. `addRecord` then finds it in the draft. */
export async function lookUpAhead(draft: Draft, resource: Resource, plans: RecordPlan[]): Promise<void> {
  if (plans.length < 2) return
  for (const [field, target] of resource.foreignKeys) {
    const sent = plans.map(({ checked }) => (checked?.value as Row | undefined)?.[field])
    const referred = plans
      .flatMap(({ links = [] }) => links)
      .filter(links => resource.relationships.get(links.relationship)!.to === target)
      .flatMap(({ members }) => members.map(member => member.kind === 'reference' ? member.id.value : undefined))
    // A value that validation has yet to refuse or change is left for later.
    const settled = plans.some(({ checked }) => checked?.pending) ? referred : [...sent, ...referred]
    if (target.canLookUp) {
      await draft.readable(target, settled.filter(id => id != null))
    }
  }
}

/** Points a `belongsTo` at a reference, at a nested record, or with no member at nothing. */
export async function setOwnKey(
  draft: Draft,
  step: Step,
  relationship: Relationship,
  member?: Member,
  call?: Call,
): Promise<void> {
  const { to, link: { foreignKey } } = relationship
  let anchor: Anchor = { id: null }
  if (member?.kind === 'reference') {
    const [record] = await draft.readable(to, [member.id.value])
    if (!record) draft.refuseReference(member.path, to)
    anchor = { id: record && (record[to.model.idField] ?? member.id.value) }
  } else if (member) {
    const isRelated = (record: Row): boolean => sameKey(record[to.model.idField], step.call.entity?.[foreignKey])
    anchor = (await addNested(draft, relationship, member, { isRelated, call }))?.anchor ?? {}
  }
  // A new record with no link has no key, as its schema has it.
  if (member || step.call.operation === 'update') step.keys.push([foreignKey, anchor])
}

interface Nesting {
  isRelated: (record: Row) => boolean
  keys?: Step['keys']
  /** The request's own operation, where that is what creates the record. */
  call?: Call
}

/** A record in a relationship: a new one, or with an id one that is already related. */
export async function addNested(
  draft: Draft,
  relationship: Relationship,
  plan: RecordPlan,
  nesting: Nesting,
): Promise<Step | undefined> {
  const { to } = relationship
  const call = nesting.call ?? new Call(draft.visit, to, plan.id ? 'update' : 'create', plan.id?.value)
  admit(call)
  if (!plan.id) return addRecord(draft, call, plan, nesting.keys)

  if (!to.model.abilities.includes('update')) {
    draft.refuse(plan.path, 'not_writable', `A ${to.model.name} can't be updated`)
    return undefined
  }
  if (!await maySeeLinks(draft, relationship, plan.path)) return undefined
  call.entity =
    await to.source.get(call, call.id, { rows: draft.narrowed(to, await reachableRows(call)), lock: true })
    ?? undefined
  if (call.entity && nesting.isRelated(call.entity)) return addRecord(draft, call, plan)
  draft.refuse(
    plan.path + pointer(to.model.idField),
    'not_related',
    `There is no such ${to.model.name} in this relationship`,
  )
  return undefined
}

/** A foreign key that is sent as a field is checked as a reference is. */
async function checkSentKeys(draft: Draft, { call, path }: Step, input: Row, serverKeys?: string[]): Promise<void> {
  const { hidden, readRules } = call.target.model
  for (const [field, target] of call.target.foreignKeys) {
    if (input[field] == null || !target.canLookUp || serverKeys?.includes(field)) continue
    // Passing an unchanged key would tell the caller what a concealed one holds.
    const unchanged = sameKey(input[field], call.entity?.[field]) && !hidden.includes(field) && !(field in readRules)
    if (!unchanged && !(await draft.readable(target, [input[field]]))[0]) {
      draft.refuseReference(path + pointer(field), target)
    }
  }
}
