import type { AuthorizedOperation } from '../context/root.js'
import { planWrite } from '../write/plan.js'
import type { Outcome } from './outcome.js'
import { draftRecord, saveRecord, withLockedRecord } from './save.js'

export async function update(operation: AuthorizedOperation): Promise<Outcome> {
  const body = await operation.readBody()
  const outcome = await withLockedRecord(operation, async inTransaction =>
    saveRecord(operation, await draftRecord(operation, planWrite(operation, body)), inTransaction))
  return outcome()
}
