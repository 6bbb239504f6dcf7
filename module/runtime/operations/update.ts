import type { RecordPlan } from '../../protocol/write.js'
import type { AuthorizedOperation } from '../context/root.js'
import { planWrite } from '../write/plan.js'
import type { Outcome } from './outcome.js'
import { answerSaved, draftRecord, prepareUpdate, saveRecord, withLockedRecord } from './save.js'

export async function update(operation: AuthorizedOperation): Promise<Outcome> {
  const body = await operation.readBody()
  const prepared = await prepareUpdate(operation, body)
  const saved = await withLockedRecord(operation, (prepared?.members ?? []) as RecordPlan[], async transaction =>
    saveRecord(operation, await draftRecord(operation, prepared ?? planWrite(operation, body)), transaction))
  return answerSaved(operation, saved)
}
