import { filterAndSort } from '../engine/index.js'
import type { SortKey, Where } from '../protocol/filter.js'

interface Query {
  where?: Where
  sort?: readonly SortKey[]
  pagination?: { itemsPerPage: number, offset: number }
}

/**
 * Filters, sorts and pages records in memory, as the built-in store would. Records that tie keep their order.
 *
 * @example
 * provider: { appliesWhere: true, list: ctx => applyQuery(books, ctx.query) }
 */
export function applyQuery<T>(records: Iterable<T>, query: Query): { items: T[], total: number } {
  const { where, sort = [], pagination } = query
  const all = Array.isArray(records) ? records as T[] : [...records]
  const matching = where || sort.length ? filterAndSort(all, where, sort).map(at => all[at]!) : all
  const { offset = 0, itemsPerPage = Infinity } = pagination ?? {}
  return { items: matching.slice(offset, offset + itemsPerPage), total: matching.length }
}
