/** `connectBy`: tells whether a nested object stands for a record that exists, or for one that the body has already. */
import type { Where } from '../../protocol/filter.js'
import type { Member, RecordPlan } from '../../protocol/write.js'
import { hasRoles } from '../access/rules.js'
import { scopeOf } from '../access/scope.js'
import type { Relationship, Resource } from '../app/resource.js'
import { hasHook, runHooks } from '../context/hooks.js'
import { Operation, type RequestContext } from '../context/operation.js'
import { deepCopy } from '../context/origins.js'
import { stringifyStored } from '../values/json.js'
import type { DataRecord } from '../values/records.js'
import { transaction } from './commits.js'
import type { Draft, Match } from './draft.js'
import type { ForeignKey } from './step.js'
import { findByKey, validatedKey } from './unique-key.js'
import { validateRecord } from './validate.js'

export interface Connected {
  /** A reference in place of an object that matches an existing record. Any other member is as it was. */
  member: Member
  /** Set for an object that matches none. Objects with the same key share it. */
  match?: Match
}

/** `foreignKeys` are those that the member gets from its parent. */
export async function connect(
  draft: Draft,
  relationship: Relationship,
  member: Member,
  foreignKeys: ForeignKey[] = [],
): Promise<Connected> {
  if (member.kind !== 'record' || !member.connect) return { member }
  const key = await keyOf(draft.request, relationship, member, foreignKeys)
  if (!key) return { member }
  const { target, connectKey } = relationship
  const parts =
    connectKey.map(field => [field, key[field] instanceof Date ? key[field] : target.keyForm(field)(key[field])])
  const name = stringifyStored([target.model.id, parts])
  let match = draft.matches.get(name)
  if (!match) {
    await draft.lockKeys(target)
    const record = await findByKey(draft.request, target, key, { fields: [], lock: 'ifPossible', lockStrength: 'reference' })
    draft.matches.set(name, match = { id: record?.[target.model.idField] })
  }
  if (match.id === undefined) return { member, match }
  // The refusal of a create hides from this caller that there is a record which they can't read.
  const mayCreate = hasRoles(new Operation(draft.request, target, 'create'))
  if (!mayCreate && !(await draft.findReferences(target, [match.id]))[0]) return { member }
  return { member: { kind: 'reference', path: member.path, id: { text: String(match.id), value: match.id } } }
}

/** The key that the record would be created with. Undefined if part of it is null, which equals no stored key. */
async function keyOf(
  request: RequestContext,
  { target, connectKey }: Relationship,
  plan: RecordPlan,
  foreignKeys: ForeignKey[],
): Promise<DataRecord | undefined> {
  const key = await validatedKey(target, connectKey, plan.connect!)
  for (const { relationship, members: [parent] } of plan.links ?? []) {
    const { kind, foreignKey } = target.relationships.get(relationship)!.link
    if (kind === 'belongsTo' && connectKey.includes(foreignKey)) key[foreignKey] = parent?.id?.value
  }
  for (const [field, { id }] of foreignKeys.filter(([field]) => connectKey.includes(field))) {
    if (id === undefined) return undefined
    key[field] = id
  }
  const isWhole = (): boolean => connectKey.every(field => key[field] != null)
  if (Object.keys(key).length === 0) return undefined
  if (connectKey.length === 1) return isWhole() ? key : undefined

  for (const { field, values } of allowedValues(await scopeOfNewRecords(request, target))) {
    if (!connectKey.includes(field)) continue
    if (key[field] == null && values.length === 1) key[field] = values[0]
    // Whether another tenant has this key is not the caller's to learn. The create is refused either way.
    else if (key[field] != null && !values.map(String).includes(String(key[field]))) return undefined
  }
  if (isWhole()) return key
  const input = await inputAfterHook(request, target, plan, key)
  for (const field of connectKey) key[field] = input?.[field]
  return isWhole() ? key : undefined
}

function scopeOfNewRecords(request: RequestContext, target: Resource): Promise<Where | undefined> | undefined {
  const operations = ['create', 'get'].map(name => new Operation(request, target, name))
  const allowed = operations.find(operation => hasRoles(operation))
  return allowed && scopeOf(allowed)
}

/** The fields that a condition limits to certain values. */
function allowedValues(where: Where | undefined): { field: string, values: unknown[] }[] {
  if (where && 'and' in where) return where.and.flatMap(allowedValues)
  const limits = where && 'field' in where && (where.op === 'eq' || where.op === 'in')
  return limits ? [{ field: where.field, values: [where.value].flat() }] : []
}

/** What `beforeCreate` makes of a copy of the record. All that the hook writes is rolled back. */
async function inputAfterHook(
  request: RequestContext,
  target: Resource,
  plan: RecordPlan,
  key: DataRecord,
): Promise<DataRecord | undefined> {
  const operation = new Operation(request, target, 'create')
  if (!hasHook(operation, 'beforeCreate') || !hasRoles(operation)) return undefined
  const { value, violations } = await validateRecord(target, plan, false, {})
  operation.input = { ...violations.length === 0 && deepCopy(value as DataRecord), ...key }
  const rollBack = new Error('The hook was only tried.')
  const outcome = await transaction(request.app, async () => {
    await runHooks(operation, 'beforeCreate')
    throw rollBack
  }).catch((error: unknown) => error)
  // A hook that failed fails again when the record is created, where its error is reported.
  return outcome === rollBack ? operation.input : undefined
}
