import { isFields } from '../outcome.js'

/** The keys under which TypeBox keeps the functions of a refinement, a codec or a transform. */
const FUNCTIONS = ['~refine', '~codec', Symbol.for('TypeBox.Transform')]

/** A schema as JSON. It throws for a part that JSON would lose, since that part would go unchecked. */
export function schemaText(schema: unknown): string {
  // The output of `z.toJSONSchema` has a `~standard` too, which isn't enumerable.
  const isLibrarys = isFields(schema) && ('_zod' in schema || '_def' in schema || Object.keys(schema).includes('~standard'))
  if (!isFields(schema) || isLibrarys) {
    throw new Error('jsonSchema() takes a JSON Schema as an object. Another library\'s schema needs no wrapping')
  }
  return JSON.stringify(schema, (key, value: unknown) => {
    const refuse = (what: string): never => {
      throw new Error(`the JSON Schema has ${what}${key && ` under "${key}"`}, which the engine can't use`)
    }
    if (value instanceof RegExp) return /^u?$/.test(value.flags) ? value.source : refuse('a pattern with flags')
    if (isFields(value) && FUNCTIONS.some(name => name in value)) refuse('a refinement or a transform')
    if (typeof value === 'function' || typeof value === 'bigint') refuse(`a ${typeof value}`)
    if (typeof value === 'number' && !Number.isFinite(value)) refuse(String(value))
    return value
  })
}
