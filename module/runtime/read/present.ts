/** From stored records to those that are sent: includes, then read hooks, then only the fields that may go out. */
import type { Page } from '../../api/context.js'
import { errorFrom } from '../../engine/answer.js'
import type { Include, Projection } from '../../protocol/query.js'
import type { Call } from '../pipeline/call.js'
import { hasHook, runHooks } from '../pipeline/hooks.js'
import { asData, copyOf } from '../records.js'
import type { Row } from '../records.js'
import { project } from './conceal.js'
import { loadRelated } from './related.js'

/** How many more related records the answer may hold, and how often each record at this level appears in it. */
interface Allowance {
  budget: { left: number }
  repeats?: number[]
}

export function isSentAsItIs(call: Call, shape: Projection | undefined): boolean {
  return !shape && !call.target.mayConceal && !hasHook(call, 'afterRead') && !hasHook(call, 'afterList')
}

/** `stored` is for records that a hook has already changed. */
export async function present(call: Call, records: Row[], shape: Projection | undefined, stored = records): Promise<Row[]> {
  return project(call, await expand(call, records, shape, fresh(call)), shape, stored)
}

export async function presentPage(call: Call, page: Page<Row>, shape: Projection | undefined): Promise<Page<Row>> {
  const expanded = await expand(call, page.items, shape, fresh(call))
  const { items, ...rest } = await afterList(call, { ...page, items: expanded })
  return { ...page.nextCursor && page, ...rest, items: await project(call, items, shape, page.items) }
}

export async function afterRead(call: Call, record: Row, copy?: Row): Promise<Row> {
  if (!hasHook(call, 'afterRead')) return record
  const reading = call.on(record, copy ?? copyOf(record))
  await runHooks(reading, 'afterRead')
  return reading.result as Row
}

async function afterList(call: Call, page: Page<Row>): Promise<Page<Row>> {
  if (!hasHook(call, 'afterList')) return page
  const listing = call.with({ result: page })
  await runHooks(listing, 'afterList')
  return Array.isArray(listing.result) ? { ...page, items: listing.result as Row[] } : (listing.result as Page<Row>)
}

function fresh({ visit }: Call): Allowance {
  return { budget: { left: visit.trusted ? Infinity : visit.app.settings.limits.includedRecords } }
}

async function expand(call: Call, records: Row[], shape: Projection | undefined, allowance: Allowance): Promise<Row[]> {
  const hooked = hasHook(call, 'afterRead') || hasHook(call, 'afterList')
  if (!hooked && !shape?.include) return records

  const copies = records.map(record => hooked ? copyOf(record) : { ...asData(record) })
  for (const include of records.length > 0 ? shape?.include ?? [] : []) {
    const values = await included(call, records, include, allowance)
    copies.forEach((copy, index) => (copy[include.relationship] = hooked ? copyOf(values[index]) : values[index]))
  }
  if (hasHook(call, 'afterRead')) {
    for (const [index, record] of records.entries()) copies[index] = await afterRead(call, record, copies[index])
  }
  return copies
}

/** What each owner holds under the relationship's name. */
async function included(
  owner: Call,
  owners: Row[],
  include: Include,
  { budget, repeats }: Allowance,
): Promise<unknown[]> {
  const relationship = owner.target.relationships.get(include.relationship)!
  const limit = Number.isFinite(budget.left) ? budget.left : undefined
  const { call, groups } = await loadRelated(owner.visit, relationship, owners, limit)
  const value = (group: unknown[]): unknown => relationship.many ? group : group[0] ?? null

  // A shared record is loaded once, but it is written out every time.
  groups.forEach((group, index) => (budget.left -= group.length * (repeats?.[index] ?? 1)))
  if (budget.left < 0) throw errorFrom(call.visit.app.engine.tooManyIncluded())
  const { fields, except, include: deeper } = include.projection
  if (!call.visit.trusted && isSentAsItIs(call, fields ?? except ?? deeper ? include.projection : undefined)) {
    return groups.map(value)
  }

  const times = new Map<Row, number>()
  groups.forEach((group, index) => {
    for (const record of group) times.set(record, (times.get(record) ?? 0) + (repeats?.[index] ?? 1))
  })
  const records = [...times.keys()]
  const expanded = await expand(call, records, include.projection, { budget, repeats: [...times.values()] })
  const kept = relationship.many ? await keptByAfterList(call, expanded) : expanded
  const remaining = kept.filter(record => record !== undefined)
  const projected = (await project(call, remaining, include.projection, records)).values()
  const sent = new Map(records.map((record, index) => [record, kept[index] && projected.next().value]))
  return groups.map(group => value(group.map(record => sent.get(record)).filter(record => record !== undefined)))
}

/** The hook sees all the owners' records as one list. Each keeps its place, or is undefined if dropped. */
async function keptByAfterList(call: Call, records: Row[]): Promise<(Row | undefined)[]> {
  if (!hasHook(call, 'afterList')) return records
  const { idField } = call.target.model
  const ids = records.map(record => record[idField])
  const { items } = await afterList(call, { items: [...records], total: records.length })
  const [same, byId] = [new Set(items), new Map(items.map(item => [item[idField], item]))]
  return records.map((record, index) =>
    same.has(record) ? record : ids[index] === undefined ? undefined : byId.get(ids[index]))
}
