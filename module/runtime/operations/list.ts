import type { Page } from '../../api/context.js'
import { after, type MaybePromise } from '../../utils/maybe.js'
import { checkPolicy, hasPolicy, ruleOf } from '../access/rules.js'
import type { ReadOptions } from '../app/source.js'
import { hasHook } from '../context/hooks.js'
import { runBeforeList } from '../context/query-edits.js'
import type { AuthorizedOperation } from '../context/root.js'
import { pageAfterCursor } from '../read/cursor.js'
import { readOptionsOf } from '../read/find.js'
import { needsPresenting, presentPage } from '../read/present.js'
import { asPage } from '../values/page.js'
import type { DataRecord } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'
import type { Outcome } from './outcome.js'

export async function list(operation: AuthorizedOperation): Promise<Outcome> {
  if (hasPolicy(ruleOf(operation))) await checkPolicy(operation)
  if (hasHook(operation, 'beforeList')) await runBeforeList(operation)

  const { plan: { cursor }, criteria: { projection } } = operation
  const page = await after(readOptionsOf(operation), options =>
    cursor === undefined ? numberedPage(operation, options) : pageAfterCursor(operation, cursor, options))
  return { value: needsPresenting(operation, projection) ? await presentPage(operation, page, projection) : page }
}

function numberedPage(operation: AuthorizedOperation, options: ReadOptions): MaybePromise<Page<DataRecord>> {
  // `ctx.query.fields` is unset where a rule, a hook or an include needs whole records.
  const fields = operation.query.fields && operation.criteria.projection?.fields
  const page = operation.replacement
    ? listWithAction(operation, options)
    : operation.resource.source.list(operation, fields ? { ...options, fields } : options)
  return after(page, ({ items, total, hasMore }) => ({
    items,
    total,
    hasMore: hasMore ?? (total === undefined ? undefined : operation.query.pagination.offset + items.length < total),
  }))
}

/** A registered action lists the records. It is given the server's conditions, but hydro checks its records anyway. */
async function listWithAction(operation: AuthorizedOperation, options: ReadOptions): Promise<Page<DataRecord>> {
  const { resource: { source, name, model: { idField } }, query } = operation
  const { keyIn } = options
  const where = allOf(query.where, keyIn && fieldIn(keyIn.field, keyIn.keys), options.where)
  const listing = operation.withQuery({ ...query, where, fields: undefined })
  const page = asPage(await operation.replacement!.handler(listing.ctx as never) ?? listing.result, name)
  if (!options.where && !keyIn) return page

  const allowed = await source.getMany(operation, page.items.map(item => item[idField]), options)
  const items = page.items.filter(item => allowed.has(String(item[idField])))
  return items.length === page.items.length ? page : { items }
}
