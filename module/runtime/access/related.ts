/**
 * Authorises reading a resource through a relationship. The target's own rules always apply: those of `get` for a
 * to-one relationship or a reference, and those of `list` for a to-many relationship.
 */
import type { RelatedAccess } from '../../protocol/access.js'
import type { Where } from '../../protocol/filter.js'
import type { Query } from '../../protocol/query.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { Resource } from '../app/resource.js'
import { hasHook, runHooks } from '../context/hooks.js'
import { Operation, type RequestContext } from '../context/operation.js'
import { deepCopy } from '../context/origins.js'
import { runBeforeList } from '../context/query-edits.js'
import type { DataRecord } from '../values/records.js'
import { allOf } from '../values/where.js'
import {
  accessDenied,
  checkPolicy,
  checkRoles,
  hasPolicy,
  hasRoles,
  passesPolicy,
  passesPolicyForAllRecords,
  ruleOf,
} from './rules.js'
import { relatedScopeOf } from './scope.js'

export interface AuthorizedRead {
  /** The `get` or `list` on the target, to pass to its source. */
  operation: Operation
  /** The records that the caller may read. */
  scope?: Where
}

export interface LoadedRecord {
  id: unknown
  record: DataRecord
}

export type RelatedGet =
  /** A filter or a sort goes through the relationship. No record is loaded, so the policy must pass for all. */
  | { purpose: 'filter' }
  | {
    /**
     * - `include`: the records are sent. One that is denied fails the request, and `beforeRead` runs for each.
     * - `unlink`: the records are about to lose their link. One that is denied fails the request.
     * - `reference`: a body names the records. One that is denied is left out, so that it looks like a missing one.
     */
    purpose: 'include' | 'unlink' | 'reference'
    /** Loads the records, within the scope. */
    load: (read: AuthorizedRead) => MaybePromise<LoadedRecord[]>
  }

/** Applies the roles, the scope and the policy of the target's `get`. Returns the records that passed. */
export async function authorizeRelatedGet(
  request: RequestContext,
  target: Resource,
  get: RelatedGet,
): Promise<AuthorizedRead & { records: LoadedRecord[] }> {
  const operation = new Operation(request, target, 'get')
  const omitsDenied = get.purpose === 'reference'
  if (!omitsDenied) checkRoles(operation)
  else if (!hasRoles(operation)) return { operation, scope: { or: [] }, records: [] }

  if (get.purpose === 'filter' && !await passesPolicyForAllRecords(operation)) throw accessDenied(operation)
  const scope = await relatedScopeOf(operation)
  const loaded = get.purpose === 'filter' ? [] : await get.load({ operation, scope })

  const runsHook = get.purpose === 'include' && hasHook(operation, 'beforeRead')
  if (!runsHook && !hasPolicy(ruleOf(operation))) return { operation, scope, records: loaded }
  const records: LoadedRecord[] = []
  for (const { id, record } of loaded) {
    const reading = operation.forEntity('get', record, id)
    if (await passesPolicy(reading)) records.push({ id, record })
    else if (!omitsDenied) throw accessDenied(reading)
    if (runsHook) await runHooks(reading.with({ entity: deepCopy(record) }), 'beforeRead')
  }
  return { operation, scope, records }
}

/** Applies the roles, the policy, `beforeList` and the scope of `list`. The hook's edits are in `operation.query`. */
export async function authorizeList(request: RequestContext, target: Resource, query?: Query): Promise<AuthorizedRead> {
  const operation = new Operation(request, target, 'list')
  if (query) operation.query = query
  checkRoles(operation)
  await checkPolicy(operation)
  if (hasHook(operation, 'beforeList')) await runBeforeList(operation)
  return { operation, scope: await relatedScopeOf(operation) }
}

/** The related records that a filter, a sort or a rollup may take into account. */
export async function authorizeRelatedFilter(
  request: RequestContext,
  access: RelatedAccess,
): Promise<Where | undefined> {
  const target = request.app.resources[access.resource]!
  if (access.operation === 'get') return (await authorizeRelatedGet(request, target, { purpose: 'filter' })).scope
  const { operation, scope } = await authorizeList(request, target)
  return allOf(scope, operation.query.where)
}
