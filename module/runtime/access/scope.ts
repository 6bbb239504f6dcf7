/** Scopes: the conditions that limit a caller to some of a resource's records. */
import type { Filter } from '../../api/filter.js'
import type { Where } from '../../protocol/filter.js'
import type { Resource } from '../app/resource.js'
import { parseServerFilter } from '../app/server-filter.js'
import type { Operation } from '../context/operation.js'
import { isPlainObject } from '../values/records.js'
import { allOf } from '../values/where.js'
import { noteAccessDecision } from './rules.js'

/** Whether `auth.scope` applies to the operation. */
export function hasScope({ request, resource }: Operation): boolean {
  return Boolean(resource.definition.auth?.scope) && !request.trusted
}

/** The condition that `auth.scope` gives this caller. It is computed once per request, resource and operation. */
export function scopeOf(operation: Operation): Promise<Where | undefined> | undefined {
  if (!hasScope(operation)) return undefined
  const { request: { scopes }, resource, name } = operation
  noteAccessDecision(operation)
  const key = `${resource.model.id}:${name}`
  let scope = scopes.get(key)
  if (!scope) {
    const compute = resource.definition.auth!.scope!
    scopes.set(key, scope = Promise.resolve(compute(operation.ctx)).then(answer => parseScope(resource, answer)))
  }
  return scope
}

/**
 * The scope of a resource that is reached through another. It includes the operation's default filter, which a root
 * operation gets through its parameters instead.
 */
export async function relatedScopeOf(operation: Operation): Promise<Where | undefined> {
  const { request, resource, name } = operation
  const filter = request.trusted ? undefined : resource.definition.defaults?.[name]?.filter
  return allOf(await scopeOf(operation), filter && parseServerFilter(resource, filter, 'The default filter'))
}

function parseScope(resource: Resource, answer: Filter | boolean): Where | undefined {
  if (typeof answer === 'boolean') return answer ? undefined : { or: [] }
  if (isPlainObject(answer)) return parseServerFilter(resource, answer, 'The scope')
  throw new Error(`The scope of ${resource.name} must give a filter, true or false, and it gave ${typeof answer}.`)
}
