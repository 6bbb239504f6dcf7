/** The size of a value, without building its JSON or a copy. A shared object counts each time that it appears. */
import type { ReadBudget } from '../../store/index.js'
import { MEMBER_BYTES, OBJECT_BYTES } from '../../utils/memory.js'
import { isPlainObject } from './records.js'

const MAX_DEPTH = 500

interface Weights {
  container: number
  member: number
  character: number
}

const JSON_TEXT: Weights = { container: 1, member: 1, character: 1 }
// A copy shares its strings with the original.
const COPY: Weights = { container: OBJECT_BYTES, member: MEMBER_BYTES, character: 0 }

/** The least that the value takes as JSON. Counting stops once it is over `limit`. */
export function minimumJsonBytes(value: unknown, limit: number): number {
  return limit - subtract(value, limit, JSON_TEXT, 0)
}

/** Charges a request for the memory that a deep copy of the value takes. Throws a 400 if that is too much. */
export function chargeForCopy(budget: ReadBudget | undefined, value: unknown): void {
  budget?.charge(budget.remaining - subtract(value, budget.remaining, COPY, 0))
}

function subtract(value: unknown, remaining: number, weights: Weights, depth: number): number {
  if (typeof value === 'string') return remaining - value.length * weights.character
  if (typeof value !== 'object' || value === null) return remaining
  if (depth > MAX_DEPTH) throw new Error('The answer refers to itself, or is nested too deep.')
  remaining -= weights.container
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && remaining >= 0; at++) {
      remaining = subtract(value[at], remaining - weights.member, weights, depth + 1)
    }
  } else if (isPlainObject(value) && !value.toJSON) {
    for (const key in value) {
      if (remaining < 0) break
      const member = value[key]
      if (member === undefined) continue
      // Most members are scalars, and every answer passes through here.
      const characters = key.length + (typeof member === 'string' ? member.length : 0)
      remaining -= weights.member + characters * weights.character
      if (typeof member === 'object') remaining = subtract(member, remaining, weights, depth + 1)
    }
  }
  return remaining
}
