interface Schema {
  '$ref'?: string
  'x-hydro-date'?: boolean
  'const'?: unknown
  'properties'?: Record<string, Schema>
  'additionalProperties'?: Schema
  'prefixItems'?: Schema[]
  'items'?: Schema
  'allOf'?: Schema[]
  'anyOf'?: Schema[]
  'oneOf'?: Schema[]
}

type Members = Record<string, unknown>

/** JSON columns hold dates as plain ISO text. This makes them `Date`s again, in place, wherever the schema has one. */
export function reviveDates(record: Members, fields: string[], schema: unknown): void {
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
      // In a union with text, what only looks like a date, such as 30 February, stays text.
      const date = schemas.some(schema => schema['x-hydro-date']) ? new Date(value) : undefined
      return date?.toJSON() === value ? date : value
    }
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

function contradicts({ properties = {} }: Schema, value: unknown): boolean {
  return Object.entries(properties)
    .some(([key, { const: tag }]) => tag !== undefined && ((value as Members)[key] ?? tag) !== tag)
}

function resolve(root: Schema, reference: string): Schema | undefined {
  const steps = reference.split('/').slice(1).map(step => step.replaceAll('~1', '/').replaceAll('~0', '~'))
  return steps.reduce<unknown>((schema, step) => (schema as Members | undefined)?.[step], root) as Schema | undefined
}
