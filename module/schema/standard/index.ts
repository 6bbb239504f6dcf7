import type { Schema } from '../../api/schema.js'
import { after } from '../../utils/maybe.js'
import { outcomeOf } from '../outcome.js'
import { recordChecks, type Validate } from '../record.js'
import type { CompiledSchema, JsonSchema } from '../types.js'
import { arktype } from './arktype.js'
import { reviveDates } from './dates.js'
import { type Library, type Side, standardJsonSchema } from './library.js'
import { valibot } from './valibot.js'
import { zod3 } from './zod3.js'

const OTHER: Library = { describe: standardJsonSchema }

/** A schema that its own library validates whole. The engine only checks the JSON and drops omitted keys. */
export function compileStandard(schema: Schema): CompiledSchema {
  const { vendor } = schema['~standard']
  const library = vendor === 'zod' && !('_zod' in schema) ? zod3 : { valibot, arktype }[vendor] ?? OTHER

  let undescribed = library.advice
    ?? `Add Standard JSON Schema (~standard.jsonSchema) to this schema from "${vendor}", or use Zod.`
  function describe(side: Side): JsonSchema | null {
    try {
      return library.describe(schema, side) ?? null
    } catch (error) {
      undescribed = `Change the part of the schema that ${vendor} can't write as JSON Schema: ${(error as Error).message}`
      return null
    }
  }
  const input = describe('input')
  const output = input && (describe('output') ?? {})

  const hasDates = JSON.stringify(input).includes('"x-hydro-date"')
  const validator = (variant: Schema): Validate => value => after(
    variant['~standard'].validate(hasDates ? reviveDates(value, input!) : value),
    result => outcomeOf(result, library.word),
  )
  const record = recordChecks(validator(schema), output, library.layout?.(schema, validator))

  // JSON Schema doesn't tell whether unnamed keys are dropped or kept, and the store must make room for kept ones.
  const stored = output?.type === 'object' && library !== zod3 ? { additionalProperties: true, ...output } : output

  return {
    description: { rules: ['library'], input, output: stored },
    delegated: [{ field: '', reason: `a ${library === zod3 ? 'Zod 3' : vendor} schema` }],
    ...input ? {} : { undescribed },
    parse: validator(schema),
    parserOf: record.parserOf,
    checkMerged: record.checkMerged,
    finish: ({ value }, options) => record.finish(value, options),
  }
}
