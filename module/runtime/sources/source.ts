import type { Page } from '../../api/context.js'
import type { Where } from '../../protocol/filter.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { Call } from '../pipeline/call.js'
import type { Row } from '../records.js'

/** Which records may be seen, whatever the query asks for. */
export interface Bounds {
  /** A scope or another filter of the server's. */
  rows?: Where
  /** Only those whose field holds one of the keys. */
  among?: { field: string, keys: unknown[] }
  /** They are about to be written. */
  lock?: boolean
}

/** Where a resource's records live: the app's provider and processor, or the built-in store. */
export interface Source {
  /** The page that `call.query` asks for. */
  list: (call: Call, bounds: Bounds) => MaybePromise<Page<Row>>
  /** Every record that `call.query` matches, in its order. May stop once there are more than `limit`. */
  all: (call: Call, bounds: Bounds, limit?: number) => MaybePromise<Row[]>
  /** The record that `call` addresses. */
  get: (call: Call, id: unknown, bounds: Bounds) => MaybePromise<Row | null>
  /** By id, as text. */
  getMany: (call: Call, ids: unknown[], bounds: Bounds) => MaybePromise<Map<string, Row>>
  /** Each of these takes `call.input` and the record that `call` addresses. */
  create: (call: Call) => MaybePromise<Row | undefined>
  update: (call: Call) => MaybePromise<Row | null | undefined>
  delete: (call: Call) => unknown
}
