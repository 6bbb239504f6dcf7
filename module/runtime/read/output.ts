import type { Schema } from '../../api/schema.js'
import { compileSchema } from '../../schema/index.js'
import type { RequestContext } from '../context/operation.js'
import { copyOrigins } from '../context/origins.js'

/** Checks what the app's code gives against its schema. A mismatch is the app's mistake, and so a 500. */
export async function validateOutput(
  { app }: RequestContext,
  schema: Schema,
  output: unknown,
  label: string,
): Promise<unknown> {
  const { value, violations } = await compileSchema(schema).parse(output)
  if (violations.length > 0) {
    const problems = violations.map(({ propertyPath, message }) => `${propertyPath || 'the value'}: ${message}`)
    throw new Error(`${label} doesn't match its schema. ${problems.join('; ')}`)
  }
  if (app.hasRestrictedFields) copyOrigins(output, value)
  return value
}
