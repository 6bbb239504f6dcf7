import type { Schema, StandardIssue } from '../../api/schema.js'
import type { Layout, Validate } from '../record.js'
import type { JsonSchema } from '../types.js'

export type Side = 'input' | 'output'

/** What is known of one library beyond the Standard Schema interface. */
export interface Library {
  describe: (schema: Schema, side: Side) => JsonSchema | undefined
  /** What to add to a schema that can't be described. */
  advice?: string
  /** The issue's message without the rejected value. */
  word?: (issue: StandardIssue) => string
  layout?: (schema: Schema, validator: (schema: Schema) => Validate) => Layout | undefined
}

type Converters = Record<Side, (options: { target: string, libraryOptions?: object }) => JsonSchema>

/** Asks a schema that implements Standard JSON Schema. */
export function standardJsonSchema(schema: Schema, side: Side, libraryOptions?: object): JsonSchema | undefined {
  const converters = (schema['~standard'] as { jsonSchema?: Converters }).jsonSchema
  if (!converters) return undefined
  const { $schema, ...described } = converters[side]({ target: 'draft-2020-12', libraryOptions })
  return described
}
