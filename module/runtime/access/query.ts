/** Authorises what a query uses besides its own records: related resources, and fields that have read rules. */
import { unreadableFieldError } from '../../engine/index.js'
import type { RequiredAccess, Visibility } from '../../protocol/access.js'
import type { SortKey, Where } from '../../protocol/filter.js'
import type { IncludeQuery, Query } from '../../protocol/query.js'
import type { Resource } from '../app/resource.js'
import { Operation, type RequestContext } from '../context/operation.js'
import type { Criteria, FinalParams, RootOperation } from '../context/root.js'
import { allOf } from '../values/where.js'
import { isFieldReadable } from './fields.js'
import { authorizeList, authorizeRelatedFilter } from './related.js'
import { rollupFilterOf } from './rollups.js'
import { accessDenied, checkRoles, passesPolicyForAllRecords } from './rules.js'
import { scopeOf } from './scope.js'

/** False for most requests, which can then skip `authorizeQuery`. */
export function queryNeedsAuthorization({ plan }: RootOperation): boolean {
  return (plan.requiredAccess ?? plan.cursor ?? plan.nocobase ?? plan.deleted) !== undefined
}

/** Throws if the caller may not run the query. Otherwise narrows `ctx.query` and the criteria to what they may see. */
export async function authorizeQuery(operation: RootOperation, params: FinalParams): Promise<Criteria> {
  const { requiredAccess, cursor, nocobase, deleted } = operation.plan
  let { criteria } = params
  if (requiredAccess) criteria = await narrow(operation, criteria, requiredAccess, params.includesClientFilter)
  // A cursor contains the values that it sorts by, so the caller must be allowed to read the server's sort fields too.
  if (cursor !== undefined && params.mergedAccess) {
    criteria = await narrow(operation, criteria, params.mergedAccess, false)
  }
  if (deleted) criteria = await authorizeDeleted(operation, criteria)
  return nocobase ? authorizeFilterWithKey(operation, criteria) : criteria
}

/** Throws if the caller may not use the options of an include. Otherwise narrows them to what the caller may see. */
export async function authorizeIncludeQuery(
  request: RequestContext,
  { engine, model }: Resource,
  { query, requiredAccess }: IncludeQuery,
): Promise<Query> {
  if (!requiredAccess) return query
  return { ...query, ...engine.applyRelatedScopes(model.id, query, await visibilityOf(request, requiredAccess)) }
}

async function narrow(
  operation: RootOperation,
  criteria: Criteria,
  required: RequiredAccess,
  includesClientFilter: boolean,
): Promise<Criteria> {
  const visibility = await visibilityOf(operation.request, required)
  if (visibility.scopes.length + visibility.unreadableFields.length === 0) return criteria

  const { resource: { engine, model }, query } = operation
  // Only the search skips unreadable fields. A filter or a sort by one has been refused already.
  const scopesOnly = { ...visibility, unreadableFields: [] }
  const apply = (where: Where | undefined, sort: SortKey[], visible: Visibility) =>
    engine.applyRelatedScopes(model.id, { where, sort }, visible)
  operation.query = { ...query, ...apply(query.where, query.sort, scopesOnly) }
  const { aggregation } = criteria
  // A term goes through to-one relationships just as a sort key does.
  const terms = aggregation?.terms.map(term =>
    ({ ...term, within: apply(undefined, [{ field: term.field, direction: 'asc' }], scopesOnly).sort[0]!.within }))
  return {
    ...criteria,
    aggregation: aggregation && { ...aggregation, terms: terms! },
    search: criteria.search && apply(criteria.search, [], visibility).where,
    serverFilter: includesClientFilter ? apply(criteria.serverFilter, [], scopesOnly).where : criteria.serverFilter,
  }
}

async function visibilityOf(request: RequestContext, required: RequiredAccess): Promise<Visibility> {
  const { resources } = request.app
  for (const { resource, field } of required.guardedFields) {
    if (!await canQueryBy(request, resources[resource]!, field)) throw unreadableFieldError(field)
  }
  // Includes are fully authorised as they load. Checking their roles now spares work that would be refused later.
  for (const { resource, operation } of required.included) {
    checkRoles(new Operation(request, resources[resource]!, operation))
  }

  const visibility: Visibility = { scopes: [], unreadableFields: [] }
  for (const searched of required.searchedFields) {
    if (!await canQueryBy(request, resources[searched.resource]!, searched.field)) {
      visibility.unreadableFields.push(searched)
    }
  }
  for (const access of required.filteredThrough) {
    const where = await authorizeRelatedFilter(request, access)
    if (where) visibility.scopes.push({ access, where })
  }
  return visibility
}

async function canQueryBy(request: RequestContext, resource: Resource, field: string): Promise<boolean> {
  if (!await isFieldReadable(request, resource, field)) return false
  return resource.model.computed[field]?.kind !== 'rollup' || await rollupFilterOf(request, resource, field) !== undefined
}

/** A caller may list the deleted records that they could restore. */
async function authorizeDeleted({ request, resource }: RootOperation, criteria: Criteria): Promise<Criteria> {
  const restoring = new Operation(request, resource, 'restore')
  checkRoles(restoring)
  if (!await passesPolicyForAllRecords(restoring)) throw accessDenied(restoring)
  return { ...criteria, serverFilter: allOf(criteria.serverFilter, await scopeOf(restoring)) }
}

/** NocoBase's URLs allow a filter beside a key. The answer reveals whether it matched, so the rules of `list` apply. */
async function authorizeFilterWithKey(root: RootOperation, criteria: Criteria): Promise<Criteria> {
  const { plan, name, endpoint } = root
  if (!plan.query?.where || name === 'list' || endpoint.custom || (plan.bulk && !plan.keys)) return criteria
  const { operation, scope } = await authorizeList(root.request, root.resource)
  return { ...criteria, serverFilter: allOf(criteria.serverFilter, scope, operation.query.where) }
}
