import type { Page } from '../../api/context.js'
import { HydroError } from '../../api/errors.js'
import { open } from '../../engine/answer.js'
import { knownSortKeys } from '../../engine/sort-keys.js'
import type { SortKey, Where } from '../../protocol/filter.js'
import { allOf, among } from '../filters.js'
import type { Addressed } from '../pipeline/addressed.js'
import type { Row } from '../records.js'
import type { Resource } from '../setup/resource.js'
import type { Bounds } from '../sources/source.js'

/** Proxies refuse headers and URLs of a few kilobytes. */
const MAX_CURSOR_LENGTH = 2000

/** The page that follows a cursor, with no count. */
export async function pageAfter(call: Addressed, cursor: string, bounds: Bounds): Promise<Page<Row>> {
  const { target, visit: { app: { engine } }, query: { sort, pagination: { itemsPerPage } } } = call
  if (call.course.action) {
    throw new HydroError(400, 'Bad Request', `${call.resource} has no "cursor". Page it by number.`)
  }
  const order = JSON.stringify(knownSortKeys(sort))
  const items: Row[] = []
  for (const range of open<Where[]>(engine.cursorRanges(target.model.id, order, cursor))) {
    items.push(
      ...await target.source.all(call, { ...bounds, rows: allOf(range, bounds.rows) }, itemsPerPage - items.length),
    )
    if (items.length > itemsPerPage) break
  }
  if (items.length <= itemsPerPage) return { items, hasMore: false }

  items.length = itemsPerPage
  const last = items.at(-1)!
  const values: unknown[] = []
  for (const key of sort) values.push(await sortValue(target, last, key))
  const nextCursor = engine.cursorAfter(target.model.id, order, JSON.stringify([...values, last[target.model.idField]]))
  if (nextCursor.length > MAX_CURSOR_LENGTH) {
    throw new HydroError(400, 'Bad Request', 'A value of this sort is too long for a "cursor". Page by number.')
  }
  return { items, hasMore: true, nextCursor }
}

/** What a record sorts by, which may lie some relationships away. */
async function sortValue(
  resource: Resource,
  record: Row,
  { field, direction, within = [] }: SortKey,
): Promise<unknown> {
  const [name = '', ...rest] = field.split('.')
  const relationship = resource.relationships.get(name)
  if (!relationship) return record[field] ?? null

  const { link, to } = relationship
  const [own, theirs] =
    link.kind === 'belongsTo' ? [link.foreignKey, to.model.idField] : [resource.model.idField, link.foreignKey]
  if (record[own] == null) return null
  const where = allOf(among(theirs, [record[own]]), within[0])
  const { items: [related] } = await resource.app.store.select(to.model.id, { where, limit: 1 })
  return related ? sortValue(to, related, { field: rest.join('.'), direction, within: within.slice(1) }) : null
}
