import { isDeepStrictEqual } from 'node:util'
import { stepsOf } from '../utils/pointer.js'

interface Schema {
  '$ref'?: string
  'x-hydro-date'?: boolean
  'x-hydro-bigint'?: boolean
  'const'?: unknown
  'type'?: string | string[]
  'default'?: unknown
  'required'?: string[]
  'properties'?: Record<string, Schema>
  'additionalProperties'?: Schema
  'prefixItems'?: Schema[]
  'items'?: Schema
  'allOf'?: Schema[]
  'anyOf'?: Schema[]
  'oneOf'?: Schema[]
}

type Members = Record<string, unknown>

/**
 * Makes the values of JSON columns what the schema describes, in place. Dates are stored as ISO text, and become
 * `Date`s again. An object that is older than one of its keys gets that key's default.
 */
export function restoreJsonValues(record: Members, fields: string[], schema: unknown): void {
  const root = schema as Schema

  /** The schemas that describe a value, less the choices that a tag rules out. */
  function expand(schemas: (Schema | undefined)[], value: unknown, found = new Set<Schema>()): Set<Schema> {
    for (const schema of schemas) {
      if (!schema || found.has(schema) || contradicts(schema, value)) continue
      const referred = schema.$ref === undefined ? undefined : resolve(root, schema.$ref)
      expand([referred, ...schema.allOf ?? [], ...schema.anyOf ?? [], ...schema.oneOf ?? []], value, found.add(schema))
    }
    return found
  }

  function revive(value: unknown, described: (Schema | undefined)[], keys?: string[]): unknown {
    if (typeof value !== 'string' && (typeof value !== 'object' || !value)) return value
    const schemas = [...expand(described, value)]
    if (typeof value === 'string') {
      if (schemas.some(schema => schema['x-hydro-bigint']) && /^-?\d{1,100}$/.test(value)) return BigInt(value)
      // In a union with text, what only looks like a date, such as 30 February, stays text.
      const date = schemas.some(schema => schema['x-hydro-date']) ? new Date(value) : undefined
      return date?.toJSON() === value ? date : value
    }
    if (!keys && !Array.isArray(value)) addDefaults(value as Members, schemas)
    for (const key of schemas.length ? keys ?? Object.keys(value) : []) {
      if (!Object.hasOwn(value, key)) continue
      const inner = schemas.map(schema => Array.isArray(value)
        ? schema.prefixItems?.[Number(key)] ?? schema.items
        : schema.properties?.[key] ?? schema.additionalProperties)
      ;(value as Members)[key] = revive((value as Members)[key], inner)
    }
    return value
  }

  revive(record, [root], fields)
}

/** In a union, a default counts only if no option that the value may be of does without it. */
function addDefaults(value: Members, schemas: Schema[]): void {
  const objects = schemas.filter(({ properties, type }) => properties || type === 'object')
  const isUnion = schemas.some(({ anyOf, oneOf }) => anyOf ?? oneOf)
  for (const { properties = {}, required = [] } of objects) {
    for (const key of required) {
      const initial = properties[key]?.default
      if (initial === undefined || Object.hasOwn(value, key) || key === '__proto__') continue
      const isShared = (other: Schema): boolean => isDeepStrictEqual(other.properties?.[key]?.default, initial)
      if (!isUnion || objects.every(isShared)) value[key] = structuredClone(initial)
    }
  }
}

function contradicts({ properties = {} }: Schema, value: unknown): boolean {
  return Object.entries(properties)
    .some(([key, { const: tag }]) => tag !== undefined && ((value as Members)[key] ?? tag) !== tag)
}

function resolve(root: Schema, reference: string): Schema | undefined {
  const steps = stepsOf(reference)
  return steps.reduce<unknown>((schema, step) => (schema as Members | undefined)?.[step], root) as Schema | undefined
}
