import type { Page } from '../../api/context.js'
import type { DataRecord } from './records.js'

/** Reads what one of the app's list functions returned. */
export function asPage(result: unknown, resourceName: string): Page<DataRecord> {
  if (Array.isArray(result)) return { items: result as DataRecord[] }
  const { items, total, hasMore } = (result ?? {}) as Partial<Page<DataRecord>>
  if (!Array.isArray(items)) throw new Error(`The list of ${resourceName} must be an array, or { items, total }.`)
  // Database clients often return a count as text or as a BigInt.
  return { items, total: total == null ? undefined : Number(total), hasMore }
}
