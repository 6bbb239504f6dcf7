/** Many records in one request. All are written or none, and each gets its own rules and hooks. */
import type { Keys } from '../../protocol/route.js'
import type { RecordPlan, WritePlan } from '../../protocol/write.js'
import { authorizeList } from '../access/related.js'
import type { ReadOptions } from '../app/source.js'
import type { Operation } from '../context/operation.js'
import type { AuthorizedOperation } from '../context/root.js'
import { readOptionsOf } from '../read/find.js'
import { needsPresenting, present } from '../read/present.js'
import { type DataRecord, indexBy } from '../values/records.js'
import { allOf } from '../values/where.js'
import { checkDraft } from '../write/check.js'
import { Draft } from '../write/draft.js'
import { executeWrite, locksInProcessor, withLockingTransaction, withWriteTransaction } from '../write/execute.js'
import { lockNamedRecords, namedRecords } from '../write/locks.js'
import { planWrite } from '../write/plan.js'
import { checkPrecondition } from '../write/precondition.js'
import { addRecord } from '../write/records.js'
import { stepFor } from '../write/step.js'
import { validateAhead } from '../write/validate.js'
import { addListedUpdates, SameUpdate, tooManyRecords } from './bulk-update.js'
import { type Answering, answerAfterCommit, answerBeforeCommit, idOnly } from './committed.js'
import type { Outcome } from './outcome.js'

export async function createMany(
  operation: AuthorizedOperation,
  plan: WritePlan,
  needsLocks: boolean,
): Promise<Outcome> {
  const { request, resource, criteria: { projection } } = operation
  const plans = plan.members as RecordPlan[]
  const items: Operation[] = []
  const answering: Answering = {
    build() {
      const records = items.map(({ result }) => result as DataRecord)
      return needsPresenting(operation, projection) ? present(operation, records, projection) : records
    },
  }
  answering.written = await withWriteTransaction(request.app, needsLocks, async (transaction) => {
    const draft = new Draft(request, plan)
    // A foreign key that the library has yet to validate couldn't be looked up together with the others.
    if (!needsLocks && resource.foreignKeys.length > 0) await validateAhead(request, resource, plans)
    await lockNamedRecords(draft, namedRecords(resource, plans))
    for (const plan of plans) {
      if (!draft.isFull) items.push((await addRecord(draft, operation.forBulkItem(), plan)).operation)
    }
    const beforeCommit = answerBeforeCommit(operation, answering)
    return executeWrite(await checkDraft(draft), { root: operation, transaction, beforeCommit })
  })
  return answerAfterCommit(operation, answering, { fallback: () => idsOf(items) })
}

/**
 * Updates or deletes by a filter or by keys, and returns the count. An update by NocoBase's URLs returns the records.
 */
export async function changeMany(operation: AuthorizedOperation): Promise<Outcome> {
  const body = await operation.readBody()
  const { request, resource, plan: { nocobase, keys } } = operation
  const { joinsTransaction } = resource.source.capabilities
  const { idField } = resource.model
  const isUpdate = operation.name === 'update'

  const listPlan = nocobase === 'each' ? planWrite(operation, body) : undefined
  const plans = listPlan?.members as RecordPlan[] | undefined
  const select =
    await selectorOf(operation, plans ? { field: idField, values: plans.map(plan => plan.id!.value) } : keys)
  const sameUpdate = isUpdate && !plans ? new SameUpdate(operation, body) : undefined
  if (joinsTransaction || locksInProcessor(operation)) {
    await validateAhead(request, resource, plans ?? [])
    await sameUpdate?.prepare(async () => (await select({ fields: [] })).length)
  }

  let items: Operation[] = []
  let listed: Operation[][] | undefined
  const returnsRecords = nocobase && isUpdate
  const answering: Answering = {
    build: () => returnsRecords ? presentUpdated(operation, items, listed) : { count: items.length },
  }
  answering.written = await withLockingTransaction(operation, joinsTransaction, async (transaction) => {
    const draft = new Draft(request, listPlan)
    const records = await select({ lock: true })
    listed = plans && await addListedUpdates(draft, operation, plans, indexBy(records, idField))
    items = listed?.flat() ?? records.map(record => operation.forBulkItem(record))
    if (isUpdate) await sameUpdate?.addTo(draft, items)
    else for (const item of items) draft.steps.push(stepFor(item))
    const steps = await checkDraft(draft)
    await checkPrecondition(operation)
    return executeWrite(steps, { root: operation, transaction, beforeCommit: answerBeforeCommit(operation, answering) })
  })
  const fallback = (): unknown => returnsRecords ? idsOf(items) : { count: items.length }
  return answerAfterCommit(operation, answering, { fallback })
}

/**
 * Returns a function that reads the records to change. A filter needs the rules of `list`, because the answer reveals
 * how
 * many records it matches. Keys don't, just as one key doesn't.
 */
async function selectorOf(
  operation: AuthorizedOperation,
  keys: Keys | undefined,
): Promise<(how: Pick<ReadOptions, 'lock' | 'fields'>) => Promise<DataRecord[]>> {
  const { request, resource: { source, model }, query } = operation
  const listing = keys ? undefined : await authorizeList(request, operation.resource)
  const limit = request.app.settings.limits.writeRecords
  return async (how) => {
    const { where, keyIn } = await readOptionsOf(operation)
    const options = { where: allOf(query.where, where, listing?.scope), keyIn, ...how }
    if (keys?.field === model.idField) return [...(await source.getMany(operation, keys.values, options)).values()]
    if (!listing) return source.all(operation.forOperation('list'), options)
    const records = await source.all(listing.operation, options, limit)
    if (records.length > limit) throw tooManyRecords(limit)
    return records
  }
}

async function presentUpdated(
  operation: AuthorizedOperation,
  items: Operation[],
  listed: Operation[][] | undefined,
): Promise<unknown[]> {
  const written = items.map(({ result, entity, input }) => (result ?? { ...entity, ...input }) as DataRecord)
  const records = (await present(operation, written, operation.criteria.projection)).values()
  return listed?.map(group => group.map(() => records.next().value)) ?? [...records]
}

function idsOf(items: Operation[]): object[] {
  return items.map(({ resource, id, result }) =>
    idOnly(resource, id ?? (result as DataRecord | undefined)?.[resource.model.idField]))
}
