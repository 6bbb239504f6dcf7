import { errorFor } from '../api/errors.js'
import type { HydroError } from '../api/errors.js'
import type { Problem } from '../protocol/problem.js'

/** Opens the envelope of an engine call that bad input can fail: gives its value, or throws its problem. */
export function open<T>(text: string): T {
  const answer = JSON.parse(text) as { ok: T, problem?: Problem }
  if (answer.problem) throw errorFor(answer.problem)
  return answer.ok
}

/** The error for a problem that the engine has worded. */
export function errorFrom(text: string): HydroError {
  return errorFor(JSON.parse(text) as Problem)
}
