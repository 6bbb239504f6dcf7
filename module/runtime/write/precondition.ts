/** Conditional writes, with `If-Match`. */
import { HydroError } from '../../api/errors.js'
import { checkIfMatch } from '../../engine/index.js'
import type { Resource } from '../app/resource.js'
import type { AuthorizedOperation } from '../context/root.js'
import { versionOf } from '../read/version.js'

/** For each record, the last conditional write that is running or waiting. */
const lastWrites = new WeakMap<Resource, Map<string, Promise<unknown>>>()

/** Call this after the policies, so that a 412 reveals nothing to a caller who may not write. */
export async function checkPrecondition(operation: AuthorizedOperation): Promise<void> {
  const { resource, entity } = operation
  const header = operation.header('if-match')
  if (operation.plan.variant === 'upsert' && (entity ? operation.header('if-none-match')?.trim() === '*' : header)) {
    const detail = `The ${resource.name} ${entity ? 'exists already' : 'doesn\'t exist'}, so it was not written.`
    throw new HydroError(412, 'Precondition Failed', detail)
  }
  if (header === undefined) return
  // A bulk write has no one record, and so no tag that could match.
  checkIfMatch(header, resource.model.etag ? (entity ? await versionOf(operation, entity) : 'null') : undefined)
}

/**
 * For a source that can't lock: runs the writes of one record one at a time, within this process. Only conditional
 * writes
 * wait, unless `always` is set.
 */
export function withRecordMutex<T>(
  operation: AuthorizedOperation,
  write: () => Promise<T>,
  always = false,
): Promise<T> {
  if (!always && operation.header('if-match') === undefined) return write()
  const { resource, params: { id } } = operation
  const writes = lastWrites.get(resource) ?? lastWrites.set(resource, new Map()).get(resource)!
  const current = (writes.get(id) ?? Promise.resolve()).then(write, write)
  writes.set(id, current)
  return current.finally(() => writes.get(id) === current && writes.delete(id))
}
