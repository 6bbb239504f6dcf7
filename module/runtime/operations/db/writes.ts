import type { DeletedOption, DeleteOptions, Id } from '../../../api/context.js'
import { isHydroError, NotFoundError } from '../../../api/errors.js'
import type { Filter } from '../../../api/filter.js'
import type { Deleted } from '../../../protocol/query.js'
import type { RouteVariant } from '../../../protocol/route.js'
import type { RecordPlan, WritePlan } from '../../../protocol/write.js'
import type { Operation } from '../../context/operation.js'
import { present } from '../../read/present.js'
import { stringifyValues } from '../../values/json.js'
import { type DataRecord, isPlainObject } from '../../values/records.js'
import { checkDraft } from '../../write/check.js'
import { transaction } from '../../write/commits.js'
import { Draft } from '../../write/draft.js'
import { executeWrite, withLockingTransaction, withWriteTransaction } from '../../write/execute.js'
import { lockNamedRecords, namedRecords } from '../../write/locks.js'
import { withRecordMutex } from '../../write/record-mutex.js'
import { addRecord } from '../../write/records.js'
import { stepFor } from '../../write/step.js'
import { findByKey, validatedKey } from '../../write/unique-key.js'
import { checkOptions, deletedOf, parseId } from './arguments.js'
import { parseWhere } from './query.js'

/** One record by its id, or many by a filter. */
export type Selector = Id | { where: Filter }

export async function create(operation: Operation, data: object, variant?: RouteVariant): Promise<DataRecord> {
  const { request, resource } = operation
  const plan = planData(operation, data, variant)
  const record = plan.members[0] as RecordPlan
  const connects = resource.model.isConnectTarget
    || (record.links !== undefined && [...namedRecords(resource, [record]).values()].some(named => named.connects))
  await withWriteTransaction(request.app, connects, async (transaction) => {
    const draft = new Draft(request)
    await addPlan(draft, operation, plan)
    await executeWrite(await checkDraft(draft), { root: operation, transaction })
  })
  return resultOf(operation)
}

export async function update(
  operation: Operation,
  selector: Selector,
  data: object,
  options: DeletedOption = {},
): Promise<unknown> {
  checkOptions('update', options, ['deleted'])
  const run = (): Promise<Operation[]> => change(operation, selector, deletedOf(operation, options), (draft, item) =>
    addPlan(draft, item, planData(item, data)))
  const takesTurns = typeof selector !== 'object'
    && Object.values(data ?? {}).some(value => isPlainObject(value) && '$inc' in value)
  const updates = await (takesTurns ? withRecordMutex(operation, selector, run) : run())
  if (typeof selector === 'object') return { count: updates.length }
  if (!updates[0]) throw new NotFoundError(`${operation.resource.name} "${selector}" was not found.`)
  return resultOf(updates[0])
}

export async function remove(
  operation: Operation,
  selector: Selector,
  options: DeleteOptions = {},
): Promise<{ count: number }> {
  checkOptions('delete', options, ['force', 'deleted'])
  const force = options.force === true
  const deleted = deletedOf(operation, options)
  if (deleted && !force) throw new Error('db.delete() can remove a deleted record only with `force: true`.')
  const reach = deleted ?? (force && operation.resource.model.softDelete ? 'with' : undefined)
  const items = await change(operation, selector, reach, (draft, item) =>
    draft.steps.push(stepFor(Object.assign(item, { force }))))
  return { count: items.length }
}

/** `operation` is an update. The unique index decides which of two overlapping calls creates the record. */
export async function upsert(operation: Operation, where: DataRecord, data: object): Promise<unknown> {
  const { request, resource } = operation
  const fields = uniqueKeyIn(operation, where)
  const sent = JSON.parse(stringifyValues({ ...data, ...where }, request.app.hasBigInts)) as DataRecord
  const key = await validatedKey(resource, fields, sent)
  async function updateIfFound(): Promise<unknown> {
    // A key that isn't valid matches nothing, and the create says what is wrong with it.
    const record = fields.every(field => field in key) && await findByKey(request, resource, key, { lock: true })
    return record && update(operation, record[resource.model.idField] as Id, data)
  }
  return transaction(request.app, async () => {
    const updated = await updateIfFound()
    if (updated) return updated
    try {
      return await create(operation.forOperation('create'), { ...data, ...where }, 'upsert')
    } catch (error) {
      const retried = isHydroError(error) && error.status === 409 && await updateIfFound()
      if (retried) return retried
      throw error
    }
  })
}

function uniqueKeyIn({ resource: { source, name } }: Operation, where: DataRecord): string[] {
  const keys = source.uniqueKeys?.()
  if (!keys) throw new Error(`db.upsert() needs the built-in store, and ${name} isn't in it.`)
  const given = Object.keys(where ?? {})
  const key = keys.find(key => key.length === given.length && key.every(field => where[field] != null))
  if (key) return key
  const choices = keys.map(key => `{ ${key.join(', ')} }`).join(' or ')
  throw new Error(`db.upsert("${name}") needs a value for each field of a unique key, and no other: ${choices}.`)
}

/** Locks and writes the selected records, in one transaction if their source has one. Returns their operations. */
function change(
  operation: Operation,
  selector: Selector,
  deleted: Deleted | undefined,
  addStep: (draft: Draft, item: Operation) => unknown,
): Promise<Operation[]> {
  const { resource, request, name } = operation
  const { joinsTransaction } = resource.source.capabilities
  return withLockingTransaction(operation, joinsTransaction, async (transaction) => {
    const items = (await lockSelected(operation, selector, deleted)).map(record => operation.forEntity(name, record))
    const draft = new Draft(request)
    for (const item of items) await addStep(draft, item)
    if (items[0]) await executeWrite(await checkDraft(draft), { root: items[0], transaction })
    return items
  })
}

async function lockSelected(operation: Operation, selector: Selector, deleted?: Deleted): Promise<DataRecord[]> {
  const { resource, name } = operation
  if (typeof selector === 'object' && selector !== null) {
    checkOptions(name, selector, ['where'])
    const where = parseWhere(operation, selector.where)
    return resource.source.all(operation.forOperation('list'), { where, deleted, lock: true })
  }
  const id = parseId(operation, selector)
  const record = await resource.source.get(operation.forOperation('get', id), id, { deleted, lock: true })
  return record ? [record] : []
}

function planData(operation: Operation, data: object, variant?: RouteVariant): WritePlan {
  const { request, resource: { engine, model }, name, entity, params, id } = operation
  const route = { resource: model.id, operation: name, id: entity && { text: params.id, value: id }, variant }
  return engine.planWrite({ route, writable: { trusted: true } }, stringifyValues(data, request.app.hasBigInts))
}

async function addPlan(draft: Draft, operation: Operation, plan: WritePlan): Promise<void> {
  const record = plan.members[0] as RecordPlan
  draft.addPlan(plan)
  const { resource, entity } = operation
  if (record.links || resource.model.isConnectTarget) {
    await lockNamedRecords(draft, namedRecords(resource, [record], entity))
  }
  await addRecord(draft, operation, record)
}

async function resultOf(operation: Operation): Promise<DataRecord> {
  const result = operation.result as DataRecord
  return result && (await present(operation, [result], undefined))[0]!
}
