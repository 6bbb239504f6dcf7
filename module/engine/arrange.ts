import { native } from './native.js'
import type { SortKey, Where } from './protocol/filter.js'

/** The keys that a filter or a sort reads, and those that it reads within each. */
type Shape = Map<string, Shape>

/** The positions of the records that match, in order. The engine is sent only the keys that decide it. */
export function arrange(records: readonly unknown[], where: Where | undefined, sort: readonly SortKey[]): number[] {
  const shape: Shape = new Map()
  if (where) addFilter(shape, where)
  for (const { field, within } of sort) addPath(shape, field, within)
  const parts = JSON.stringify(records.map(record => project(record, shape)))
  return JSON.parse(native().arrangeRecords(parts, JSON.stringify({ where, sort }))) as number[]
}

function branch(shape: Shape, key: string): Shape {
  return shape.get(key) ?? shape.set(key, new Map()).get(key)!
}

function addFilter(shape: Shape, where: Where): void {
  if ('field' in where) addPath(shape, where.field)
  else if ('relation' in where) addFilter(branch(shape, where.relation), where.some)
  else if ('not' in where) addFilter(shape, where.not)
  else for (const part of 'and' in where ? where.and : where.or) addFilter(shape, part)
}

/** A dotted path may be a key of its own, or lead into an embedded record. */
function addPath(shape: Shape, path: string, [filter, ...within]: Where[] = []): void {
  branch(shape, path)
  const dot = path.indexOf('.')
  if (dot < 0) return
  const inner = branch(shape, path.slice(0, dot))
  if (filter) addFilter(inner, filter)
  addPath(inner, path.slice(dot + 1), within)
}

function project(value: unknown, shape: Shape): unknown {
  if (typeof value === 'string') return value.replace(/\p{Surrogate}/gu, '\uFFFD')
  if (typeof value === 'bigint') return Number(value)
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(item => project(item, shape))
  // A Date, or a database client's own id or decimal, is compared as it would be sent.
  if (!shape.size && 'toJSON' in value && typeof value.toJSON === 'function') return value.toJSON()
  const part: Record<string, unknown> = {}
  for (const [key, inner] of shape) part[key] = project((value as Record<string, unknown>)[key], inner)
  return part
}
