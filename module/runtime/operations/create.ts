import type { AuthorizedOperation } from '../context/root.js'
import { planWrite } from '../write/plan.js'
import { createMany } from './bulk.js'
import { draftLinkChange } from './links.js'
import type { Outcome } from './outcome.js'
import { draftRecord, saveRecord, withLockedRecord } from './save.js'

export async function create(operation: AuthorizedOperation): Promise<Outcome> {
  const body = await operation.readBody()
  const { parent, endpoint: { via } } = operation
  if (parent) {
    // On a related route, a create is a change of the parent's links whose one member is the new record.
    const outcome = await withLockedRecord(parent, async inTransaction =>
      saveRecord(operation, await draftLinkChange(operation, body, via!.many ? 'add' : 'set'), inTransaction))
    return outcome()
  }
  const plan = planWrite(operation, body)
  if (plan.many) return createMany(operation, plan)
  const outcome = await saveRecord(operation, await draftRecord(operation, plan), false)
  return outcome()
}
