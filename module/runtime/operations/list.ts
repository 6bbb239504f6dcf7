import type { Group, Page } from '../../api/context.js'
import { HydroError } from '../../api/errors.js'
import type { Aggregation } from '../../protocol/query.js'
import { after, type MaybePromise } from '../../utils/maybe.js'
import { checkPolicy, hasPolicy, ruleOf } from '../access/rules.js'
import type { ReadOptions, SourcePage } from '../app/source.js'
import { hasHook } from '../context/hooks.js'
import { recordOrigins } from '../context/origins.js'
import { runBeforeList } from '../context/query-edits.js'
import type { AuthorizedOperation } from '../context/root.js'
import { sendsComputed, wantedRollups } from '../read/computed.js'
import { pageAfterCursor } from '../read/cursor.js'
import { readOptionsOf } from '../read/find.js'
import { needsPresenting, presentPage } from '../read/present.js'
import { asPage } from '../values/page.js'
import { type DataRecord, isPlainObject } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'
import type { Outcome } from './outcome.js'

export async function list(operation: AuthorizedOperation): Promise<Outcome> {
  if (hasPolicy(ruleOf(operation))) await checkPolicy(operation)
  if (hasHook(operation, 'beforeList')) await runBeforeList(operation)

  const { plan: { cursor }, criteria: { projection, aggregation } } = operation
  if (aggregation) return { value: await groups(operation, aggregation) }
  if (cursor === undefined && sendsComputed(operation) && operation.resource.source.rollups && !operation.replacement) {
    return { value: await pageWithRollups(operation) }
  }
  const page = await after(readOptionsOf(operation), options =>
    cursor === undefined ? numberedPage(operation, options) : pageAfterCursor(operation, cursor, options))
  return { value: needsPresenting(operation, projection) ? await presentPage(operation, page, projection) : page }
}

async function groups(operation: AuthorizedOperation, aggregation: Aggregation): Promise<Page<Group>> {
  const { resource, request, replacement } = operation
  if (replacement) throw new HydroError(400, 'Bad Request', 'An action of the app makes this list, so it has no aggregate.')
  const page = await resource.source.aggregate!(operation, aggregation, await readOptionsOf(operation))
  // Their keys are named after fields, and the caller has been found to be allowed to read each of those.
  for (const group of request.app.hasRestrictedFields ? page.items : []) {
    const parts = [group, ...Object.values(group).filter(isPlainObject)]
    for (const part of parts) recordOrigins.set(part, { resource, redacted: { request, denied: [] } })
  }
  return page
}

/** Reads the records and their rollups in one statement, and presents them. */
async function pageWithRollups(operation: AuthorizedOperation): Promise<Page<DataRecord>> {
  const { projection } = operation.criteria
  const options = await readOptionsOf(operation)
  const names = await wantedRollups(operation, projection)
  const page = await listFromSource(operation, names.length > 0 ? { ...options, rollups: names } : options)
  return presentPage(operation, withHasMore(operation, page), projection, { names, values: page.computed ?? [] })
}

function numberedPage(operation: AuthorizedOperation, options: ReadOptions): MaybePromise<Page<DataRecord>> {
  const page = operation.replacement ? listWithAction(operation, options) : listFromSource(operation, options)
  return after(page, page => withHasMore(operation, page))
}

function listFromSource(operation: AuthorizedOperation, options: ReadOptions): MaybePromise<SourcePage> {
  // `ctx.query.fields` is unset where a rule, a hook or an include needs whole records.
  const fields = operation.query.fields && operation.criteria.projection?.fields
  return operation.resource.source.list(operation, fields ? { ...options, fields } : options)
}

function withHasMore({ query }: AuthorizedOperation, { items, total, hasMore }: Page<DataRecord>): Page<DataRecord> {
  hasMore ??= total === undefined ? undefined : query.pagination.offset + items.length < total
  return { items, total, hasMore }
}

/** A registered action lists the records. It is given the server's conditions, but hydro checks its records anyway. */
async function listWithAction(operation: AuthorizedOperation, options: ReadOptions): Promise<Page<DataRecord>> {
  const { resource: { source, name, model: { idField } }, query } = operation
  if (options.deleted) throw new HydroError(400, 'Bad Request', 'An action of the app makes this list, so it takes no "deleted".')
  const { keyIn } = options
  const where = allOf(query.where, keyIn && fieldIn(keyIn.field, keyIn.keys), options.where)
  const listing = operation.withQuery({ ...query, where, fields: undefined })
  const page = asPage(await operation.replacement!.handler(listing.ctx as never) ?? listing.result, name)
  if (!options.where && !keyIn) return page

  const allowed = await source.getMany(operation, page.items.map(item => item[idField]), options)
  const items = page.items.filter(item => allowed.has(String(item[idField])))
  return items.length === page.items.length ? page : { items }
}
