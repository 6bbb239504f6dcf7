import type { Filter } from '../api/filter.js'
import { applyQuery } from '../core/apply-query.js'
import { open } from '../engine/answer.js'
import type { Where } from '../protocol/filter.js'
import { isPlainObject } from './records.js'
import type { Row } from './records.js'
import type { Resource } from './setup/resource.js'

export function allOf(...parts: (Where | undefined)[]): Where | undefined {
  const and = parts.filter(part => part !== undefined)
  return and.length > 1 ? { and } : and[0]
}

export function among(field: string, keys: unknown[]): Where {
  return keys.length === 1 ? { field, op: 'eq', value: keys[0] } : { field, op: 'in', value: keys }
}

export function matching(records: Row[], where: Where): Row[] {
  return applyQuery(records, { where }).items
}

/** Reads a filter that the server wrote. A mistake in it is a bug of the app's, and never a wider filter. */
export function serverFilter(resource: Resource, filter: Filter, owner: string): Where {
  const place = `${owner} of ${resource.model.name}`
  return asBug(place, resource.app.engine.filter(resource.model.id, filterText(filter, place)))
}

/** Opens an engine's answer about what the app's code wrote, for which the client isn't to blame. */
export function asBug<T>(place: string, answer: string): T {
  try {
    return open<T>(answer)
  } catch (cause) {
    throw new Error(`${place}: ${(cause as Error).message}`, { cause })
  }
}

/** As JSON, refusing what JSON would drop or change: `{ ownerId: undefined }` would match every row. */
export function filterText(filter: unknown, place: string): string {
  return JSON.stringify(filter, (key, value: unknown) => {
    const carried =
      isPlainObject(value)
      || Array.isArray(value)
      || value === null
      || Number.isFinite(value)
      || typeof value === 'string'
      || typeof value === 'boolean'
    if (carried) return value
    const found =
      value === undefined || typeof value === 'number' ? String(value) : `of a type that a filter can't hold`
    throw new Error(`${place}: ${key ? `"${key}" in the filter` : 'the filter'} is ${found}.`)
  })
}

/** The fields that a condition reads, or undefined if it goes through a relationship. */
export function ownFieldsOf(where: Where): string[] | undefined {
  if ('relation' in where) return undefined
  if ('field' in where) return [where.field]
  const parts = ('not' in where ? [where.not] : 'and' in where ? where.and : where.or).map(ownFieldsOf)
  return parts.includes(undefined) ? undefined : (parts.flat() as string[])
}
