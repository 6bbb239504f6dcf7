/** Remembers which resource a record came from, so that it can be redacted wherever the app's code puts it. */
import type { Resource } from '../app/resource.js'
import { asData, type DataRecord, isPlainObject } from '../values/records.js'

export interface RecordOrigin {
  resource: Resource
  /** The whole stored record, for field rules to decide on. */
  stored?: DataRecord
  /**
   * The record was already redacted for this `RequestContext`, and may lack the fields that policies look at.
   * `denied` are the fields that they refused.
   */
  redacted?: { request: object, denied: string[] }
}

/** The records that hydro has handed to the app's code. */
export const recordOrigins = new WeakMap<object, RecordOrigin>()

/** Gives each part of a copy, such as a schema makes, the origin of the same part of the original. */
export function copyOrigins(original: unknown, copy: unknown): void {
  if (typeof original !== 'object' || typeof copy !== 'object' || !original || !copy || original === copy) return
  const origin = recordOrigins.get(original)
  if (origin) recordOrigins.set(copy, origin)
  for (const [key, member] of Object.entries(copy)) copyOrigins((original as DataRecord)[key], member)
}

/** A copy that a hook may change at any depth. The records in it keep their origins. */
export function deepCopy<T>(value: T): T {
  const data = asData(value)
  if (typeof data !== 'object' || data === null) return data
  return copyMembers(Array.isArray(data) || data instanceof Date || isPlainObject(data) ? data : { ...data }) as T
}

function copyMembers(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyMembers)
  if (value instanceof Date) return new Date(value)
  if (!isPlainObject(value)) return value
  const copy = Object.fromEntries(Object.entries(value).map(([key, member]) => [key, copyMembers(member)]))
  const origin = recordOrigins.get(value)
  if (origin) recordOrigins.set(copy, origin)
  return copy
}
