import type { Violation } from '../protocol/problem.js'
import type { Checked, Rule } from '../protocol/validate.js'
import type { MaybePromise } from '../utils/maybe.js'

export type Fields = Record<string, unknown>
export type JsonSchema = Record<string, unknown>

/** `value` means nothing unless `violations` is empty. */
export interface Outcome {
  value: unknown
  violations: Violation[]
}

export interface FinishOptions {
  partial: boolean
  omit: readonly string[]
  /** Omitted values that the server has, for object-level rules to see. */
  known?: Fields
}

export interface CompiledSchema {
  /** The engine's rules, and JSON Schemas of what is sent and of what validation gives. */
  description: { rules: Rule[], input: JsonSchema | null, output: JsonSchema | null }
  /** What the schema's library decides instead of the engine, and why. The whole value is the field `''`. */
  delegated: { field: string, reason: string }[]
  hasBigInts?: boolean
  /** What to add, if the library can't describe the schema. */
  undescribed?: string
  /** What to tell the developer at start-up, once for all schemas. */
  warning?: string
  /** Completes the engine's check. Synchronous unless the schema is async. */
  finish: (checked: Checked, options: FinishOptions) => MaybePromise<Outcome>
  /** Present if a PATCH must also be checked against the stored record. Its `value` is the input to use. */
  checkMerged?: (input: unknown, stored: unknown, omit: readonly string[]) => MaybePromise<Outcome>
  /** Makes a function that validates only these keys of a record. The record's other keys may be anything. */
  parserOf: (keys: string[]) => (record: Fields) => MaybePromise<Outcome>
  /** Validates a JavaScript value. */
  parse: (value: unknown) => MaybePromise<Outcome>
}
