/** What the handlers of writes share. */
import type { RecordPlan, WritePlan } from '../../protocol/write.js'
import type { AuthorizedOperation } from '../context/root.js'
import { loadRecord } from '../read/find.js'
import { needsPresenting, present } from '../read/present.js'
import { versionOf } from '../read/version.js'
import type { DataRecord } from '../values/records.js'
import { checkDraft, type CheckedSteps } from '../write/check.js'
import { transaction } from '../write/commits.js'
import { Draft } from '../write/draft.js'
import { executeWrite } from '../write/execute.js'
import { isMergePatch, restoreUnpatched } from '../write/plan.js'
import { checkPrecondition, withRecordMutex } from '../write/precondition.js'
import { addRecord } from '../write/records.js'
import type { Written } from '../write/writer.js'
import type { Outcome } from './outcome.js'

/** Builds the answer of a write. Call it after the commit, so that read hooks hold no lock and roll nothing back. */
export type DeferredOutcome = () => Promise<Outcome>

/** Loads the record that a write starts from, and keeps it locked until `write` ends if the source can lock. */
export function withLockedRecord<T>(
  operation: AuthorizedOperation,
  write: (inTransaction: boolean) => Promise<T>,
): Promise<T> {
  const { resource, request, criteria } = operation
  // A resource that can't be read is written blindly. With a server filter that can't be checked, it is a 404 instead.
  if (!resource.canLookUp && !criteria.serverFilter) return write(false)
  const { joinsTransaction } = resource.source.capabilities
  const loadAndWrite = async (): Promise<T> => {
    await loadRecord(operation, { lock: true })
    return write(joinsTransaction)
  }
  return joinsTransaction ? transaction(request.app, loadAndWrite) : withRecordMutex(operation, loadAndWrite)
}

/** The draft of a body that is one record. */
export async function draftRecord(operation: AuthorizedOperation, { members, violations }: WritePlan): Promise<Draft> {
  const draft = new Draft(operation.request, violations)
  await addRecord(draft, operation, members[0] as RecordPlan)
  if (isMergePatch(operation)) restoreUnpatched(operation.input, operation.entity, operation.action.params.values)
  return draft
}

/** Checks and writes a draft that creates or updates the operation's own record. */
export async function saveRecord(
  operation: AuthorizedOperation,
  draft: Draft,
  inTransaction: boolean,
): Promise<DeferredOutcome> {
  const { etag } = operation.resource.model
  const steps = await checkDraft(draft)
  if (etag && operation.name === 'update') await checkPrecondition(operation)

  const step = steps.find(step => step.operation === operation)!
  const { written, answer } = await writeAndPresent(operation, steps, inTransaction, written =>
    presentResult(operation, written.get(step)))
  const { id } = step.idRef
  const record = written.get(step)
  const version = etag && record ? await versionOf(operation, await currentRecord(operation, id, record)) : undefined
  return async () => ({ value: await answer(), version, createdId: operation.name === 'create' ? id : undefined })
}

/**
 * Writes the steps, and returns a function that gives the answer. An answer with includes is built before the commit
 * instead: an include can be refused, and then the write must be rolled back.
 */
export async function writeAndPresent(
  operation: AuthorizedOperation,
  steps: CheckedSteps,
  inTransaction: boolean,
  buildAnswer: (written: Written) => unknown,
): Promise<{ written: Written, answer: () => unknown }> {
  if (!operation.criteria.projection?.include) {
    const written = await executeWrite(steps, { root: operation, inTransaction })
    return { written, answer: () => buildAnswer(written) }
  }
  let value: unknown
  const beforeCommit = async (written: Written): Promise<unknown> => (value = await buildAnswer(written))
  return { written: await executeWrite(steps, { root: operation, inTransaction, beforeCommit }), answer: () => value }
}

function presentResult(operation: AuthorizedOperation, stored: DataRecord | undefined): unknown {
  const { result, criteria: { projection } } = operation
  if (typeof result !== 'object' || result === null || !needsPresenting(operation, projection)) return result
  const record = result as DataRecord
  return present(operation, [record], projection, [stored ?? record]).then(([presented]) => presented)
}

/** The record as the next read will return it. A processor may return something else, and a hook may write it again. */
async function currentRecord(operation: AuthorizedOperation, id: unknown, written: DataRecord): Promise<DataRecord> {
  const { source, hooks } = operation.resource
  const isCurrent =
    source.capabilities.returnsStoredRecord && !hooks.afterCreate && !hooks.afterUpdate && !operation.replacement
  if (id === undefined || isCurrent) return written
  return await source.get(operation.forOperation('get', id), id, {}) ?? written
}
