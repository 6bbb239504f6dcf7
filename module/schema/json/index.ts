import type { Schema, StandardResult } from '../../api/schema.js'
import { checkJsonSchema, compileJsonSchema } from '../../engine/index.js'
import type { Checked, JsonSchemaCheck } from '../../protocol/validate.js'
import { stepsOf } from '../../utils/pointer.js'
import { isFields } from '../outcome.js'
import type { CompiledSchema, Fields, Outcome } from '../types.js'
import { schemaText } from './text.js'
import type { Described } from './types.js'

/** A registered symbol, since a bundler may give an app two copies of this file. */
const WRITTEN = Symbol.for('hydro.jsonSchema')

type Wrapped = Schema & { [WRITTEN]: unknown }

/**
 * Makes a schema of JSON Schema 2020-12, a TypeBox type, or the output of `z.toJSONSchema`. The engine validates it.
 * It is compiled when the server starts.
 */
export function jsonSchema<const S extends object>(schema: S): Schema<Described<S, 'input'>, Described<S, 'output'>>
export function jsonSchema<Input, Output>(schema: object): Schema<Input, Output>
export function jsonSchema(schema: object): Schema {
  let compiled: CompiledSchema | undefined
  function validate(value: unknown): StandardResult {
    const outcome = (compiled ??= compileJson(wrapped)).parse(value) as Outcome
    const issues = outcome.violations.map(({ propertyPath, ...issue }) => ({ ...issue, path: stepsOf(propertyPath) }))
    return issues.length > 0 ? { issues } : { value: outcome.value }
  }
  const wrapped: Wrapped = { '~standard': { version: 1, vendor: 'hydro', validate }, [WRITTEN]: schema }
  return wrapped
}

export function isJsonSchema(schema: Schema): schema is Wrapped {
  return WRITTEN in schema
}

export function compileJson(schema: Wrapped): CompiledSchema {
  const { id, input, output, hasRules } = compileJsonSchema(schemaText(schema[WRITTEN]))
  const check = (what: JsonSchemaCheck, value: unknown): Outcome => finish(checkJsonSchema(id, what, value))

  function checkMerged(update: unknown, stored: unknown, omit: readonly string[]): Outcome {
    const { value, violations } = check({ merged: [...omit] }, [update, stored])
    if (!isFields(value)) return { value: update, violations }
    // The update's own values are kept, because the server may have set some that JSON can't hold.
    const entries = Object.entries(value)
      .map(([key, added]) => [key, Object.hasOwn(update as Fields, key) ? (update as Fields)[key] : added])
    return { value: Object.fromEntries(entries), violations }
  }

  return {
    description: { rules: [{ jsonSchema: id }], input, output },
    delegated: [],
    finish,
    parse: value => check('whole', value),
    parserOf: fields => record => check({ fields }, record),
    ...hasRules && { checkMerged },
  }
}

function finish({ value, pending }: Checked): Outcome {
  const work = pending?.work
  return { value, violations: typeof work === 'object' && 'refused' in work ? work.refused : [] }
}
