import type { AggregateOptions, DeletedOption, GetOptions, Group, Id, ListOptions, Page } from '../../../api/context.js'
import type { Filter } from '../../../api/filter.js'
import type { Pagination, QueryPlan } from '../../../protocol/query.js'
import type { RouteVariant } from '../../../protocol/route.js'
import type { MaybePromise } from '../../../utils/maybe.js'
import { asServerError, parseServerFilter } from '../../app/server-filter.js'
import type { ReadOptions } from '../../app/source.js'
import type { Operation } from '../../context/operation.js'
import { present } from '../../read/present.js'
import type { DataRecord } from '../../values/records.js'
import { checkIncludes, checkOptions, deletedOf, parseId } from './arguments.js'

const LIST_OPTIONS = ['where', 'sort', 'page', 'itemsPerPage', 'deleted']

export async function list(operation: Operation, options: ListOptions = {}): Promise<Page<DataRecord>> {
  checkOptions('list', options, [...LIST_OPTIONS, 'include'])
  const { sort, include } = options
  const { source } = operation.resource
  const matching = matchingOf(operation, options)
  const { query, projection } = planQuery('list', operation, { sort, include })
  const pagination = paginationOf('list', operation, options)
  operation.query = query
  if (!pagination) {
    const items = await present(operation, await source.all(operation, matching), projection)
    return { items, total: items.length, hasMore: false }
  }
  query.pagination = pagination
  const { items, total = (await source.all(operation, matching)).length } = await source.list(operation, matching)
  const hasMore = pagination.offset + items.length < total
  return { items: await present(operation, items, projection), total, hasMore }
}

export async function get(operation: Operation, id: Id, options: GetOptions = {}): Promise<DataRecord | null> {
  checkOptions('get', options, ['include', 'lock', 'deleted'])
  const { include, lock = true } = options
  operation.setId(parseId(operation, id))
  // Reading a record and then writing it must be safe in a transaction, also where several can write at once.
  const locks = lock && operation.request.app.store.locksReads()
  const how: ReadOptions = { lock: locks && 'ifPossible', deleted: deletedOf(operation, options) }
  const record = await operation.resource.source.get(operation, operation.id, how)
  if (!record) return null
  const projection = include === undefined ? undefined : planQuery('get', operation, { include }).projection
  return (await present(operation, [record], projection))[0]!
}

export function count(operation: Operation, where?: Filter, options: DeletedOption = {}): MaybePromise<number> {
  checkOptions('count', options, ['deleted'])
  const matching = matchingOf(operation, where === undefined ? options : { ...options, where })
  return operation.resource.source.count(operation, matching)
}

export async function aggregate(operation: Operation, options: AggregateOptions = {}): Promise<Page<Group>> {
  checkOptions('aggregate', options, [...LIST_OPTIONS, 'groupBy', 'sum', 'avg', 'min', 'max'])
  const { groupBy, sum, avg, min, max, sort } = options
  const { source, name } = operation.resource
  if (!source.aggregate) throw new Error(`db.aggregate() needs the built-in store, and ${name} isn't in it.`)
  const { query, aggregation } = planQuery('aggregate', operation, { groupBy, sum, avg, min, max, sort }, 'aggregate')
  const everything = { page: 1, itemsPerPage: Number.MAX_SAFE_INTEGER, offset: 0 }
  operation.query = { ...query, pagination: paginationOf('aggregate', operation, options) ?? everything }
  return source.aggregate(operation, aggregation!, matchingOf(operation, options))
}

function matchingOf(operation: Operation, options: ListOptions): ReadOptions {
  const where = 'where' in options ? parseServerFilter(operation.resource, options.where!, 'The filter') : undefined
  return { where, deleted: deletedOf(operation, options) }
}

/** Undefined if no page was asked for. */
function paginationOf(call: string, { resource }: Operation, options: ListOptions): Pagination | undefined {
  if (options.page === undefined && options.itemsPerPage === undefined) return undefined
  const [page, itemsPerPage] = [options.page ?? 1, options.itemsPerPage ?? resource.model.pagination.default]
  if (![page, itemsPerPage].every(value => Number.isSafeInteger(value) && value > 0)) {
    throw new Error(`db.${call}() needs whole numbers above 0 as "page" and "itemsPerPage".`)
  }
  return { page, itemsPerPage, offset: (page - 1) * itemsPerPage }
}

function planQuery(call: string, { resource, name }: Operation, params: DataRecord, variant?: RouteVariant): QueryPlan {
  checkIncludes(call, params.include)
  const route = { resource: resource.model.id, operation: name, variant }
  return asServerError(`db.${call}("${resource.name}")`, () => resource.engine.planQuery(route, params))
}
