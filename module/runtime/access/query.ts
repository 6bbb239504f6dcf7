/** What a request reaches besides its own records: other resources, and fields that not everyone may read. */
import { errorFrom, open } from '../../engine/answer.js'
import { native } from '../../engine/native.js'
import { knownSortKeys } from '../../engine/sort-keys.js'
import type { RelatedAccess, RequiredAccess, ScopedQuery, Visibility } from '../../protocol/access.js'
import type { SortKey, Where } from '../../protocol/filter.js'
import { allOf } from '../filters.js'
import type { Resource } from '../setup/resource.js'
import { admit, approve, forAnyRecord, isAllowed, isApproved, reachableRows, refusal, ruleOf } from './access.js'
import type { Addressed } from './addressed.js'
import { Call } from './call.js'
import { hasHook } from './hooks.js'
import { runBeforeList } from './query.js'
import type { Visit } from './visit.js'

/** Applies the rule and the hook of `list` to a resource that is reached through another. */
export async function enterList(visit: Visit, target: Resource): Promise<{ call: Call, rows?: Where }> {
  const call = new Call(visit, target, 'list')
  admit(call)
  await approve(call)
  if (hasHook(call, 'beforeList')) await runBeforeList(call)
  return { call, rows: await reachableRows(call) }
}

/** Whether the caller may read a field of every record. */
export async function isReadable(visit: Visit, resource: Resource, field: string): Promise<boolean> {
  const { hidden, readRules } = resource.model
  if (visit.trusted || !(field in readRules)) return visit.trusted || !hidden.includes(field)
  return (
    !hidden.includes(field)
    && forAnyRecord(new Call(visit, resource, 'list'), blind => isAllowed(blind, readRules[field]))
  )
}

/** Checks what the query reaches, and confines its filter, search and order to what the caller may see there. */
export async function checkReach(call: Addressed, reach: RequiredAccess, filterIsMixed: boolean): Promise<void> {
  const { visit, target } = call
  const { resources, engine } = visit.app
  for (const { resource, field } of reach.guardedFields) {
    if (!await isReadable(visit, resources[resource]!, field)) throw errorFrom(native().unreadable(field))
  }
  for (const { resource, operation } of reach.included) admit(new Call(visit, resources[resource]!, operation))

  const sight: Visibility = { scopes: [], unreadableFields: [] }
  for (const searched of reach.searchedFields) {
    if (!await isReadable(visit, resources[searched.resource]!, searched.field)) sight.unreadableFields.push(searched)
  }
  for (const door of reach.filteredThrough) {
    const rows = await cross(visit, door)
    if (rows) sight.scopes.push({ access: door, where: rows })
  }
  if (sight.scopes.length + sight.unreadableFields.length === 0) return

  const confine = (where: Where | undefined, sort: SortKey[], seen: Visibility): ScopedQuery =>
    open(engine.confine(target.model.id, JSON.stringify({ where, sort: knownSortKeys(sort) }), JSON.stringify(seen)))
  const rowsOnly = { ...sight, unreadableFields: [] }
  call.query = { ...call.query, ...confine(call.query.where, call.query.sort, rowsOnly) }
  call.search &&= confine(call.search, [], sight).where
  if (filterIsMixed) call.merged = confine(call.merged, [], rowsOnly).where
}

/** Whether a filter that comes with a key matches shows in the answer, so the caller must be one who may list. */
export async function checkKeyFilter(call: Addressed): Promise<void> {
  const { plan, operation } = call
  if (!plan.query?.where || operation === 'list' || call.custom || (plan.bulk && !plan.keys)) return
  const listing = await enterList(call.visit, call.target)
  call.merged = allOf(call.merged, listing.rows, listing.call.query.where)
}

async function cross(visit: Visit, { resource, operation }: RelatedAccess): Promise<Where | undefined> {
  const target = visit.app.resources[resource]!
  if (operation === 'list') {
    const { call, rows } = await enterList(visit, target)
    return allOf(rows, call.query.where)
  }
  const call = new Call(visit, target, 'get')
  admit(call)
  if (!await forAnyRecord(call, blind => isApproved(blind, ruleOf(call)))) throw refusal(visit)
  return reachableRows(call)
}
