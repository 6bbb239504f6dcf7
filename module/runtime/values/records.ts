/** A record as a provider or the store returned it. */
export type DataRecord = Record<string, unknown>

export function isPlainObject(value: unknown): value is DataRecord {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === null
}

/** The value as `JSON.stringify` would see it. An ORM's record keeps its fields behind `toJSON`. */
export function asData<T>(value: T): T {
  const toJSON = (value as { toJSON?: unknown } | null | undefined)?.toJSON
  return typeof toJSON === 'function' && !(value instanceof Date) ? (toJSON.call(value) as T) : value
}

/** Ids are compared as text, because an id from a URL is always text. Null equals nothing. */
export function sameKey(left: unknown, right: unknown, keyOf: (value: unknown) => string = String): boolean {
  return left != null && right != null && keyOf(left) === keyOf(right)
}

/** The records by the value of a field, as text. */
export function indexBy(records: DataRecord[], field: string): Map<string, DataRecord> {
  const index = new Map<string, DataRecord>()
  for (const record of records) index.set(String(record[field]), record)
  return index
}

export function groupBy(
  records: DataRecord[],
  field: string,
  keyOf: (value: unknown) => string = String,
): Map<string, DataRecord[]> {
  const groups = new Map<string, DataRecord[]>()
  for (const record of records) addToGroup(groups, keyOf(record[field]), record)
  return groups
}

export function addToGroup<Key, Value>(groups: Map<Key, Value[]>, key: Key, value: Value): void {
  const group = groups.get(key)
  if (group) group.push(value)
  else groups.set(key, [value])
}

/** The distinct values of a field, without null. */
export function distinctKeys(records: DataRecord[], field: string): unknown[] {
  return [...new Set(records.map(record => record[field]))].filter(key => key != null)
}
