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
  return typeof data === 'object' && data !== null
    ? (copyMembers(Array.isArray(data) ? data : { ...data }) as T)
    : data
}

function copyMembers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyMembers)
  if (value instanceof Date) return new Date(value)
  return isPlainObject(value)
    ? Object.fromEntries(Object.entries(value).map(([key, member]) => [key, copyMembers(member)]))
    : value
}

/** Ids are compared as text, since a URL has no other kind. */
export function sameKey(left: unknown, right: unknown): boolean {
  return left != null && right != null && String(left) === String(right)
}

export function byKey(records: Row[], field: string): Map<string, Row> {
  return new Map(records.map(record => [String(record[field]), record]))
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
