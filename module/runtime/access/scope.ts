/** Scopes: the conditions that limit a caller to some of a resource's records. */
import type { Filter } from '../../api/filter.js'
import type { Where } from '../../protocol/filter.js'
import type { Resource } from '../app/resource.js'
import { rollupUses } from '../app/rollup-uses.js'
import { parseServerFilter } from '../app/server-filter.js'
import type { Operation } from '../context/operation.js'
import { isPlainObject } from '../values/records.js'
import { allOf } from '../values/where.js'
import { noteAccessDecision } from './rules.js'

/** Whether `auth.scope` applies to the operation. */
export function hasScope({ request, resource }: Operation): boolean {
  return Boolean(resource.definition.auth?.scope) && !request.trusted && !request.ignoresRules
}

/** The condition that `auth.scope` gives this caller. It is computed once per request, resource and operation. */
export function scopeOf(operation: Operation): Promise<Where | undefined> | undefined {
  // A caller can restore just the records that they could have deleted.
  if (operation.resource.restores(operation.name)) return relatedScopeOf(operation.forOperation('delete', operation.id))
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
  const where = parseCondition(resource, answer, 'The scope')
  const [use] = rollupUses(resource.engine.model, resource.model.id, { where })
  if (!use) return where
  throw new Error(
    `The scope of ${resource.name} names the computed field "${use.field}", which counts only what the caller sees. `
    + 'Filter through its relationship instead.',
  )
}

/** Reads what one of the app's functions gave as a condition. `label` names that function in an error. */
export function parseCondition(resource: Resource, answer: Filter | boolean, label: string): Where | undefined {
  if (typeof answer === 'boolean') return answer ? undefined : { or: [] }
  if (isPlainObject(answer)) return parseServerFilter(resource, answer, label)
  throw new Error(`${label} of ${resource.name} must give a filter, true or false, and it gave ${typeof answer}.`)
}
