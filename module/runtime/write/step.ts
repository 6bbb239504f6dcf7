import type { Call } from '../pipeline/call.js'
import type { Row } from '../records.js'

/** A record's id, or a place for it until the record is created. */
export interface Anchor {
  id?: unknown
}

/** One record to create, update or delete, as `call.operation` says. */
export interface Step {
  call: Call
  anchor: Anchor
  /** Its JSON pointer in the body. */
  path: string
  /** Foreign keys that are filled in just before the write. */
  keys: [field: string, anchor: Anchor][]
  /** The fields with a write rule that the caller set. */
  guarded: string[]
  /** The keys of the input that didn't come from validation. */
  omit: string[]
  /** It takes a link away, which may free a unique key. */
  unlinks?: boolean
  /** Only its links change, so it is not among the steps to write. */
  idle?: boolean
  /** What the write gave back. */
  record?: Row
  /** A hook called the delete off. */
  skipped?: boolean
}

export function stepFor(call: Call, path = '', more?: Partial<Step>): Step {
  const id = call.entity?.[call.target.model.idField] ?? call.id
  return { call, anchor: { id }, path, keys: [], guarded: [], omit: [], ...more }
}
