/**
 * Turns stored records into those that are sent: adds the computed fields and the includes, runs the read hooks, then
 * selects the fields.
 */
import type { Page } from '../../api/context.js'
import type { Include, Projection } from '../../protocol/query.js'
import { hasHook, runHooks } from '../context/hooks.js'
import type { Operation } from '../context/operation.js'
import { deepCopy } from '../context/origins.js'
import { asData, type DataRecord } from '../values/records.js'
import { chargeForCopy } from '../values/size.js'
import { addComputed, type RollupValues, sendsComputed } from './computed.js'
import { project } from './redact.js'
import { loadRelated } from './related.js'

/** Counts the related records of an answer against `limits.includedRecords`. */
interface IncludeLimit {
  /** Shared by all levels of the answer. */
  budget: { remaining: number }
  /** How often each record at this level appears in the answer. Once, if unset. */
  repeats?: number[]
}

/** False if the stored records can be sent unchanged. */
export function needsPresenting(operation: Operation, projection: Projection | undefined): boolean {
  return projection !== undefined || operation.resource.needsRedaction || hasReadHooks(operation)
    || sendsComputed(operation)
}

/** Pass `stored` if a hook has already changed the records. */
export function present(
  operation: Operation,
  records: DataRecord[],
  projection: Projection | undefined,
  stored = records,
): Promise<DataRecord[]> {
  return operation.request.app.store.withoutLocks(async () =>
    project(operation, await expand(operation, records, projection, includeLimit(operation)), projection, stored))
}

export async function presentPage(
  operation: Operation,
  page: Page<DataRecord>,
  projection: Projection | undefined,
  rollups?: RollupValues,
): Promise<Page<DataRecord>> {
  const expanded = await operation.request.app.store.withoutLocks(() =>
    expand(operation, page.items, projection, includeLimit(operation), rollups))
  const { items, ...rest } = await runAfterList(operation, { ...page, items: expanded })
  return { ...page.nextCursor && page, ...rest, items: await project(operation, items, projection, page.items) }
}

/** Returns what the hook made of a copy of the record. */
export async function runAfterRead(operation: Operation, record: DataRecord, copy?: DataRecord): Promise<DataRecord> {
  if (!hasHook(operation, 'afterRead')) return copy ?? record
  const reading = operation.withRecord(record, copy ?? deepCopy(record))
  await runHooks(reading, 'afterRead')
  return reading.result as DataRecord
}

async function runAfterList(operation: Operation, page: Page<DataRecord>): Promise<Page<DataRecord>> {
  if (!hasHook(operation, 'afterList')) return page
  const listing = operation.with({ result: page })
  await runHooks(listing, 'afterList')
  const { result } = listing
  return Array.isArray(result) ? { ...page, items: result as DataRecord[] } : (result as Page<DataRecord>)
}

function hasReadHooks(operation: Operation): boolean {
  return hasHook(operation, 'afterRead') || hasHook(operation, 'afterList')
}

function includeLimit({ request }: Operation): IncludeLimit {
  return { budget: { remaining: request.trusted ? Infinity : request.app.settings.limits.includedRecords } }
}

/** Copies of the records, with their computed fields and includes added, and `afterRead` applied. */
async function expand(
  operation: Operation,
  records: DataRecord[],
  projection: Projection | undefined,
  limit: IncludeLimit,
  rollups?: RollupValues,
): Promise<DataRecord[]> {
  const hasHooks = hasReadHooks(operation)
  if (!hasHooks && !projection?.include && !sendsComputed(operation)) return records

  if (hasHooks) chargeForCopy(operation.request.readBudget, records)
  const copies = records.map(record => hasHooks ? deepCopy(record) : { ...asData(record) })
  if (sendsComputed(operation)) await addComputed(operation, records, copies, projection, rollups)
  for (const include of records.length > 0 ? projection?.include ?? [] : []) {
    const values = await includedValues(operation, records, include, limit)
    // A record that many owners share is loaded once, but a hook gets a copy of it for each of them.
    if (hasHooks) chargeForCopy(operation.request.readBudget, values)
    copies.forEach((copy, index) => (copy[include.relationship] = hasHooks ? deepCopy(values[index]) : values[index]))
  }
  if (hasHook(operation, 'afterRead')) {
    for (const [index, record] of records.entries()) {
      copies[index] = await runAfterRead(operation, record, copies[index])
    }
  }
  return copies
}

/** For each owner, the value to send under the relationship's name. */
async function includedValues(
  { request, resource }: Operation,
  owners: DataRecord[],
  { relationship: name, projection, query }: Include,
  { budget, repeats }: IncludeLimit,
): Promise<unknown[]> {
  const relationship = resource.relationships.get(name)!
  const limit = Number.isFinite(budget.remaining) ? budget.remaining : undefined
  const { operation, groups } = await loadRelated(request, relationship, owners, { limit, options: query })
  const valueOf = (group: unknown[]): unknown => relationship.many ? group : group[0] ?? null

  // A shared record is loaded once, but it counts each time that it appears in the answer.
  groups.forEach((group, index) => (budget.remaining -= group.length * (repeats?.[index] ?? 1)))
  if (budget.remaining < 0) throw resource.engine.tooManyIncludedError()
  const isWhole = !projection.fields && !projection.except && !projection.include
  if (!request.trusted && !needsPresenting(operation, isWhole ? undefined : projection)) return groups.map(valueOf)

  const appearances = new Map<DataRecord, number>()
  groups.forEach((group, index) => {
    for (const record of group) appearances.set(record, (appearances.get(record) ?? 0) + (repeats?.[index] ?? 1))
  })
  const records = [...appearances.keys()]
  const expanded = await expand(operation, records, projection, { budget, repeats: [...appearances.values()] })
  const kept = relationship.many ? await keptByAfterList(operation, expanded) : expanded
  const projected =
    (await project(operation, kept.filter(record => record !== undefined), projection, records)).values()
  const sent = new Map(records.map((record, index) => [record, kept[index] && projected.next().value]))
  return groups.map(group => valueOf(group.map(record => sent.get(record)).filter(record => record !== undefined)))
}

/**
 * Runs `afterList` once on the records of all owners. Returns them in their places, with undefined for one it dropped.
 */
async function keptByAfterList(operation: Operation, records: DataRecord[]): Promise<(DataRecord | undefined)[]> {
  if (!hasHook(operation, 'afterList')) return records
  const { idField } = operation.resource.model
  const ids = records.map(record => record[idField])
  const { items } = await runAfterList(operation, { items: [...records], total: records.length })
  const [returned, byId] = [new Set(items), new Map(items.map(item => [item[idField], item]))]
  return records.map((record, index) =>
    returned.has(record) ? record : ids[index] === undefined ? undefined : byId.get(ids[index]))
}
