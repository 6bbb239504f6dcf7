/** Turns what `defaults` and middleware merged into `ctx.action.params` into the operation's query and criteria. */
import type { ActionParams } from '../../api/context.js'
import { errorFor } from '../../api/errors.js'
import type { Filter } from '../../api/filter.js'
import type { Projection, QueryPlan } from '../../protocol/query.js'
import { asServerError, parseServerFilter } from '../app/server-filter.js'
import type { FinalParams, RootOperation } from '../context/root.js'
import { sameKey } from '../values/records.js'
import { allOf } from '../values/where.js'

/** The parameters that the engine must plan again if the server changed any of them. */
const PLANNED = ['sort', 'page', 'pageSize', 'fields', 'appends', 'except'] as const

/** Ends the merging of parameters. This also updates `ctx.query` and `ctx.params.id`, which the app's code reads. */
export function finalizeParams(operation: RootOperation): FinalParams {
  const state = operation.sealParams()
  if (!state) return { criteria: operation.criteria, includesClientFilter: false }

  const { resource, plan: { queryProblem } } = operation
  const criteria = { ...operation.criteria }
  const isChanged = PLANNED.some(name => String(state.params[name]) !== String(state.sent[name]))
  const replanned = isChanged && !queryProblem ? replan(operation, state.params) : undefined
  if (replanned) {
    const { filters, where, search } = operation.query
    const fields = search === undefined ? replanned.query.fields : undefined
    operation.query = { ...replanned.query, filters, where, search, fields }
    criteria.projection = withIncludeOptions(replanned.projection, criteria.projection)
  }

  const { filters, includesClientFilter } = state.serverFilters
  const key = changedKey(operation, state.params)
  if (key !== undefined && criteria.key !== undefined && !Array.isArray(key)) {
    operation.setId(criteria.key = key)
  } else if (key !== undefined) {
    filters.push({ [operation.plan.keys?.field ?? resource.model.idField]: { $in: [key].flat() } } as Filter)
  }
  const parsed = filters.map(filter => parseServerFilter(resource, filter, 'The merged filter'))
  criteria.serverFilter = allOf(criteria.serverFilter, ...parsed)
  if (includesClientFilter) {
    if (queryProblem) throw errorFor(queryProblem)
    operation.query = { ...operation.query, filters: {}, where: undefined }
  }
  return { criteria, includesClientFilter, mergedAccess: replanned?.requiredAccess }
}

function replan({ resource, route }: RootOperation, params: ActionParams): QueryPlan {
  // The server's sort and fields are meant for records, and an aggregate has none.
  const names = route.variant === 'aggregate' ? ['page', 'pageSize'] : PLANNED
  const planned = Object.fromEntries(names.map(name => [name, params[name]]))
  return asServerError(`The merged parameters of ${resource.name}`, () => resource.engine.planQuery(route, planned))
}

/** The options of the client's includes aren't among the merged parameters, so they are carried over. */
function withIncludeOptions(merged: Projection | undefined, sent: Projection | undefined): Projection | undefined {
  for (const include of merged?.include ?? []) {
    const same = sent?.include?.find(({ relationship }) => relationship === include.relationship)
    include.query = same?.query ?? include.query
    withIncludeOptions(include.projection, same?.projection)
  }
  return merged
}

/** `filterByTk` (filter by target key: the ids of the addressed records), if the server changed it. */
function changedKey({ plan: { keys }, criteria }: RootOperation, { filterByTk }: ActionParams): unknown {
  const isSame =
    keys ? sameKey(filterByTk, keys.values) : !Array.isArray(filterByTk) && sameKey(filterByTk, criteria.key)
  return isSame ? undefined : filterByTk
}
