import type { ListOptions, Page } from '../../../api/context.js'
import type { Pagination } from '../../../protocol/query.js'
import type { ReadOptions } from '../../app/source.js'
import type { Operation } from '../../context/operation.js'
import type { DataRecord } from '../../values/records.js'

const EVERY_RECORD = Number.MAX_SAFE_INTEGER

export function paginationOf(call: string, { resource }: Operation, options: ListOptions): Pagination {
  const isPaged = options.page !== undefined || options.itemsPerPage !== undefined
  const page = options.page ?? 1
  const itemsPerPage = options.itemsPerPage ?? (isPaged ? resource.model.pagination.default : EVERY_RECORD)
  if (![page, itemsPerPage].every(value => Number.isSafeInteger(value) && value > 0)) {
    throw new Error(`db.${call}() needs whole numbers above 0 as "page" and "itemsPerPage".`)
  }
  const { offset } = options
  if (offset === undefined) return { page, itemsPerPage, offset: (page - 1) * itemsPerPage }
  if (options.page !== undefined) throw new Error(`db.${call}() takes either "page" or "offset", and got both.`)
  if (!Number.isSafeInteger(offset) || offset < 0) {
    throw new Error(`db.${call}() needs a whole number from 0 on as "offset".`)
  }
  return { page: Math.floor(offset / itemsPerPage) + 1, itemsPerPage, offset }
}

export async function pageOf(
  operation: Operation,
  matching: ReadOptions,
  pagination: Pagination,
): Promise<Page<DataRecord>> {
  const { source } = operation.resource
  const { itemsPerPage, offset } = pagination
  if (itemsPerPage === EVERY_RECORD) {
    const all = await source.all(operation, matching)
    return { items: all.slice(offset), total: all.length, hasMore: false }
  }
  const { items, total = (await source.all(operation, matching)).length } = await read(operation, matching, pagination)
  return { items, total, hasMore: offset + items.length < total }
}

/** A provider may go by `page` alone, so an offset inside a page is read as that page and the next. */
async function read(operation: Operation, matching: ReadOptions, pagination: Pagination): Promise<Page<DataRecord>> {
  const { source } = operation.resource
  const list = (pagination: Pagination) =>
    source.list(operation.withQuery({ ...operation.query, pagination }), matching)
  const { page, itemsPerPage, offset } = pagination
  const skipped = offset % itemsPerPage
  if (skipped === 0 || source.capabilities.takesAnyOffset) return list(pagination)
  const first = await list({ page, itemsPerPage, offset: offset - skipped })
  const next = await list({ page: page + 1, itemsPerPage, offset: offset - skipped + itemsPerPage })
  return { items: [...first.items, ...next.items].slice(skipped, skipped + itemsPerPage), total: first.total }
}
