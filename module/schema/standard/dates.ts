import { reviveDate } from '../iso-date.js'
import { isFields } from '../outcome.js'
import type { JsonSchema } from '../types.js'

/** A copy of the value with a Date for each ISO string where the description has a date. */
export function reviveDates(value: unknown, root: JsonSchema, schema: unknown = root): unknown {
  if (!isFields(schema)) return value
  if (schema['x-hydro-date']) return reviveDate(value)
  if (typeof schema.$ref === 'string') {
    const keys = schema.$ref.split('/').slice(1)
    const target = keys.reduce<JsonSchema | undefined>((at, key) => at?.[key] as JsonSchema, root)
    return typeof value === 'object' ? reviveDates(value, root, target ?? null) : value
  }
  const options = (schema.anyOf ?? schema.oneOf ?? schema.allOf) as JsonSchema[] | undefined
  if (options) {
    const takesText = options.some(option => option.type === 'string' && !option['x-hydro-date'])
    if (takesText && typeof value === 'string') return value
    return options.filter(option => fitsTags(value, option))
      .reduce((last, option) => reviveDates(last, root, option), value)
  }
  if (Array.isArray(value)) {
    const prefix = schema.prefixItems as unknown[] | undefined
    return value.map((element, index) => reviveDates(element, root, prefix?.[index] ?? schema.items ?? null))
  }
  if (!isFields(value) || Object.getPrototypeOf(value) !== Object.prototype) return value
  const properties = (schema.properties ?? {}) as JsonSchema
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [
    key,
    reviveDates(member, root, Object.hasOwn(properties, key) ? properties[key] : schema.additionalProperties ?? null),
  ]))
}

function fitsTags(value: unknown, { properties = {} }: JsonSchema): boolean {
  return !isFields(value) || Object.entries(properties as Record<string, JsonSchema>)
    .every(([key, field]) => field.const === undefined || value[key] === undefined || field.const === value[key])
}
