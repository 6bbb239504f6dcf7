/** The last checks on a draft before any of it is written. */
import { ForbiddenError, ValidationError, withoutStack } from '../../api/errors.js'
import { checkPolicy, hasPolicy, passesRule, ruleOf } from '../access/rules.js'
import type { DataRecord } from '../values/records.js'
import type { Draft } from './draft.js'
import type { Step } from './step.js'

declare const checked: unique symbol

/** Steps that are valid and authorised. `executeWrite` takes no others. */
export type CheckedSteps = readonly Step[] & { readonly [checked]: true }

/**
 * Invalid input is reported first, so that policies see only valid input. The checks that involve stored records come
 * after the policies, so that their errors reveal nothing to a caller who may not write.
 */
export async function checkDraft(draft: Draft): Promise<CheckedSteps> {
  throwViolations(draft)
  for (const { operation, guardedFields, path } of draft.request.trusted ? [] : draft.steps) {
    if (hasPolicy(ruleOf(operation))) await checkPolicy(operation)
    for (const field of guardedFields) {
      if (await passesRule(operation, operation.resource.model.writeRules[field])) continue
      throw new ForbiddenError(`You may not write "${field}"${path && ` of the record at ${path}`}.`)
    }
  }

  // A record that the body updates twice is checked with its earlier changes applied.
  const changed = new Map<string, DataRecord>()
  for (const { operation, unvalidatedKeys, path, idRef } of draft.steps) {
    const checkMerged = operation.resource.schema?.checkMerged
    if (!checkMerged || operation.name !== 'update') continue
    const key = `${operation.resource.model.id}:${String(idRef.id)}`
    const stored = changed.get(key) ?? operation.entity
    const { value, violations } = await checkMerged(operation.input, stored, unvalidatedKeys)
    if (stored) changed.set(key, { ...stored, ...(value as DataRecord) })
    draft.addViolations(path, violations)
    operation.input = value as DataRecord
  }
  throwViolations(draft)
  return draft.steps as readonly Step[] as CheckedSteps
}

/** Throws a 422 if the draft has any violation. */
export function throwViolations({ violations, request }: Draft): void {
  if (violations.length === 0) return
  // A nested record is validated by its own schema and perhaps by its parent's too, which may report the same thing.
  const distinct = new Map(violations.map(violation => [`${violation.propertyPath} ${violation.message}`, violation]))
  const error = (): Error => new ValidationError([...distinct.values()])
  throw request.trusted ? error() : withoutStack(error)
}
