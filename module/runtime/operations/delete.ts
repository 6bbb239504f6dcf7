import type { AuthorizedOperation } from '../context/root.js'
import { checkDraft } from '../write/check.js'
import { Draft } from '../write/draft.js'
import { executeWrite } from '../write/execute.js'
import { checkPrecondition } from '../write/precondition.js'
import { stepFor } from '../write/step.js'
import { NO_CONTENT, type Outcome } from './outcome.js'
import { withLockedRecord } from './save.js'

export function remove(operation: AuthorizedOperation): Promise<Outcome> {
  return withLockedRecord(operation, [], async (transaction) => {
    const draft = new Draft(operation.request)
    draft.steps.push(stepFor(operation))
    const steps = await checkDraft(draft)
    await checkPrecondition(operation)
    await executeWrite(steps, { root: operation, transaction })
    return NO_CONTENT
  })
}
