/** The last checks on a draft before any of it is written. */
import { isDeepStrictEqual } from 'node:util'
import { ForbiddenError, ValidationError, withoutStack } from '../../api/errors.js'
import { checkPolicy, hasPolicy, passesRule, ruleOf } from '../access/rules.js'
import type { DataRecord } from '../values/records.js'
import type { Draft } from './draft.js'
import { checkSentKeys } from './foreign-keys.js'
import { checkIncrements } from './increments.js'
import { validateRestricted } from './restrictions.js'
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
  if (draft.isTruncated) throw new Error('The schema accepts values that the engine found invalid.')
  draft.keepMovedOrphans()
  for (const step of draft.steps) if (needsAuthorization(step)) await authorizeStep(step)

  for (const step of draft.steps) if (step.incremented && !draft.isFull) await checkIncrements(draft, step)
  throwViolations(draft)
  // A record that the body updates twice is checked with its earlier changes applied.
  const changed = new Map<string, DataRecord>()
  for (const step of draft.steps) {
    const { operation, idRef } = step
    if (!operation.resource.schema?.checkMerged || operation.name !== 'update' || draft.isFull) continue
    const key = `${operation.resource.model.id}:${String(idRef.id)}`
    const stored = changed.get(key) ?? operation.entity
    await checkWithStored(draft, step, stored)
    if (stored) changed.set(key, { ...stored, ...operation.input })
  }
  throwViolations(draft)
  return draft.steps as readonly Step[] as CheckedSteps
}

export function needsAuthorization({ operation, guardedFields }: Step): boolean {
  return !operation.request.trusted && (guardedFields.length > 0 || hasPolicy(ruleOf(operation)))
}

/** Runs the policy of the step's operation, and the write rules of the fields that it sets. */
export async function authorizeStep({ operation, guardedFields, path }: Step): Promise<void> {
  if (hasPolicy(ruleOf(operation))) await checkPolicy(operation)
  for (const field of guardedFields) {
    if (await passesRule(operation, operation.resource.model.writeRules[field])) continue
    throw new ForbiddenError(`You may not write "${field}"${path && ` of the record at ${path}`}.`)
  }
}

/** Validates an update together with the stored record. That may change the input, which is then checked again. */
async function checkWithStored(draft: Draft, step: Step, stored: DataRecord | undefined): Promise<void> {
  const { operation, unvalidatedKeys, restrictions, path } = step
  const { schema, model: { fieldNames } } = operation.resource
  const sent = { ...operation.input }
  const validate = (input: unknown) => schema!.checkMerged!(input, stored, unvalidatedKeys)
  const { value, violations } = restrictions
    ? await validateRestricted(
        sent,
        validate,
        { schema: schema!, fieldNames, restrictions: { ...restrictions, guarded: [] } },
      )
    : await validate(operation.input)
  draft.addViolations(path, violations)
  const input = operation.input = value as DataRecord
  if (violations.length > 0 || operation.request.trusted || isDeepStrictEqual(input, sent)) return

  // A record that changes to another option of a union loses the fields of the old one, which is a write of each.
  for (const field of Object.keys(input).filter(field => !(field in sent))) {
    if (restrictions?.blocked.includes(field) || restrictions?.unlisted.includes(field)) delete input[field]
    else if (restrictions?.guarded.includes(field)) step.guardedFields.push(field)
  }
  await checkSentKeys(
    draft,
    step,
    Object.fromEntries(Object.entries(input).filter(([key, value]) => value !== sent[key])),
  )
  if (needsAuthorization(step)) await authorizeStep(step)
}

/** Throws a 422 if the draft has any violation. */
export function throwViolations({ violations, request }: Draft): void {
  if (violations.length === 0) return
  // A nested record is validated by its own schema and perhaps by its parent's too, which may report the same thing.
  const distinct = new Map(violations.map(violation => [`${violation.propertyPath} ${violation.message}`, violation]))
  const error = (): Error => new ValidationError([...distinct.values()])
  throw request.trusted ? error() : withoutStack(error)
}
