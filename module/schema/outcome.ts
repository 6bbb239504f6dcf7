import type { StandardIssue, StandardResult } from '../api/schema.js'
import type { Violation } from '../protocol/problem.js'
import { pointer } from '../utils/pointer.js'
import type { Fields, Outcome } from './types.js'

/** As many as the engine reports. */
export const MAX_VIOLATIONS = 100

export function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function outcomeOf(result: StandardResult, word = (issue: StandardIssue) => issue.message): Outcome {
  if (!result.issues) return { value: result.value, violations: [] }
  const violations: Violation[] = []
  for (const issue of result.issues) {
    const { code, type } = issue as { code?: unknown, type?: unknown }
    let propertyPath = ''
    for (const step of issue.path ?? []) propertyPath += pointer(typeof step === 'object' ? step.key : step)
    violations.push({ propertyPath, message: word(issue), code: String(code ?? type ?? 'custom') })
    if (violations.length === MAX_VIOLATIONS) break
  }
  // A refusal without issues must not read as success.
  if (!violations.length) violations.push({ propertyPath: '', message: 'Invalid input', code: 'custom' })
  return { value: undefined, violations }
}
