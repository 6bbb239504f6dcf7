import type { AggregateOptions, DeletedOption, FindOptions, GetOptions, Group, Id, ListOptions, Page } from '../../../api/context.js'
import type { Filter } from '../../../api/filter.js'
import type { MaybePromise } from '../../../utils/maybe.js'
import type { ReadOptions } from '../../app/source.js'
import type { Operation } from '../../context/operation.js'
import { present } from '../../read/present.js'
import type { DataRecord } from '../../values/records.js'
import { checkOptions, deletedOf, parseId } from './arguments.js'
import { pageOf, paginationOf } from './paging.js'
import { parseWhere, planQuery } from './query.js'

const LIST_OPTIONS = ['where', 'sort', 'page', 'offset', 'itemsPerPage', 'deleted']

export async function list(operation: Operation, options: ListOptions = {}): Promise<Page<DataRecord>> {
  checkOptions('list', options, [...LIST_OPTIONS, 'include'])
  const { sort, include } = options
  const matching = matchingOf(operation, options)
  const { query, projection } = planQuery('list', operation, { sort, include })
  operation.query = query
  const { items, total, hasMore } = await pageOf(operation, matching, paginationOf('list', operation, options))
  return { items: await present(operation, items, projection), total, hasMore }
}

export async function findOne(
  operation: Operation,
  where: Filter,
  options: FindOptions = {},
): Promise<DataRecord | null> {
  checkOptions('findOne', options, ['sort', 'include', 'lock', 'deleted'])
  const { sort, include } = options
  const matching = { ...matchingOf(operation, { ...options, where }), lock: lockOf(operation, options) }
  const { query, projection } = planQuery('findOne', operation, { sort, include })
  operation.query = query
  const [record] = await operation.resource.source.all(operation, matching, 0)
  return record ? (await present(operation, [record], projection))[0]! : null
}

export async function get(operation: Operation, id: Id, options: GetOptions = {}): Promise<DataRecord | null> {
  checkOptions('get', options, ['include', 'lock', 'deleted'])
  const { include } = options
  operation.setId(parseId(operation, id))
  const how: ReadOptions = { lock: lockOf(operation, options), deleted: deletedOf(operation, options) }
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
  operation.query = { ...query, pagination: paginationOf('aggregate', operation, options) }
  return source.aggregate(operation, aggregation!, matchingOf(operation, options))
}

function matchingOf(operation: Operation, options: ListOptions): ReadOptions {
  const where = 'where' in options ? parseWhere(operation, options.where) : undefined
  return { where, deleted: deletedOf(operation, options) }
}

/** Reading a record and then writing it must be safe in a transaction, also where several can write at once. */
function lockOf({ request }: Operation, { lock = true }: GetOptions): ReadOptions['lock'] {
  return lock && request.app.store.locksReads() && 'ifPossible'
}
