/**
 * Matches writes to the reads that they could affect. Both are described by a resource and the values of some fields.
 * The values are hashed, so that the change log holds none of them. A collision only costs a needless read.
 */
import type { Watch } from '../../protocol/live.js'

export const EVERY_RESOURCE = '*'
/** A write with more values in one field is taken to have any. */
export const MAX_VALUES = 100
const HASHED_LENGTH = 64

/** The rows that have one of its values in each field. */
export type Keys = Map<string, Set<number>>

/** The rows that a read depends on. */
export interface Watched {
  resource: string
  keys: Keys
}

type Logged = [resource: string, keys: [field: string, values: number[]][]][]

/** What some writes have changed. It covers each row both as it was and as it is. */
export class ChangeSet {
  readonly #resources = new Map<string, Keys>()

  get isEmpty(): boolean {
    return this.#resources.size === 0
  }

  /** Without keys, any row may have changed. */
  add(resource: string, keys: Keys = new Map()): this {
    const known = this.#resources.get(resource)
    if (!known) this.#resources.set(resource, new Map([...keys].map(([field, values]) => [field, new Set(values)])))
    for (const [field, values] of known ?? []) {
      const more = keys.get(field)
      if (!more) known!.delete(field)
      for (const value of more ?? []) values.add(value)
    }
    return this
  }

  addAll(other: ChangeSet): void {
    for (const [resource, keys] of other.#resources) this.add(resource, keys)
  }

  addLogged(text: string): void {
    for (const [resource, keys] of JSON.parse(text) as Logged) {
      this.add(resource, new Map(keys.map(([field, values]) => [field, new Set(values)])))
    }
  }

  toLogged(): string {
    const logged: Logged = [...this.#resources].map(([resource, keys]) => [
      resource,
      [...keys].filter(([, values]) => values.size <= MAX_VALUES).map(([field, values]) => [field, [...values]]),
    ])
    return JSON.stringify(logged)
  }

  affects({ resource, keys }: Watched): boolean {
    if (resource === EVERY_RESOURCE || this.#resources.has(EVERY_RESOURCE)) return true
    const changed = this.#resources.get(resource)
    if (!changed) return false
    for (const [field, values] of keys) {
      const written = changed.get(field)
      if (written && !overlap(values, written)) return false
    }
    return true
  }
}

export function watchedOf({ resource, keys }: Watch): Watched {
  const hashed = Object.entries(keys).map(([field, values]) => [field, new Set(values.map(hashOf))] as const)
  return { resource, keys: new Map(hashed) }
}

export function keysOf(records: Record<string, unknown>[], fields: string[]): Keys {
  const keys: Keys = new Map()
  for (const field of fields) {
    const values = new Set<number>()
    for (const record of records) {
      if (record[field] != null && values.add(hashOf(record[field])).size > MAX_VALUES) break
    }
    if (values.size <= MAX_VALUES) keys.set(field, values)
  }
  return keys
}

/** Two values get one hash if any column could take them as equal, whatever its type or collation. */
function hashOf(value: unknown): number {
  const start = String(value).slice(0, HASHED_LENGTH)
  const text = Number.isFinite(Number(start))
    ? String(Number(start))
    : start.normalize('NFKD').toLowerCase().replace(/[^\p{L}\p{N}]/gu, '')
  // FNV-1a, cut to a size that V8 keeps unboxed.
  let hash = 0x811C9DC5
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193)
  return (hash ^ (hash >>> 24)) & 0xFFFFFF
}

function overlap(left: Set<number>, right: Set<number>): boolean {
  if (left.size > right.size) return overlap(right, left)
  for (const value of left) if (right.has(value)) return true
  return false
}
