/** A write may not leave a record outside the caller's scope. */
import { ForbiddenError } from '../../api/errors.js'
import type { Where } from '../../protocol/filter.js'
import { scopeOf } from '../access/scope.js'
import { Operation } from '../context/operation.js'
import { addToGroup, sameKey } from '../values/records.js'
import { matching, ownFieldsOf } from '../values/where.js'
import type { Step } from './step.js'

/** Before the write, for a source that can't roll back. It checks as much of the scope as can be known in advance. */
export async function checkWillBeInScope(operation: Operation): Promise<void> {
  const scope = await scopeOf(operation)
  const { entity, input } = operation
  const record = { ...entity, ...input }
  for (const condition of scope ? ('and' in scope ? scope.and : [scope]) : []) {
    const fields = ownFieldsOf(condition)
    if (!fields && entity && !await staysRelated(operation, condition)) throw outOfScope(operation)
    // A missing field may be null, or one that the provider never returns. If the loaded record meets the condition
    // without the field, it is just null.
    const isKnown =
      fields && (fields.every(field => field in record) || (entity && matching([entity], condition).length > 0))
    if (isKnown && matching([record], condition).length === 0) throw outOfScope(operation)
  }
}

/** After the writes and before the commit: reads the records again, within the scope. */
export async function checkStillInScope(steps: readonly Step[]): Promise<void> {
  const stepsByScope = new Map<Where, Step[]>()
  for (const step of steps) {
    const scope = step.operation.name === 'delete' ? undefined : await scopeOf(step.operation)
    if (scope) addToGroup(stepsByScope, scope, step)
  }
  for (const [where, group] of stepsByScope) {
    const { operation } = group[0]!
    const ids = [...new Set(group.map(step => step.idRef.id))]
    if (ids.includes(undefined)) throw outOfScope(operation)
    const inScope = await operation.resource.source.getMany(operation, ids, { where, fields: [] })
    if (inScope.size < ids.length) throw outOfScope(operation)
  }
}

/** For a condition through a relationship. If a foreign key changes and the outcome can't be known, returns false. */
async function staysRelated({ request, resource, input, entity }: Operation, condition: Where): Promise<boolean> {
  const changedKeys = resource.foreignKeys
    .map(([field]) => field)
    .filter(field => field in input! && !sameKey(input![field], entity![field]))
  if (changedKeys.length === 0) return true
  if (!('relation' in condition)) return false
  const { link, target } = resource.relationships.get(condition.relation)!
  if (link.kind !== 'belongsTo' || !changedKeys.includes(link.foreignKey)) return true
  const id = input![link.foreignKey]
  if (id == null) return false
  return (await target.source.getMany(new Operation(request, target, 'get'), [id], { where: condition.some })).size > 0
}

export function outOfScope({ resource }: Operation): ForbiddenError {
  return new ForbiddenError(`The ${resource.name} would be outside the records that you have access to.`)
}
