/** `PUT` and `DELETE` on the route of a file. Each is an update of that one field. */
import { ForbiddenError, isHydroError } from '../../api/errors.js'
import type { StoredFile } from '../../api/file.js'
import { hasRoles } from '../access/rules.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import { loadRecord } from '../read/find.js'
import { fileOf } from '../sources/file-of.js'
import { cellOf } from '../values/file-keys.js'
import { checkDraft } from '../write/check.js'
import type { Draft } from '../write/draft.js'
import { planWrite } from '../write/plan.js'
import { checkPrecondition } from '../write/precondition.js'
import type { Outcome } from './outcome.js'
import { answerSaved, draftRecord, type SavedRecord, saveRecord, withLockedRecord } from './save.js'

/** The bytes are received and stored while nothing is locked, so the checks run before that, and again afterwards. */
export async function upload(operation: AuthorizedOperation): Promise<Outcome> {
  const { request, resource: { engine, model } } = operation
  const { files, store } = request.app
  const field = operation.plan.file!
  const body = await readChanges(operation, field)
  const id = (await loadRecord(operation))[model.idField]

  const { bytes, name } = await operation.readFile(model.files[field]!.maxBytes)
  const cell = { ...engine.checkUpload(model.id, field, name, bytes), size: bytes.length, key: await files.newKey() }
  const file = (): StoredFile => fileOf(operation, model, id, field, cell)
  operation.upload = { field, cell }
  await checkDraft(await draftChange(operation, body, field, file()))
  await checkPrecondition(operation)

  const removeUnlessUsed = (): Promise<void> =>
    store.afterTransaction(() => files.removeUnused([{ resource: model.id, id, field, key: cell.key }]))
  await files.write(cell.key, bytes)
  // The caller may have lost access to the record meanwhile.
  request.scopes.clear()
  const saved = await saveChange(operation, body, field, file()).catch(async (error: unknown) => {
    // After a 503 the commit may yet arrive at the database.
    if (!isHydroError(error) || error.status !== 503) await removeUnlessUsed()
    throw error
  })
  // A hook may have dropped the file, and an outer transaction may still be rolled back.
  if (store.inTransaction() || cellOf(saved.stored?.[field])?.key !== cell.key) await removeUnlessUsed()
  return answerSaved(operation, saved)
}

export async function removeFile(operation: AuthorizedOperation): Promise<Outcome> {
  const field = operation.plan.file!
  return answerSaved(operation, await saveChange(operation, await readChanges(operation, field), field, null))
}

/** The values that the server merged. A JSON body may lose a key in silence, but here the file is all that was sent. */
async function readChanges(operation: AuthorizedOperation, field: string): Promise<Body> {
  const { engine, model } = operation.resource
  const body = await operation.readBody()
  const lacksRoles = Object.hasOwn(model.writeRules, field) && !hasRoles(operation, model.writeRules[field])
  if (lacksRoles || !engine.isWritable(model.id, body.writable, field)) {
    throw new ForbiddenError(`You may not write "${field}".`)
  }
  return body
}

function saveChange(
  operation: AuthorizedOperation,
  body: Body,
  field: string,
  file: StoredFile | null,
): Promise<SavedRecord> {
  return withLockedRecord(operation, [], async transaction =>
    saveRecord(operation, await draftChange(operation, body, field, file), transaction))
}

async function draftChange(
  operation: AuthorizedOperation,
  body: Body,
  field: string,
  file: StoredFile | null,
): Promise<Draft> {
  const draft = await draftRecord(operation, planWrite(operation, body))
  if (draft.violations.length > 0) return draft
  operation.input![field] = file
  const step = draft.steps.find(step => step.operation === operation)!
  if (Object.hasOwn(operation.resource.model.writeRules, field)) step.guardedFields.push(field)
  return draft
}
