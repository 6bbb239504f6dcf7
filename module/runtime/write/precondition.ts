/** Conditional writes, with `If-Match`. */
import { checkIfMatch } from '../../engine/index.js'
import type { Resource } from '../app/resource.js'
import type { AuthorizedOperation } from '../context/root.js'
import { versionOf } from '../read/version.js'

/** For each record, the last conditional write that is running or waiting. */
const lastWrites = new WeakMap<Resource, Map<string, Promise<unknown>>>()

/** Call this after the policies, so that a 412 reveals nothing to a caller who may not write. */
export async function checkPrecondition(operation: AuthorizedOperation): Promise<void> {
  const header = ifMatchOf(operation)
  if (header !== undefined) checkIfMatch(header, operation.entity ? await versionOf(operation, operation.entity) : '')
}

/** For a source that can't lock: runs the conditional writes of one record one at a time, within this process. */
export function withRecordMutex<T>(operation: AuthorizedOperation, write: () => Promise<T>): Promise<T> {
  if (ifMatchOf(operation) === undefined) return write()
  const { resource, params: { id } } = operation
  const writes = lastWrites.get(resource) ?? lastWrites.set(resource, new Map()).get(resource)!
  const current = (writes.get(id) ?? Promise.resolve()).then(write, write)
  writes.set(id, current)
  return current.finally(() => writes.get(id) === current && writes.delete(id))
}

function ifMatchOf(operation: AuthorizedOperation): string | undefined {
  return operation.resource.model.etag ? operation.header('if-match') : undefined
}
