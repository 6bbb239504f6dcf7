/** Many records in one request. All are written or none, and each gets its own rules and hooks. */
import { HydroError } from '../../api/errors.js'
import type { Keys } from '../../protocol/route.js'
import type { RecordPlan, WritePlan } from '../../protocol/write.js'
import { authorizeList } from '../access/related.js'
import type { Operation } from '../context/operation.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import { readOptionsOf } from '../read/find.js'
import { needsPresenting, present } from '../read/present.js'
import { type DataRecord, indexBy } from '../values/records.js'
import { allOf } from '../values/where.js'
import { checkDraft } from '../write/check.js'
import { transaction } from '../write/commits.js'
import { Draft } from '../write/draft.js'
import { isMergePatch, planWrite, restoreUnpatched, writeRequest } from '../write/plan.js'
import { checkPrecondition } from '../write/precondition.js'
import { addRecord, preloadReferences } from '../write/records.js'
import { stepFor } from '../write/step.js'
import type { Outcome } from './outcome.js'
import { writeAndPresent } from './save.js'

export async function createMany(operation: AuthorizedOperation, { members, violations }: WritePlan): Promise<Outcome> {
  const { request, resource, criteria: { projection } } = operation
  const draft = new Draft(request, violations)
  const plans = members as RecordPlan[]
  await preloadReferences(draft, resource, plans)
  const items: Operation[] = []
  for (const plan of plans) items.push((await addRecord(draft, operation.forBulkItem(), plan)).operation)

  const { answer } = await writeAndPresent(operation, await checkDraft(draft), false, () => {
    const records = items.map(({ result }) => result as DataRecord)
    return needsPresenting(operation, projection) ? present(operation, records, projection) : records
  })
  return { value: await answer() }
}

/**
 * Updates or deletes by a filter or by keys, and returns the count. An update by NocoBase's URLs returns the records.
 */
export async function changeMany(operation: AuthorizedOperation): Promise<Outcome> {
  const body = await operation.readBody()
  const { request, resource, plan: { nocobase, keys } } = operation
  const { joinsTransaction } = resource.source.capabilities
  const isUpdate = operation.name === 'update'

  const change = async (): Promise<{ answer: () => unknown }> => {
    const draft = new Draft(request)
    const listed = nocobase === 'each' ? await addListedUpdates(draft, operation, body) : undefined
    const records = listed ? [] : await (keys ? lockByKeys(operation, keys) : lockByFilter(operation))
    const items = listed?.flat() ?? records.map(record => operation.forBulkItem(record))
    if (!isUpdate) for (const item of items) draft.steps.push(stepFor(item))
    else if (!listed) await addSameUpdate(draft, operation, body, items)
    const steps = await checkDraft(draft)
    await checkPrecondition(operation)
    return writeAndPresent(operation, steps, joinsTransaction, () =>
      nocobase && isUpdate ? presentUpdated(operation, items, listed) : { count: items.length })
  }
  const { answer } = await (joinsTransaction ? transaction(request.app, change) : change())
  return { value: await answer() }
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

/** Naming records by their keys doesn't need the rule of `list`, just as naming one record doesn't. */
async function lockByKeys(operation: AuthorizedOperation, { field, values }: Keys): Promise<DataRecord[]> {
  const { source, model } = operation.resource
  const { where, keyIn } = await readOptionsOf(operation)
  const options = { where: allOf(operation.query.where, where), keyIn, lock: true }
  if (field !== model.idField) return source.all(operation.forOperation('list'), options)
  return [...(await source.getMany(operation, values, options)).values()]
}

/** The answer reveals how many records a filter matches, so the rules of `list` apply too. */
async function lockByFilter(operation: AuthorizedOperation): Promise<DataRecord[]> {
  const { request, resource, query } = operation
  const listing = await authorizeList(request, resource)
  const { where, keyIn } = await readOptionsOf(operation)
  const limit = request.app.settings.limits.writeRecords
  const options = { where: allOf(query.where, where, listing.scope), keyIn, lock: true }
  const records = await resource.source.all(listing.operation, options, limit)
  if (records.length > limit) throw tooManyRecords(limit)
  return records
}

/** For a body that is a list of records with their ids. Returns each one's update, or `[]` if it doesn't exist. */
async function addListedUpdates(draft: Draft, operation: AuthorizedOperation, body: Body): Promise<Operation[][]> {
  const { members, violations } = planWrite(operation, body)
  const plans = members as RecordPlan[]
  const field = operation.resource.model.idField
  const stored = indexBy(await lockByKeys(operation, { field, values: plans.map(plan => plan.id!.value) }), field)
  draft.addViolations('', violations)
  await preloadReferences(draft, operation.resource, plans)

  const updates: Operation[][] = []
  const seen = new Set<DataRecord>()
  for (const plan of plans) {
    const record = stored.get(String(plan.id!.value))
    if (record && seen.has(record)) draft.addViolation(plan.path, 'duplicate', 'This record is already in the list')
    if (record) seen.add(record)
    updates.push(record ? [(await addRecord(draft, operation.forBulkItem(record), plan)).operation] : [])
  }
  return updates
}

/** Applies one body to every item. */
async function addSameUpdate(
  draft: Draft,
  operation: AuthorizedOperation,
  body: Body,
  items: Operation[],
): Promise<void> {
  const { engine, schema } = operation.resource
  const { writeRecords, bodyBytes } = operation.request.app.settings.limits
  const content = body.content()
  // A merge patch depends on the stored record, so it is planned for each. Any other body is planned once.
  const shared = isMergePatch(operation) ? undefined : engine.planRepeatedWrite(writeRequest(operation, body), content)
  let bytes = 0
  const planFor = (stored: DataRecord): RecordPlan => {
    const plan = shared ?? engine.planRepeatedWrite(writeRequest(operation, body, stored), content)
    // Each record gets its own copy of the body, so the copies count against the limit together.
    if ((bytes += plan.size) > bodyBytes && items.length > 1) {
      throw new HydroError(
        413,
        'Payload Too Large',
        `The request would write more than ${bodyBytes} bytes. Narrow the filter.`,
      )
    }
    const { members, violations } = plan.copy()
    draft.addViolations('', violations)
    return members[0] as RecordPlan
  }

  for (const item of items) {
    await addRecord(draft, item, planFor(item.entity!))
    if (draft.violations.length > 0) return
    if (!shared) restoreUnpatched(item.input, item.entity, operation.action.params.values)
    if (draft.steps.length > writeRecords) throw tooManyRecords(writeRecords)
  }
  if (items.length > 0) return
  // An invalid body is refused even if the filter matches nothing.
  const { checked, omit = [] } = planFor({})
  if (shared) draft.addViolations('', (await schema!.finish(checked!, { partial: true, omit })).violations)
}

function tooManyRecords(limit: number): HydroError {
  return new HydroError(
    413,
    'Payload Too Large',
    `The request would change more than ${limit} records. Narrow the filter.`,
  )
}
