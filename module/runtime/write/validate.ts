/** Runs the schema's library on the records of a write plan. */
import type { Member, RecordPlan } from '../../protocol/write.js'
import { MAX_VIOLATIONS } from '../../schema/index.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { hasRoles } from '../access/rules.js'
import type { Resource } from '../app/resource.js'
import { Operation, type RequestContext } from '../context/operation.js'
import { type DataRecord, isPlainObject } from '../values/records.js'
import { type RestrictedOutcome, validateRestricted } from './restrictions.js'

/** What `validateAhead` found. An error is kept until the record's turn, so that a 404 or a 403 still comes first. */
const results = new WeakMap<RecordPlan, RestrictedOutcome | { error: unknown }>()

/** `known` holds the foreign keys that the server sets, for the refinements of a new record to see. */
export function validateRecord(
  { schema, model }: Resource,
  plan: RecordPlan,
  partial: boolean,
  known: DataRecord,
): MaybePromise<RestrictedOutcome> {
  const { checked, omit = [], restrictions } = plan
  if (!schema) return { value: {}, violations: [] }
  const result = checked!.pending && results.get(plan)
  if (result && 'error' in result) throw result.error
  if (result) return result

  const options = { partial, omit, known }
  // An update outputs only the keys that were sent, so `checkDraft` has the rest of its restrictions.
  if (!restrictions || partial || !isPlainObject(checked!.value)) return schema.finish(checked!, options)
  const validate = (value: DataRecord) => schema.finish({ ...checked!, value }, options)
  return validateRestricted(checked!.value, validate, { schema, fieldNames: model.fieldNames, restrictions })
}

/** The validated values of a record, if they are known without running the schema's library now. */
export function validatedValues(plan: RecordPlan): DataRecord | undefined {
  const result = plan.checked?.pending ? results.get(plan) : { value: plan.checked?.value, violations: [] }
  return result && 'value' in result && result.violations.length === 0 && isPlainObject(result.value)
    ? result.value
    : undefined
}

/**
 * Validates records and all that is nested in them before any lock is taken, because a schema may do slow work, such as
 * hashing a password. A plan with an `id` is an update.
 */
export async function validateAhead(request: RequestContext, resource: Resource, plans: RecordPlan[]): Promise<void> {
  let violations = 0
  const mayWrite = new Map<string, boolean>()

  async function validateTree(resource: Resource, plan: RecordPlan, parentKeys: DataRecord): Promise<void> {
    const known = { ...parentKeys }
    for (const { relationship, members } of plan.links ?? []) {
      const { link, target } = resource.relationships.get(relationship)!
      if (link.kind === 'belongsTo' && members[0]?.id) known[link.foreignKey] = members[0].id.value
      const ownsKey = plan.id && (link.kind === 'hasOne' || link.kind === 'hasMany')
      for (const member of members) {
        if (isAllowed(target, member)) {
          await validateTree(target, member, ownsKey ? { [link.foreignKey]: plan.id!.value } : {})
        }
      }
    }
    if (!plan.checked?.pending || violations >= MAX_VIOLATIONS) return
    try {
      const outcome = await validateRecord(resource, plan, plan.id !== undefined, known)
      violations += outcome.violations.length
      results.set(plan, outcome)
    } catch (error) {
      violations = MAX_VIOLATIONS
      results.set(plan, { error })
    }
  }

  /** The schema of a nested record never runs for a caller who lacks the roles to write it. */
  function isAllowed(target: Resource, member: Member): member is Member & RecordPlan {
    if (member.kind !== 'record') return false
    const name = member.id ? 'update' : 'create'
    const key = `${target.model.id}:${name}`
    if (!mayWrite.has(key)) mayWrite.set(key, hasRoles(new Operation(request, target, name)))
    return mayWrite.get(key)!
  }

  for (const plan of plans) if (plan.links || plan.checked?.pending) await validateTree(resource, plan, {})
}
