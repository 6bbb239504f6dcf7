/** A write may not leave a record outside the caller's scope. */
import { ForbiddenError } from '../../api/errors.js'
import type { Where } from '../../protocol/filter.js'
import { matching, ownFieldsOf } from '../filters.js'
import { scopeOf } from '../pipeline/access.js'
import { Call } from '../pipeline/call.js'
import { sameKey } from '../records.js'
import type { Step } from './step.js'

function outOfScope(call: Call): ForbiddenError {
  return new ForbiddenError(`The ${call.resource} would be outside the records that you have access to.`)
}

/** A processor with no transaction can't take an update back, so the answer is worked out first where it can be. */
export async function checkWillBeInScope(call: Call): Promise<void> {
  const scope = await scopeOf(call)
  const record = { ...call.entity, ...call.input }
  for (const part of scope ? ('and' in scope ? scope.and : [scope]) : []) {
    const fields = ownFieldsOf(part)
    if (!fields && call.entity && !await staysRelated(call, part)) throw outOfScope(call)
    // A provider may keep a field to itself. If the record as it is meets the condition, that isn't the case.
    const canTell =
      fields && (fields.every(field => field in record) || (call.entity && matching([call.entity], part).length > 0))
    if (canTell && matching([record], part).length === 0) throw outOfScope(call)
  }
}

/** For a condition through a relationship. Where a key changes and the outcome can't be told, the answer is no. */
async function staysRelated({ visit, target, input, entity }: Call, condition: Where): Promise<boolean> {
  const moved = target.foreignKeys
    .map(([field]) => field)
    .filter(field => field in input! && !sameKey(input![field], entity![field]))
  if (moved.length === 0) return true
  if (!('relation' in condition)) return false
  const { link, to } = target.relationships.get(condition.relation)!
  if (link.kind !== 'belongsTo' || !moved.includes(link.foreignKey)) return true
  const id = input![link.foreignKey]
  return id != null && (await to.source.getMany(new Call(visit, to, 'get'), [id], { rows: condition.some })).size > 0
}

export async function checkStillInScope(steps: Step[]): Promise<void> {
  const groups = new Map<Where, Step[]>()
  for (const step of steps) {
    const scope = step.call.operation === 'delete' ? undefined : await scopeOf(step.call)
    if (scope && !groups.get(scope)?.push(step)) groups.set(scope, [step])
  }
  for (const [rows, group] of groups) {
    const { call } = group[0]!
    const ids = [...new Set(group.map(step => step.anchor.id))]
    if (ids.includes(undefined) || (await call.target.source.getMany(call, ids, { rows })).size < ids.length) {
      throw outOfScope(call)
    }
  }
}
