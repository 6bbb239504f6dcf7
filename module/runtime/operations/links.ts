/** `set`, `add`, `remove` and `toggle` on a related route. */
import { checkPolicy } from '../access/rules.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import { missingRecordError } from '../read/find.js'
import { checkDraft } from '../write/check.js'
import { Draft } from '../write/draft.js'
import { executeWrite } from '../write/execute.js'
import { checkKeyWritable } from '../write/foreign-keys.js'
import { addLinks, type LinkChange } from '../write/links.js'
import { planWrite } from '../write/plan.js'
import { setBelongsTo } from '../write/records.js'
import { stepFor } from '../write/step.js'
import type { Outcome } from './outcome.js'
import { withLockedRecord } from './save.js'

export async function changeLinks(operation: AuthorizedOperation): Promise<Outcome> {
  const body = await operation.readBody()
  const parent = operation.parent!
  const mode = operation.endpoint.via!.many ? (operation.name as LinkChange['mode']) : 'set'
  return withLockedRecord(parent, async (inTransaction) => {
    const draft = await draftLinkChange(operation, body, mode)
    // A missing record that the URL names is a 404. One that the body names is a 422.
    if (operation.plan.id && draft.violations.some(({ code }) => code === 'not_found')) {
      throw missingRecordError(operation)
    }
    await executeWrite(await checkDraft(draft), { root: parent, inTransaction })
    return {}
  })
}

/** Drafts a change of the parent's links. The parent itself is written only if it holds the foreign key. */
export async function draftLinkChange(
  operation: AuthorizedOperation,
  body: Body,
  mode: LinkChange['mode'],
): Promise<Draft> {
  const { request, resource, criteria } = operation
  const [parent, via] = [operation.parent!, operation.endpoint.via!]
  const { link: { kind, foreignKey }, clearable, many } = via
  // Authorise the parent before validating, or a 422 would reveal its links.
  parent.input = {}
  await checkPolicy(parent)

  const { members: sent, violations } = planWrite(operation, body)
  const rootCreate = operation.name === 'create' ? operation : undefined
  const draft = new Draft(request, violations, rootCreate ? undefined : { resource, where: criteria.serverFilter })
  if (!resource.engine.isWritable(parent.resource.model.id, parent.writableFields, via.name)) {
    draft.addViolation('', 'not_writable', 'This relationship can\'t be written here')
  }

  const members = operation.name === 'remove' && !many ? [] : sent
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
  if (id !== undefined) parent.input[foreignKey] = id
  step.unvalidatedKeys.push(foreignKey)
  checkKeyWritable(draft, step, foreignKey)
  draft.steps.push(step)
  return draft
}
