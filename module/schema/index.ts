import type { Schema } from '../api/schema.js'
import { compileJson, isJsonSchema } from './json/index.js'
import { compileStandard } from './standard/index.js'
import type { CompiledSchema } from './types.js'
import { isZod4 } from './zod/def.js'
import { compileZod } from './zod/index.js'
import { newerZodWarning } from './zod/version.js'

export { jsonSchema } from './json/index.js'
export { MAX_VIOLATIONS } from './outcome.js'
export type { CompiledSchema, Outcome } from './types.js'

const compiled = new WeakMap<object, CompiledSchema>()

/** Splits a schema into what the engine checks and what its own library does. No library is ever imported. */
export function compileSchema(schema: unknown): CompiledSchema {
  if (!isSchema(schema)) throw new Error(refusal(schema))
  let result = compiled.get(schema)
  if (!result) compiled.set(schema, result = compile(schema))
  return result
}

function compile(schema: Schema): CompiledSchema {
  if (isJsonSchema(schema)) return compileJson(schema)
  const warning = newerZodWarning(schema)
  return { ...isZod4(schema) ? compileZod(schema, warning !== undefined) : compileStandard(schema), warning }
}

function isSchema(value: unknown): value is Schema {
  return typeof (value as Partial<Schema> | undefined)?.['~standard']?.validate === 'function'
}

function refusal(value: unknown): string {
  if (typeof value === 'object' && value !== null) {
    if ('_def' in value) return 'this version of Zod is too old. Install Zod 4, or 3.24 at least'
    if (Object.values(value).some(isSchema)) return 'this is a plain object of fields. Wrap it, as in z.object({ … })'
    if (['type', '$ref', 'anyOf', 'oneOf', 'allOf'].some(keyword => keyword in value)) {
      return 'this looks like JSON Schema. Wrap it, as in jsonSchema({ … })'
    }
  }
  return 'this is not a schema. Pass one from Zod, such as z.object({ … }), or any other Standard Schema'
}
