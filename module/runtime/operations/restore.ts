/** `POST /:id/restore`: undoes a soft delete. It is written as an update that clears the stamp. */
import { ConflictError } from '../../api/errors.js'
import { checkPolicy } from '../access/rules.js'
import type { AuthorizedOperation } from '../context/root.js'
import { Draft } from '../write/draft.js'
import { stepFor } from '../write/step.js'
import type { Outcome } from './outcome.js'
import { answerSaved, saveRecord, withLockedRecord } from './save.js'

export async function restore(operation: AuthorizedOperation): Promise<Outcome> {
  const { request, resource, params } = operation
  const stamp = resource.model.softDelete!
  const saved = await withLockedRecord(operation, [], async (transaction) => {
    operation.input = { [stamp]: null }
    if (operation.entity![stamp] == null) {
      await checkPolicy(operation)
      throw new ConflictError(`${resource.name} "${params.id}" is not deleted.`)
    }
    const draft = new Draft(request)
    // It takes its unique values back, as a create would take them.
    if (resource.model.isConnectTarget) await draft.lockKeys(resource)
    draft.steps.push(stepFor(operation))
    return saveRecord(operation, draft, transaction)
  })
  return answerSaved(operation, saved)
}
