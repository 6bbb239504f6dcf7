/**
 * Which records a write locks, and in what order. Two writes deadlock if they lock the same records in opposite orders,
 * so every write takes the same one: a record before the record that it belongs to, and otherwise by resource and id.
 */
import type { RecordPlan } from '../../protocol/write.js'
import { hasPolicy, hasRoles } from '../access/rules.js'
import { relatedScopeOf } from '../access/scope.js'
import type { Resource } from '../app/resource.js'
import { Operation, type RequestContext } from '../context/operation.js'
import { type DataRecord, sameKey } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'
import { type Draft, isGuarded } from './draft.js'
import { validatedValues } from './validate.js'

/** The ids of the existing records of one resource that a body names. */
export interface NamedRecords {
  /** They are only pointed to. */
  referenced: unknown[]
  /** Their foreign key is to be set. */
  linked: unknown[]
  /** They are nested updates. */
  updated: unknown[]
  /** The body may create records of a resource that `connectBy` looks in. */
  connects?: boolean
}

/** Whether any record that the plans write is in the store. */
export function writesToStore(resource: Resource, plans: RecordPlan[]): boolean {
  return resource.source.capabilities.joinsTransaction || plans.some(({ links = [] }) =>
    links.some(({ relationship, members }) => {
      const { link, junction, target } = resource.relationships.get(relationship)!
      if (link.kind !== 'belongsTo' && (junction ?? target).source.capabilities.joinsTransaction) return true
      const nested = members.filter(member => member.kind === 'record')
      return nested.length > 0 && writesToStore(target, nested)
    }))
}

/** Whether a create decides anything by what is stored. If not, it needs no lock before its own insert. */
export function createDecidesOnRecords({ model, foreignKeys, relationships }: Resource, plans: RecordPlan[]): boolean {
  const isReference = ({ relationship, members }: NonNullable<RecordPlan['links']>[number]): boolean =>
    relationships.get(relationship)!.link.kind === 'belongsTo' && members[0]?.kind !== 'record'
  return (
    model.isConnectTarget
    || (model.rules.create !== undefined && hasPolicy(model.rules.create))
    || foreignKeys.some(([, target]) => target.source.capabilities.joinsTransaction && isGuarded(target))
    || plans.some(
      plan => plan.links?.every(isReference) === false || (plan.guarded ?? plan.restrictions?.guarded)?.length,
    )
  )
}

/** `entity` is the stored record of a single update, whose unchanged keys need no check. */
export function namedRecords(
  resource: Resource,
  plans: RecordPlan[],
  entity?: DataRecord,
): Map<Resource, NamedRecords> {
  const named = new Map<Resource, NamedRecords>()
  const of = (target: Resource): NamedRecords =>
    named.get(target) ?? named.set(target, { referenced: [], linked: [], updated: [] }).get(target)!

  function collect(resource: Resource, plan: RecordPlan, entity?: DataRecord): void {
    if (!plan.id && resource.model.isConnectTarget) of(resource).connects = true
    const values = resource.foreignKeys.length > 0 ? validatedValues(plan) : undefined
    for (const [field, target] of values ? resource.foreignKeys : []) {
      const id = values![field]
      if (id != null && !sameKey(id, entity?.[field]) && !plan.serverKeys?.includes(field)) {
        of(target).referenced.push(id)
      }
    }
    for (const { relationship, members } of plan.links ?? []) {
      const { link: { kind }, target } = resource.relationships.get(relationship)!
      for (const member of members) {
        if (member.kind === 'record') collect(target, member)
        const use =
          member.kind === 'record' ? 'updated' : kind === 'hasOne' || kind === 'hasMany' ? 'linked' : 'referenced'
        if (member.id) of(target)[use].push(member.id.value)
      }
    }
  }

  for (const plan of plans) collect(resource, plan, entity)
  return named
}

/**
 * Locks the records that come before the addressed one: those that belong or are to belong to it, and the other
 * side of a many-to-many link if its resource is the earlier. A write from their side locks them first too.
 * `replaces` tells that the links of the plans take the place of those that there are.
 */
export async function lockEarlierRecords(
  request: RequestContext,
  resource: Resource,
  plans: RecordPlan[],
  replaces: boolean,
): Promise<void> {
  for (const plan of plans) {
    // Whoever goes first may add children. Of two that waited for the record, one could then get the record and the
    // other a new child. So they take turns before they lock anything.
    if (replaces && plan.id && plan.links?.some(({ relationship }) => hasChildren(resource, relationship))) {
      await resource.source.lockChildrenOf!(plan.id.value)
    }
    for (const { relationship, members } of plan.links ?? []) {
      const { link: { kind, foreignKey }, target } = resource.relationships.get(relationship)!
      const isParent = hasChildren(resource, relationship)
      const isEarlier = kind === 'belongsToMany' ? target.model.id < resource.model.id && isGuarded(target) : isParent
      const ids = members.flatMap(member => member.id ? [member.id.value] : [])
      const or = ids.length > 0 ? [fieldIn(target.model.idField, ids)] : []
      if (isParent && replaces && plan.id) or.push(fieldIn(foreignKey, [plan.id.value]))
      if (!isEarlier || target === resource || or.length === 0 || !target.source.capabilities.joinsTransaction) continue
      const operation = new Operation(request, target, 'get')
      if (!hasRoles(operation)) continue
      if (namedRecords(resource, plans).get(target)?.connects) await target.source.lockKeys!()
      const where = allOf({ or }, await relatedScopeOf(operation))
      await target.source.all(operation, { where, lock: 'ifPossible', fields: [] })
    }
  }
}

function hasChildren({ relationships }: Resource, relationship: string): boolean {
  const { kind } = relationships.get(relationship)!.link
  return kind === 'hasOne' || kind === 'hasMany'
}

/** Looks up and locks what a body names, in the fixed order and with few statements. The draft keeps the references. */
export async function lockNamedRecords(draft: Draft, named: Map<Resource, NamedRecords>): Promise<void> {
  const { request } = draft
  for (const [target, { referenced, linked, updated, connects }] of inLockOrder(named)) {
    if (connects) await draft.lockKeys(target)
    if (!target.canLookUp) continue
    if (updated.length > 1 && target.source.capabilities.joinsTransaction && request.app.store.hasRowLocks()) {
      const operation = new Operation(request, target, 'update')
      if (hasRoles(operation)) {
        await target.source.getMany(
          operation,
          updated,
          { where: await relatedScopeOf(operation), lock: true, fields: [] },
        )
      }
    }
    await draft.findReferences(target, linked, { toWrite: true })
    await draft.findReferences(target, referenced)
  }
}

/**
 * A resource's keys are locked before its records, and after those of the others. Many requests wait for that lock,
 * each perhaps holding records, so its holder must not go on to wait for those.
 */
function inLockOrder(named: Map<Resource, NamedRecords>): [Resource, NamedRecords][] {
  return [...named].sort(([{ model: left }], [{ model: right }]) =>
    Number(left.isConnectTarget) - Number(right.isConnectTarget) || left.id - right.id)
}
