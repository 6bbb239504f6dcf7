import { filterAndSort } from '../../engine/index.js'
import type { Where } from '../../protocol/filter.js'
import type { DataRecord } from './records.js'

/** Joins the conditions that are set with AND. */
export function allOf(...conditions: (Where | undefined)[]): Where | undefined {
  const and = conditions.filter(condition => condition !== undefined)
  return and.length > 1 ? { and } : and[0]
}

export function fieldIn(field: string, values: unknown[]): Where {
  return values.length === 1 ? { field, op: 'eq', value: values[0] } : { field, op: 'in', value: values }
}

/** Applies a condition in memory. */
export function matching(records: DataRecord[], where: Where): DataRecord[] {
  return filterAndSort(records, where, []).map(index => records[index]!)
}

/** The fields that a condition reads, or undefined if it goes through a relationship. */
export function ownFieldsOf(where: Where): string[] | undefined {
  if ('relation' in where) return undefined
  if ('field' in where) return [where.field]
  const parts = ('not' in where ? [where.not] : 'and' in where ? where.and : where.or).map(ownFieldsOf)
  return parts.includes(undefined) ? undefined : (parts.flat() as string[])
}
