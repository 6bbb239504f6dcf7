import type { RootOperation } from '../context/root.js'
import { stringifyStored } from '../values/json.js'
import type { DataRecord } from '../values/records.js'
import { project } from './redact.js'

/** What an `ETag` is computed from: as much of the stored record as the caller may read on this route, as JSON. */
export async function versionOf(operation: RootOperation, record: DataRecord): Promise<string> {
  const projection = { fields: operation.endpoint.via?.select ?? undefined, except: [] }
  const reading = operation.forOperation('get', operation.id)
  const [readable] = await operation.request.app.store.withoutLocks(() => project(reading, [record], projection))
  // A provider may vary the order of its keys, and whether it sends null or nothing.
  return stringifyStored(
    Object.entries(readable!)
      .filter(([, value]) => value != null)
      .sort(([left], [right]) => left < right ? -1 : 1),
  )
}
