/** The filters of a table. In the URL they are JSON: a list of `[path, operator, value]`. */
import type { AdminFilter, AdminResource } from '../../module/protocol/admin.js'
import { attempt } from '../app/storage.js'
import { isNumeric, shownTime } from '../app/values.js'

export type Condition = [path: string, operator: string, value: string]

const EQUALITY = { $eq: 'is', $ne: 'is not' }
const PRESENCE = { $empty: 'is empty', $notEmpty: 'is not empty' }
const TEXT = { $includes: 'contains', $notIncludes: 'lacks', $startsWith: 'starts with', $endsWith: 'ends with' }
const RANGE = { $gt: 'is over', $gte: 'is at least', $lt: 'is under', $lte: 'is at most' }
const PERIOD = { $gte: 'is from', $lt: 'is before' }

/** The operators that suit a filter, each in words. The first is the likeliest. */
export function operatorsOf(resource: AdminResource, filter: AdminFilter): Record<string, string> {
  const { kind, choices, references } = filter
  if (!resource.takesOperators) return { $eq: EQUALITY.$eq }
  if (kind === 'json') return PRESENCE
  if (kind === 'list' || kind === 'textList') return { $eq: 'has', $ne: 'lacks', ...PRESENCE }
  if (references || choices.length || kind === 'boolean') return { ...EQUALITY, ...PRESENCE }
  if (isNumeric(kind)) return { ...EQUALITY, ...RANGE, ...PRESENCE }
  if (kind === 'time') return { ...PERIOD, ...PRESENCE }
  return kind === 'day' ? { ...EQUALITY, ...PERIOD, ...PRESENCE } : { ...TEXT, ...EQUALITY, ...PRESENCE }
}

export const takesValue = (operator: string): boolean => !(operator in PRESENCE)

export function parseConditions(text = '[]'): Condition[] {
  const parsed = attempt(() => JSON.parse(text) as unknown)
  const isCondition = (each: unknown) => Array.isArray(each) && each.length === 3 && each.every(part => typeof part === 'string')
  return Array.isArray(parsed) ? parsed.filter(isCondition) as Condition[] : []
}

/** The server gives each value the type of its field. */
export function whereOf(conditions: Condition[]): object {
  const filterOf = ([path, operator, value]: Condition) => ({ [path]: { [operator]: !takesValue(operator) || value } })
  return { $and: conditions.map(filterOf) }
}

export function inWords(resource: AdminResource, [path, operator, value]: Condition): string {
  const filter = resource.filters.find(each => each.path === path)
  const verb = (filter && operatorsOf(resource, filter)[operator]) ?? operator
  return takesValue(operator) ? `${path} ${verb} ${filter?.kind === 'time' ? shownTime(value) : value}` : `${path} ${verb}`
}
