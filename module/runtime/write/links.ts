/** Adds the changes of links whose foreign keys are in other records: in the children, or in a junction. */
import { HydroError } from '../../api/errors.js'
import type { Link } from '../../protocol/model.js'
import type { Member } from '../../protocol/write.js'
import { authorizeList, authorizeRelatedGet } from '../access/related.js'
import { accessDenied, checkRoles } from '../access/rules.js'
import { relatedScopeOf } from '../access/scope.js'
import type { Relationship, Resource } from '../app/resource.js'
import type { ReadOptions } from '../app/source.js'
import { Operation } from '../context/operation.js'
import { type DataRecord, distinctKeys, groupBy, sameKey } from '../values/records.js'
import { allOf } from '../values/where.js'
import { connect, type Connected } from './connect.js'
import type { Draft, Match } from './draft.js'
import { checkKeysReadable, checkKeyWritable } from './foreign-keys.js'
import { addNestedRecord, addRecord } from './records.js'
import { type ForeignKey, type IdRef, type Step, stepFor } from './step.js'

export interface LinkChange {
  /** `set` also removes the links that aren't among the members. */
  mode: 'set' | 'add' | 'remove' | 'toggle'
  path: string
  members: Member[]
  /** The root operation, if that is what creates the one member. */
  rootCreate?: Operation
}

/** The record whose links change. It needn't be written itself. */
type Owner = Pick<Step, 'operation' | 'idRef'>

/** Links and unlinks records in the way that one kind of relationship stores its links. */
interface Linker {
  /** The keys that a new member is created with. */
  foreignKeys: ForeignKey[]
  isRelated: (record: DataRecord) => boolean
  /** The related records that the caller can read. Links to any others are left alone. */
  visibleRecords: () => Promise<DataRecord[]>
  /** `record` is unset for a member that this write creates. */
  link: (member: IdRef, path: string, record?: DataRecord) => Promise<void>
  unlink: (record: DataRecord, path: string) => Promise<void>
}

export async function addLinks(
  draft: Draft,
  owner: Owner,
  relationship: Relationship,
  change: LinkChange,
): Promise<void> {
  const { target, link } = relationship
  const { mode, rootCreate } = change
  const ownerExists = owner.operation.name !== 'create'
  const onlyCreates = mode === 'add' && change.members.every(member => member.kind === 'record' && !member.connect)
  if (ownerExists && !onlyCreates && !await checkKeysReadable(draft, relationship, change.path)) return
  const linker =
    link.kind === 'belongsToMany'
      ? await junctionLinker(draft, owner, relationship, link)
      : childLinker(draft, owner, relationship, mode)
  const members: Connected[] = []
  for (const member of change.members) members.push(await connect(draft, relationship, member, linker.foreignKeys))
  const idOf = (record: DataRecord): unknown => record[target.model.idField]
  // A child is written, since it holds the key. The target of a junction is only pointed to.
  const use = { toWrite: link.kind !== 'belongsToMany' }
  await draft.findReferences(
    target,
    members.flatMap(({ member }) => member.kind === 'reference' ? [member.id.value] : []),
    use,
  )

  const keptIds = new Set<string>()
  const linkedNew = new Set<Match>()
  for (const { member, match } of members) {
    if (draft.isFull) return
    const isRepeated = match !== undefined && linkedNew.size === linkedNew.add(match).size
    if (match?.created) {
      // A second child with the same key would be lost, while a shared record can be named any number of times.
      if (link.kind !== 'belongsToMany') draft.addViolation(member.path, 'duplicate', 'The body has this record twice')
      else if (!isRepeated) await linker.link(match.created, member.path)
      continue
    }
    if (member.kind === 'record') {
      const nesting = { isRelated: linker.isRelated, foreignKeys: [...linker.foreignKeys], rootCreate }
      const step = await addNestedRecord(draft, relationship, member, nesting)
      if (member.id) {
        keptIds.add(String(step?.idRef.id ?? member.id.value))
      } else if (step) {
        if (match) match.created = step.idRef
        await linker.link(step.idRef, member.path)
        for (const [field] of linker.foreignKeys) checkKeyWritable(draft, step, field)
      }
      continue
    }
    const [record] = await draft.findReferences(target, [member.id.value], use)
    if (!record || (mode === 'remove' && !linker.isRelated(record))) {
      draft.addMissingReference(member.path, target)
    } else if (mode === 'remove' || (mode === 'toggle' && linker.isRelated(record))) {
      await linker.unlink(record, member.path)
    } else if (!keptIds.has(String(idOf(record)))) {
      keptIds.add(String(idOf(record)))
      if (!linker.isRelated(record)) await linker.link({ id: idOf(record) }, member.path, record)
    }
  }

  if (mode !== 'set' || !ownerExists || draft.isTruncated) return
  const dropped = (await linker.visibleRecords()).filter(record => !keptIds.has(String(idOf(record))))
  const limit = draft.request.app.settings.limits.writeRecords
  if (dropped.length > limit) {
    throw new HydroError(
      413,
      'Payload Too Large',
      `The request would unlink more than ${limit} records (limits.writeRecords).`,
    )
  }
  for (const record of dropped) await linker.unlink(record, change.path)
}

/** For `hasOne` and `hasMany`: a link is the child's foreign key. */
function childLinker(
  draft: Draft,
  owner: Owner,
  { target, link: { foreignKey }, clearable, many, deletesOrphans }: Relationship,
  mode: LinkChange['mode'],
): Linker {
  async function setKey(record: DataRecord, parent: IdRef, path: string): Promise<void> {
    const operation = await authorizeChange(draft, target, 'update', record)
    operation.input = parent.id === undefined ? {} : { [foreignKey]: parent.id }
    const step = stepFor(operation, path, {
      foreignKeys: [[foreignKey, parent]],
      unvalidatedKeys: [foreignKey],
      unlinks: parent.id === null,
    })
    checkKeyWritable(draft, step, foreignKey)
    draft.steps.push(step)
  }
  return {
    foreignKeys: [[foreignKey, owner.idRef]],
    isRelated: record => sameKey(record[foreignKey], owner.idRef.id, target.keyForm(foreignKey)),
    visibleRecords: () => (many ? listLinked : getLinked)(draft, target, { field: foreignKey, keys: [owner.idRef.id] }),
    // A new child already gets its key when it is created.
    link: async (_, path, record) => record && setKey(record, owner.idRef, path),
    async unlink(record, path) {
      if (deletesOrphans && mode === 'set') {
        const operation = await authorizeChange(draft, target, 'delete', record)
        draft.steps.push(stepFor(operation, path, { unlinks: true, orphanedKey: foreignKey }))
        return
      }
      if (clearable) return setKey(record, { id: null }, path)
      const message = `A ${target.name} needs its "${foreignKey}", so it can't be taken out. Delete it, or move it`
      draft.addViolation(path, 'required', message)
    },
  }
}

/** For `belongsToMany`: a link is a record of the junction. */
async function junctionLinker(
  draft: Draft,
  owner: Owner,
  relationship: Relationship,
  { foreignKey, targetKey }: Extract<Link, { kind: 'belongsToMany' }>,
): Promise<Linker> {
  const { target, name } = relationship
  const junction = relationship.junction!
  const links =
    owner.operation.name === 'create'
      ? []
      : await listLinked(draft, junction, { field: foreignKey, keys: [owner.idRef.id] })
  const keyOf = target.keyForm(target.model.idField)
  const linksByTarget = groupBy(links, targetKey, keyOf)
  const linksTo = (record: DataRecord): DataRecord[] => linksByTarget.get(keyOf(record[target.model.idField])) ?? []
  let junctionPlan: string | undefined
  return {
    foreignKeys: [],
    isRelated: record => linksTo(record).length > 0,
    async visibleRecords() {
      const { operation, scope } = await authorizeList(draft.request, target)
      const where = draft.withLinkFilter(target, allOf(scope, operation.query.where))
      return [...(await target.source.getMany(operation, distinctKeys(links, targetKey), { where })).values()]
    },
    async link(member, path) {
      const operation = new Operation(draft.request, junction, 'create')
      checkRoles(operation)
      // Kept as JSON, because each link needs a copy of its own.
      junctionPlan ??= JSON.stringify(junction.engine.planJunctionRecord(relationship.owner.model.id, name))
      const keys: ForeignKey[] = [[foreignKey, owner.idRef], [targetKey, member]]
      const step = await addRecord(draft, operation, { ...JSON.parse(junctionPlan), path }, keys)
      for (const [field] of keys) checkKeyWritable(draft, step, field)
    },
    async unlink(record, path) {
      for (const link of linksTo(record)) {
        draft.steps.push(stepFor(await authorizeChange(draft, junction, 'delete', link), path, { unlinks: true }))
      }
    },
  }
}

/** Locks and returns the records of a to-many relationship that the caller may list. */
async function listLinked(draft: Draft, resource: Resource, keyIn: ReadOptions['keyIn']): Promise<DataRecord[]> {
  const { operation, scope } = await authorizeList(draft.request, resource)
  return resource.source.all(operation, { where: draft.withLinkFilter(resource, scope), keyIn, lock: true })
}

/** Locks and returns the record of a `hasOne`, if it is in the caller's scope. */
async function getLinked(draft: Draft, resource: Resource, keyIn: ReadOptions['keyIn']): Promise<DataRecord[]> {
  const { records } = await authorizeRelatedGet(draft.request, resource, {
    purpose: 'unlink',
    async load({ operation, scope }) {
      const linked = await resource.source.all(operation.forOperation('list'), { where: scope, keyIn, lock: true })
      return linked.map(record => ({ id: record[resource.model.idField], record }))
    },
  })
  return records.map(({ record }) => record)
}

/** Checks the roles and the scope for changing a record that was loaded for reading. `checkDraft` runs the policy. */
async function authorizeChange(
  { request }: Draft,
  resource: Resource,
  name: 'update' | 'delete',
  record: DataRecord,
): Promise<Operation> {
  const operation = new Operation(request, resource, name, record[resource.model.idField])
  operation.entity = record
  checkRoles(operation)
  const where = await relatedScopeOf(operation)
  if (where && !await resource.source.get(operation, operation.id, { where })) throw accessDenied(operation)
  return operation
}
