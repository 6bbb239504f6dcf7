import type { RecordPlan } from '../../protocol/write.js'
import type { AuthorizedOperation } from '../context/root.js'
import { withWriteTransaction } from '../write/execute.js'
import { createDecidesOnRecords, writesToStore } from '../write/locks.js'
import { planWrite } from '../write/plan.js'
import { validateAhead } from '../write/validate.js'
import { createMany } from './bulk.js'
import { withLinkChange } from './links.js'
import type { Outcome } from './outcome.js'
import { answerSaved, draftRecord, saveRecord } from './save.js'

export async function create(operation: AuthorizedOperation): Promise<Outcome> {
  const { request, resource, endpoint: { via } } = operation
  const body = await operation.readBody()
  if (via) {
    // On a related route, a create is a change of the parent's links whose one member is the new record.
    const saved = await withLinkChange(operation, body, via.many ? 'add' : 'set', (draft, transaction) =>
      saveRecord(operation, draft, transaction))
    return answerSaved(operation, saved)
  }

  const plan = planWrite(operation, body)
  const plans = plan.members as RecordPlan[]
  const needsLocks = writesToStore(resource, plans) && createDecidesOnRecords(resource, plans)
  if (needsLocks) await validateAhead(request, resource, plans)
  if (plan.many) return createMany(operation, plan, needsLocks)
  const saved = await withWriteTransaction(request.app, needsLocks, async transaction =>
    saveRecord(operation, await draftRecord(operation, plan), transaction))
  return answerSaved(operation, saved)
}
