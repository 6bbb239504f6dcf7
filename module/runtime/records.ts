import { ValidationError } from '../api/errors.js'
import { marks } from './read/marks.js'

/** A record, as a provider or the store gave it. */
export type Row = Record<string, unknown>

export function isPlainObject(value: unknown): value is Row {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

/** What `JSON.stringify` would see. An ORM's record keeps its fields behind `toJSON`. */
export function asData<T>(value: T): T {
  const toJSON = (value as { toJSON?: unknown } | null | undefined)?.toJSON
  return typeof toJSON === 'function' && !(value instanceof Date) ? (toJSON.call(value) as T) : value
}

/** A copy that a hook may change at any depth. */
export function copyOf<T>(record: T): T {
  const data = asData(record)
  if (typeof data !== 'object' || data === null) return data
  return copyMembers(Array.isArray(data) || data instanceof Date || isPlainObject(data) ? data : { ...data }) as T
}

function copyMembers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyMembers)
  if (value instanceof Date) return new Date(value)
  if (!isPlainObject(value)) return value
  const copy = Object.fromEntries(Object.entries(value).map(([key, member]) => [key, copyMembers(member)]))
  const mark = marks.get(value)
  if (mark) marks.set(copy, mark)
  return copy
}

/** Values to write, as JSON. It refuses what JSON would turn into null or `{}` without a word. */
export function dataText(data: unknown): string {
  return (
    JSON.stringify(data, (key, value: unknown) => {
      const isLost =
        typeof value === 'number'
          ? !Number.isFinite(value)
          : typeof value === 'bigint' || value instanceof Map || value instanceof Set
      if (!isLost) return value
      throw new ValidationError([
        { propertyPath: '', message: `"${key}" holds a value that JSON can't carry`, code: 'unstorable' },
      ])
    }) ?? ''
  )
}

/** For the engine, which takes neither a BigInt nor half of a surrogate pair. */
export function jsonOf(value: unknown): string {
  return JSON.stringify(value, (_, member: unknown) => {
    return typeof member === 'string' ? member.toWellFormed() : typeof member === 'bigint' ? String(member) : member
  })
}

/** Ids are compared as text, since a URL has no other kind. */
export function sameKey(left: unknown, right: unknown): boolean {
  return left != null && right != null && String(left) === String(right)
}

export function byKey(records: Row[], field: string): Map<string, Row> {
  const found = new Map<string, Row>()
  for (const record of records) found.set(String(record[field]), record)
  return found
}

export function groupedBy(records: Row[], field: string): Map<string, Row[]> {
  const groups = new Map<string, Row[]>()
  for (const record of records) {
    const key = String(record[field])
    if (!groups.get(key)?.push(record)) groups.set(key, [record])
  }
  return groups
}

/** The distinct values of a field, less null. */
export function keysIn(records: Row[], field: string): unknown[] {
  return [...new Set(records.map(record => record[field]))].filter(key => key != null)
}
