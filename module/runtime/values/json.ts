/** `JSON.stringify` for values that it would otherwise drop, change or fail on. */
import { ValidationError } from '../../api/errors.js'
import { pointer } from '../../utils/pointer.js'
import { isPlainObject } from './records.js'

/** Values to write. Throws a 422 for a value that JSON would silently turn into null or `{}`. */
export function stringifyValues(values: unknown, takesBigInts = false): string {
  const json = JSON.stringify(values, (key, value: unknown) => {
    if (takesBigInts && typeof value === 'bigint') return String(value)
    const isLost =
      typeof value === 'number'
        ? !Number.isFinite(value)
        : typeof value === 'bigint' || value instanceof Map || value instanceof Set
    if (!isLost) return value
    const message = `"${key}" holds a value that JSON can't carry`
    throw new ValidationError([{ propertyPath: pointerTo(value, values) ?? '', message, code: 'unstorable' }])
  }) as string | undefined
  return json ?? ''
}

/** The first place that holds `wanted`. What an object's `toJSON` gives has none. */
function pointerTo(wanted: unknown, within: unknown): string | undefined {
  if (Object.is(within, wanted)) return ''
  if (typeof within !== 'object' || within === null || 'toJSON' in within) return undefined
  for (const [key, member] of Object.entries(within)) {
    const rest = pointerTo(wanted, member)
    if (rest !== undefined) return pointer(key) + rest
  }
  return undefined
}

/** A filter. Throws for a value that JSON would drop or change: `{ ownerId: undefined }` would match every record. */
export function stringifyFilter(filter: unknown, place: string): string {
  return JSON.stringify(filter, (key, value: unknown) => {
    if (typeof value === 'bigint') return String(value)
    const isKept =
      isPlainObject(value)
      || Array.isArray(value)
      || value === null
      || Number.isFinite(value)
      || typeof value === 'string'
      || typeof value === 'boolean'
    if (isKept) return value
    const found =
      value === undefined || typeof value === 'number' ? String(value) : `of a type that a filter can't hold`
    throw new Error(`${place}: ${key ? `"${key}" in the filter` : 'the filter'} is ${found}.`)
  })
}

/** Stored values, which may hold a BigInt or half of a surrogate pair. The engine can read neither. */
export function stringifyStored(stored: unknown): string {
  return JSON.stringify(stored, (_, value: unknown) => {
    if (typeof value === 'string') return value.toWellFormed()
    return typeof value === 'bigint' ? String(value) : value
  })
}
