import type { Page } from '../../api/context.js'
import { after, type MaybePromise } from '../../utils/maybe.js'
import { allOf, among } from '../filters.js'
import { approve, hasFunction, ruleOf } from '../pipeline/access.js'
import type { Addressed } from '../pipeline/addressed.js'
import { hasHook, runHooks } from '../pipeline/hooks.js'
import { runBeforeList } from '../pipeline/query.js'
import { copyOf } from '../records.js'
import type { Row } from '../records.js'
import { asPage } from '../sources/provider.js'
import type { Bounds } from '../sources/source.js'
import { pageAfter } from './cursor.js'
import { boundsOf, load, missing } from './locate.js'
import { isSentAsItIs, present, presentPage } from './present.js'
import { versionOf } from './version.js'

export async function list(call: Addressed): Promise<Page<Row>> {
  if (hasFunction(ruleOf(call))) await approve(call)
  if (hasHook(call, 'beforeList')) await runBeforeList(call)

  const { plan: { cursor }, shape } = call
  const page = after(boundsOf(call), bounds =>
    cursor === undefined ? numberedPage(call, bounds) : pageAfter(call, cursor, bounds))
  return isSentAsItIs(call, shape) ? page : presentPage(call, await page, shape)
}

function numberedPage(call: Addressed, bounds: Bounds): MaybePromise<Page<Row>> {
  const read = call.course.action ? listInstead(call, bounds) : call.target.source.list(call, bounds)
  return after(read, ({ items, total, hasMore }) => ({
    items,
    total,
    hasMore: hasMore ?? (total === undefined ? undefined : call.query.pagination.offset + items.length < total),
  }))
}

export async function get(call: Addressed): Promise<Row | undefined> {
  const replacement = call.course.action?.handler
  let record = await load(call)
  if (hasFunction(ruleOf(call))) await approve(call)
  if (hasHook(call, 'beforeRead')) await runHooks(call.with({ entity: copyOf(record) }), 'beforeRead')
  if (call.target.model.etag) call.version = await versionOf(call, record)

  // With no provider, the action has already stood in for one.
  if (replacement && (call.target.stored || call.target.definition.provider?.get || call.via)) {
    record = (await replacement(call as Addressed & { entity: Row })) as Row
    if (!record) throw missing(call)
  }
  return isSentAsItIs(call, call.shape) ? record : (await present(call, [record], call.shape, [call.entity!]))[0]
}

/** A registered action does the work. It is told the bounds, and its records are held to them all the same. */
async function listInstead(call: Addressed, bounds: Bounds): Promise<Page<Row>> {
  const { source, model: { idField } } = call.target
  const where = allOf(call.query.where, bounds.among && among(bounds.among.field, bounds.among.keys), bounds.rows)
  const asked = call.asking({ ...call.query, where, fields: undefined }) as Addressed & { entity: Row }
  const page = asPage(await call.course.action!.handler(asked) ?? asked.result, call.target)
  if (!bounds.rows && !bounds.among) return page

  const inside = await source.getMany(call, page.items.map(item => item[idField]), bounds)
  const items = page.items.filter(item => inside.has(String(item[idField])))
  return items.length === page.items.length ? page : { items }
}
