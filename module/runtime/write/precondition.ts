/** Conditional writes, with `If-Match`. */
import { HydroError } from '../../api/errors.js'
import { checkIfMatch, isFresh } from '../../engine/index.js'
import { isReadableOn } from '../access/fields.js'
import type { AuthorizedOperation } from '../context/root.js'
import { versionOf } from '../read/version.js'
import { cellOf } from '../values/file-keys.js'

/** Call this after the policies, so that a 412 reveals nothing to a caller who may not write. */
export async function checkPrecondition(operation: AuthorizedOperation): Promise<void> {
  const { resource, entity } = operation
  const header = operation.header('if-match')
  if (operation.plan.variant === 'upsert' && (entity ? operation.header('if-none-match')?.trim() === '*' : header)) {
    const detail = `The ${resource.name} ${entity ? 'exists already' : 'doesn\'t exist'}, so it was not written.`
    throw new HydroError(412, 'Precondition Failed', detail)
  }
  if (operation.plan.file) await checkNoFile(operation, operation.plan.file)
  if (header === undefined || isTagOfFile(operation, header)) return
  // A bulk write has no one record, and so no tag that could match.
  checkIfMatch(header, resource.model.etag ? (entity ? await versionOf(operation, entity) : 'null') : undefined)
}

/** `If-None-Match`. A caller who may not read the field is refused either way, and so learns nothing. */
async function checkNoFile(operation: AuthorizedOperation, field: string): Promise<void> {
  const header = operation.header('if-none-match')
  if (header === undefined) return
  const entity = operation.entity!
  const cell = cellOf(entity[field])
  const isReadable = await isReadableOn(operation.forOperation('get', operation.id), entity, field)
  if (isReadable && !(cell && isFresh(header, `"${cell.key}"`))) return
  const reason = isReadable ? 'has a file that matches If-None-Match' : 'can\'t be compared, since you may not read it'
  throw new HydroError(412, 'Precondition Failed', `"${field}" ${reason}.`)
}

/** On the route of a file, the `ETag` of its download will do as well as the record's. */
function isTagOfFile({ plan, entity }: AuthorizedOperation, header: string): boolean {
  const cell = plan.file ? cellOf(entity![plan.file]) : undefined
  return cell !== undefined && isFresh(header, `"${cell.key}"`)
}
