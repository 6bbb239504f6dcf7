/** The filter, sort and includes of a `db` call. A filter or a sort may be the caller's own, from `ctx.query`. */
import type { Filter } from '../../../api/filter.js'
import type { SortKey, Where } from '../../../protocol/filter.js'
import type { QueryPlan } from '../../../protocol/query.js'
import type { RouteVariant } from '../../../protocol/route.js'
import { rollupFilterOf } from '../../access/rollups.js'
import { type RollupUser, rollupUses } from '../../app/rollup-uses.js'
import { asServerError, parseServerFilter } from '../../app/server-filter.js'
import type { Operation } from '../../context/operation.js'
import { type DataRecord, isPlainObject } from '../../values/records.js'
import { checkIncludes } from './arguments.js'

export function parseWhere(operation: Operation, written: Filter | undefined): Where {
  const { resource } = operation
  if (written === undefined) {
    throw new Error(`The filter of ${resource.name} is undefined. To match every record, pass {}, as in \`where ?? {}\`.`)
  }
  const where = parseServerFilter(resource, written, 'The filter')
  keepCallersRollups(operation, { where }, field => hasNodeOn(written, field))
  return where
}

export function planQuery(call: string, operation: Operation, params: DataRecord, variant?: RouteVariant): QueryPlan {
  const { resource, name } = operation
  checkIncludes(call, params.include)
  const keys = isSortKeys(params.sort) ? params.sort : undefined
  const sort = keys?.map(({ field, direction }) => direction === 'desc' ? `-${field}` : field) ?? params.sort
  const route = { resource: resource.model.id, operation: name, variant }
  const plan = asServerError(`db.${call}("${resource.name}")`, () =>
    resource.engine.planQuery(route, { ...params, sort, include: withoutUnwanted(params.include) }))
  if (!keys) return plan
  // The caller's keys say which related records they may sort by.
  for (const planned of plan.query.sort) planned.within = keys.find(({ field }) => field === planned.field)?.within
  keepCallersRollups(operation, { sort: plan.query.sort }, () => true)
  return plan
}

function isSortKeys(sort: unknown): sort is SortKey[] {
  return Array.isArray(sort) && sort.length > 0
    && sort.every(key => isPlainObject(key) && typeof key.field === 'string' && ['asc', 'desc'].includes(key.direction as string))
}

/** `{ author: false }` includes nothing. */
function withoutUnwanted(include: unknown): unknown {
  if (!isPlainObject(include)) return include
  return Object.fromEntries(Object.entries(include)
    .filter(([, options]) => options !== false && options !== undefined)
    .map(([name, options]) =>
      [name, isPlainObject(options) ? { ...options, include: withoutUnwanted(options.include) } : options]))
}

/**
 * A rollup in the caller's own question counts what the caller sees. If it counted every record, as in a filter that
 * the server writes, the answer would tell the caller about records that are hidden from them.
 */
function keepCallersRollups(operation: Operation, read: RollupUser, isCallers: (field: string) => boolean): void {
  const { app, caller } = operation.request
  if (!caller || !app.hasRollups) return
  for (const { resource, field } of rollupUses(app.engine.model, operation.resource.model.id, read)) {
    if (!isCallers(field)) continue
    const filter = rollupFilterOf(caller, app.resources[resource]!, field)
    // The read awaits this, unless it fails for another reason first.
    filter.catch(() => {})
    operation.request.rollups.set(`${resource}:${field}`, filter)
  }
}

function hasNodeOn(written: unknown, field: string): boolean {
  if (typeof written !== 'object' || written === null) return false
  return ('op' in written && 'field' in written && written.field === field)
    || Object.values(written).some(part => hasNodeOn(part, field))
}
