/** `set`, `add`, `remove` and `toggle` on a related route. */
import type { RecordPlan, WritePlan } from '../../protocol/write.js'
import { checkPolicy } from '../access/rules.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import { missingRecordError } from '../read/find.js'
import { checkDraft } from '../write/check.js'
import { Draft } from '../write/draft.js'
import { executeWrite, locksInProcessor, type WriteTransaction } from '../write/execute.js'
import { checkKeyWritable } from '../write/foreign-keys.js'
import { addLinks, type LinkChange } from '../write/links.js'
import { lockNamedRecords, namedRecords, writesToStore } from '../write/locks.js'
import { planWithoutRecord, planWrite } from '../write/plan.js'
import { setBelongsTo } from '../write/records.js'
import { stepFor } from '../write/step.js'
import { validateAhead } from '../write/validate.js'
import { NO_CONTENT, type Outcome } from './outcome.js'
import { withLockedRecord } from './save.js'

export async function changeLinks(operation: AuthorizedOperation): Promise<Outcome> {
  const mode = operation.endpoint.via!.many ? (operation.name as LinkChange['mode']) : 'set'
  await withLinkChange(operation, await operation.readBody(), mode, async (draft, transaction) => {
    // A missing record that the URL names is a 404. One that the body names is a 422.
    if (operation.plan.id && draft.violations.some(({ code }) => code === 'not_found')) {
      throw missingRecordError(operation)
    }
    await executeWrite(await checkDraft(draft), { root: operation.parent!, transaction })
  })
  return NO_CONTENT
}

/** Locks the parent, drafts the change of its links, and has `write` check and write that draft. */
export async function withLinkChange<T>(
  operation: AuthorizedOperation,
  body: Body,
  mode: LinkChange['mode'],
  write: (draft: Draft, transaction: WriteTransaction | undefined) => Promise<T>,
): Promise<T> {
  const parent = operation.parent!
  const prepared = planWithoutRecord(operation, body)
  const plans = prepared ? [asParentUpdate(operation, prepared)] : []
  if (writesToStore(parent.resource, plans) || locksInProcessor(parent)) {
    await validateAhead(operation.request, parent.resource, plans)
  }
  return withLockedRecord(parent, plans, async (transaction) => {
    // Authorise the parent before reporting violations, or a 422 would reveal its links.
    parent.input = {}
    await checkPolicy(parent)
    return write(await draftLinkChange(operation, prepared ?? planWrite(operation, body), mode), transaction)
  }, { replaces: mode === 'set' })
}

/** The change as it would look in the body of an update of the parent. */
function asParentUpdate({ parent, endpoint }: AuthorizedOperation, { members }: WritePlan): RecordPlan {
  const id = { text: parent!.params.id, value: parent!.id }
  return { path: '', id, links: [{ relationship: endpoint.via!.name, path: '', members }] }
}

/** The parent itself is written only if it holds the foreign key. */
async function draftLinkChange(
  operation: AuthorizedOperation,
  plan: WritePlan,
  mode: LinkChange['mode'],
): Promise<Draft> {
  const { request, resource, criteria } = operation
  const [parent, via] = [operation.parent!, operation.endpoint.via!]
  const { link: { kind, foreignKey }, clearable, many } = via
  const rootCreate = operation.name === 'create' ? operation : undefined
  const draft = new Draft(request, plan, rootCreate ? undefined : { resource, where: criteria.serverFilter })
  if (!resource.engine.isWritable(parent.resource.model.id, parent.writableFields, via.name)) {
    draft.addViolation('', 'not_writable', 'This relationship can\'t be written here')
  }
  await lockNamedRecords(draft, namedRecords(parent.resource, [asParentUpdate(operation, plan)]))

  const members = operation.name === 'remove' && !many ? [] : plan.members
  const step = stepFor(parent)
  if (kind !== 'belongsTo') {
    await addLinks(draft, step, via, { mode, path: '', members, rootCreate })
    return draft
  }
  if (members.length === 0 && !clearable) {
    draft.addViolation('', 'required', 'This is required, so it can\'t be cleared')
  }
  await setBelongsTo(draft, step, via, members[0], rootCreate)
  const [, { id }] = step.foreignKeys[0]!
  if (id !== undefined) parent.input![foreignKey] = id
  step.unvalidatedKeys.push(foreignKey)
  checkKeyWritable(draft, step, foreignKey)
  draft.steps.push(step)
  return draft
}
