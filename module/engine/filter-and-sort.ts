import type { SortKey, Where } from '../protocol/filter.js'
import { knownSortKeys } from './sort-keys.js'
import { call } from './stateless.js'

/** The keys that a filter or a sort reads, and those that it reads within each. */
type Keys = Map<string, Keys>

/** The positions of the records that match, in order. The engine is sent only the keys that decide it. */
export function filterAndSort(
  records: readonly unknown[],
  where: Where | undefined,
  sort: readonly SortKey[],
): number[] {
  const keys: Keys = new Map()
  if (where) addFilter(keys, where)
  for (const { field, within } of sort) addPath(keys, field, within)
  const parts = JSON.stringify(records.map(record => project(record, keys)))
  return call('filterAndSort', { where, sort: knownSortKeys(sort) as SortKey[] }, parts)
}

function branch(keys: Keys, key: string): Keys {
  return keys.get(key) ?? keys.set(key, new Map()).get(key)!
}

function addFilter(keys: Keys, where: Where): void {
  if ('field' in where) addPath(keys, where.field)
  else if ('relation' in where) addFilter(branch(keys, where.relation), where.some)
  else if ('not' in where) addFilter(keys, where.not)
  else for (const part of 'and' in where ? where.and : where.or) addFilter(keys, part)
}

/** A dotted path may be a key of its own, or lead into an embedded record. */
function addPath(keys: Keys, path: string, [filter, ...within]: Where[] = []): void {
  branch(keys, path)
  const dot = path.indexOf('.')
  if (dot < 0) return
  const inner = branch(keys, path.slice(0, dot))
  if (filter) addFilter(inner, filter)
  addPath(inner, path.slice(dot + 1), within)
}

function project(value: unknown, keys: Keys): unknown {
  if (typeof value === 'string') return value.replace(/\p{Surrogate}/gu, '\uFFFD')
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : { $bigint: String(value) }
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(item => project(item, keys))
  // A Date, or a database client's own id or decimal, is compared as it would be sent.
  if (!keys.size && 'toJSON' in value && typeof value.toJSON === 'function') return value.toJSON()
  const part: Record<string, unknown> = {}
  for (const [key, inner] of keys) part[key] = project((value as Record<string, unknown>)[key], inner)
  return part
}
