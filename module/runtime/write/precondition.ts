/** Conditional writes, with `If-Match`. */
import { HydroError } from '../../api/errors.js'
import { checkIfMatch } from '../../engine/index.js'
import type { AuthorizedOperation } from '../context/root.js'
import { versionOf } from '../read/version.js'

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
