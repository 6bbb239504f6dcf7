/** `{ views: { $inc: 1 } }`. The record is locked by the time that the amount is added, so no increment is lost. */
import { ForbiddenError } from '../../api/errors.js'
import { pointer } from '../../utils/pointer.js'
import { isReadableOn } from '../access/fields.js'
import type { DataRecord } from '../values/records.js'
import type { Draft } from './draft.js'
import type { Step } from './step.js'

/** Puts the resulting numbers in the step's input, for policies and hooks to see. */
export async function applyIncrements(
  draft: Draft,
  step: Step,
  amounts: Record<string, number | string>,
): Promise<void> {
  const { operation, path, idRef } = step
  const { resource, entity } = operation
  for (const [field, amount] of Object.entries(amounts)) {
    if (!entity) return draft.addViolation(path + pointer(field), 'not_writable', '$inc needs a record that can be read')
    // Whether the result is accepted would reveal the stored number.
    if (!await isReadableOn(operation, entity, field)) {
      throw new ForbiddenError(`You may not read "${field}"${path && ` of the record at ${path}`}, so you can't use $inc on it.`)
    }
    // A body may name one record twice.
    const key = `${resource.model.id}:${String(idRef.id)}:${field}`
    const stored = (draft.incremented.get(key) ?? entity[field] ?? 0) as number | bigint | string
    const result = typeof amount === 'string' ? BigInt(stored) + BigInt(amount) : decimalSum(Number(stored), amount)
    draft.incremented.set(key, operation.input![field] = result)
  }
  step.incremented = Object.keys(amounts)
}

/** Adds numbers as the decimals that they are written as, so that 0.1 and 0.2 make 0.3. */
function decimalSum(left: number, right: number): number {
  const placesOf = (number: number): number => {
    const [digits = '', exponent] = number.toExponential().split('e')
    return (digits.split('.')[1]?.length ?? 0) - Number(exponent)
  }
  const places = Math.max(placesOf(left), placesOf(right))
  // `toFixed` takes no more than 100 places.
  return places > 0 && places <= 100 ? Number((left + right).toFixed(places)) : left + right
}

/** Validates the resulting numbers. They depend on the stored record, so this comes after the policies. */
export async function checkIncrements(draft: Draft, { operation, path, incremented = [] }: Step): Promise<void> {
  const { resource, entity, input } = operation
  const { value, violations } = await resource.schema!.parserOf(incremented)({ ...entity, ...input })
  if (violations.length > 0) return draft.addViolations(path, violations)
  // The field may belong to another option of a union. It is then dropped, as a plain number would be.
  for (const field of incremented) if ((value as DataRecord)[field] === undefined) delete input![field]
}
