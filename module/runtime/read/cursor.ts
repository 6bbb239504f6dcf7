import type { Page } from '../../api/context.js'
import { HydroError } from '../../api/errors.js'
import type { SortKey } from '../../protocol/filter.js'
import type { Resource } from '../app/resource.js'
import type { ReadOptions } from '../app/source.js'
import { Operation, type RequestContext } from '../context/operation.js'
import type { AuthorizedOperation } from '../context/root.js'
import { valueAt } from '../values/paths.js'
import type { DataRecord } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'

/** Proxies refuse headers and URLs of a few kilobytes. */
const MAX_CURSOR_LENGTH = 2000

/** The page that follows a cursor. It has no total. */
export async function pageAfterCursor(
  operation: AuthorizedOperation,
  cursor: string,
  options: ReadOptions,
): Promise<Page<DataRecord>> {
  const { request, resource, query: { sort, pagination: { itemsPerPage } } } = operation
  const { engine, model, source } = resource
  if (operation.replacement) {
    throw new HydroError(400, 'Bad Request', `${resource.name} has no "cursor". Page it by number.`)
  }
  const items: DataRecord[] = []
  for (const range of engine.cursorRanges(model.id, sort, cursor)) {
    const where = allOf(range, options.where)
    items.push(...await source.all(operation, { ...options, where }, itemsPerPage - items.length))
    if (items.length > itemsPerPage) break
  }
  if (items.length <= itemsPerPage) return { items, hasMore: false }

  items.length = itemsPerPage
  const last = items.at(-1)!
  const values: unknown[] = []
  for (const key of sort) values.push(await sortValue(request, resource, last, key))
  const nextCursor = engine.cursorAfter(model.id, sort, [...values, last[model.idField]])
  if (nextCursor.length > MAX_CURSOR_LENGTH) {
    throw new HydroError(400, 'Bad Request', 'A value of this sort is too long for a "cursor". Page by number.')
  }
  return { items, hasMore: true, nextCursor }
}

/** The value that a record sorts by, which may be a field of a related record. `within` holds the caller's scopes. */
async function sortValue(
  request: RequestContext,
  resource: Resource,
  record: DataRecord,
  { field, direction, within = [] }: SortKey,
): Promise<unknown> {
  const [name = '', ...rest] = field.split('.')
  const relationship = resource.relationships.get(name)
  if (Object.hasOwn(resource.model.computed, field)) {
    const id = record[resource.model.idField]
    return (await resource.source.rollups!(new Operation(request, resource, 'list'), [id], [field])).get(String(id))?.[0] ?? null
  }
  if (!relationship) {
    // The engine's cursor takes a leading `=` as the mark of a column's own text.
    const exact = resource.source.exactText?.(record, field)
    return exact === undefined ? valueAt(record, field) ?? null : `=${exact}`
  }

  const { link, target } = relationship
  const [ownKey, targetKey] =
    link.kind === 'belongsTo' ? [link.foreignKey, target.model.idField] : [resource.model.idField, link.foreignKey]
  if (record[ownKey] == null) return null
  const where = allOf(fieldIn(targetKey, [record[ownKey]]), within[0])
  const [related] = await target.source.all(new Operation(request, target, 'list'), { where }, 0)
  if (!related) return null
  return sortValue(request, target, related, { field: rest.join('.'), direction, within: within.slice(1) })
}
