/** The steps that the handlers of writes share: validate, lock, write, and then answer. */
import { NotFoundError } from '../../api/errors.js'
import type { RecordPlan, WritePlan } from '../../protocol/write.js'
import { pointer } from '../../utils/pointer.js'
import { scopeOf } from '../access/scope.js'
import type { AuthorizedOperation, Body } from '../context/root.js'
import { loadRecord } from '../read/find.js'
import { needsPresenting, present } from '../read/present.js'
import { versionOf } from '../read/version.js'
import { type DataRecord, sameKey } from '../values/records.js'
import { checkDraft } from '../write/check.js'
import { Draft, isGuarded } from '../write/draft.js'
import { executeWrite, locksInProcessor, withLockingTransaction, type WriteTransaction } from '../write/execute.js'
import { lockEarlierRecords, lockNamedRecords, namedRecords, writesToStore } from '../write/locks.js'
import { isMergePatch, planWithoutRecord, restoreUnpatched } from '../write/plan.js'
import { checkPrecondition } from '../write/precondition.js'
import { withRecordMutex } from '../write/record-mutex.js'
import { addRecord } from '../write/records.js'
import { resetUnsent } from '../write/replace.js'
import { validateAhead } from '../write/validate.js'
import type { Written } from '../write/writer.js'
import { type Answering, answerAfterCommit, answerBeforeCommit, idOnly } from './committed.js'
import type { Outcome } from './outcome.js'

/** A record that has been written. Its transaction may still be open. */
export interface SavedRecord {
  id: unknown
  /** As its source returned it. */
  stored: DataRecord | undefined
  answering: Answering
  version?: string
}

/** Plans and validates an update before its record is locked. Returns undefined if that needs the record. */
export async function prepareUpdate(operation: AuthorizedOperation, body: Body): Promise<WritePlan | undefined> {
  const plan = planWithoutRecord(operation, body)
  const plans = (plan?.members ?? []) as RecordPlan[]
  const { request, resource } = operation
  if (writesToStore(resource, plans) || locksInProcessor(operation)) await validateAhead(request, resource, plans)
  return plan
}

/**
 * Loads the record that a write starts from, and keeps it locked until `write` ends if its source can lock.
 * `plans` are what the write will do, as far as that is known. Their links replace those that there are, unless
 * `replaces` is false.
 */
export function withLockedRecord<T>(
  operation: AuthorizedOperation,
  plans: RecordPlan[],
  write: (transaction: WriteTransaction | undefined) => Promise<T>,
  { replaces = true } = {},
): Promise<T> {
  const { resource, request, criteria } = operation
  const { joinsTransaction } = resource.source.capabilities
  async function loadAndWrite(transaction: WriteTransaction | undefined): Promise<T> {
    if (joinsTransaction && plans.length > 0 && request.app.store.hasRowLocks()) {
      await lockEarlierRecords(request, resource, plans, replaces)
      await lockWithPeers(operation, plans)
    }
    // A resource that can't be read is written blindly. With a server filter that can't be checked, it is a 404.
    if (resource.canLookUp || criteria.serverFilter) await loadRecord(operation, { lock: true })
    return write(transaction)
  }
  const run = (): Promise<T> => withLockingTransaction(operation, writesToStore(resource, plans), loadAndWrite)
  if (joinsTransaction) return run()
  const takesTurns = operation.header('if-match') !== undefined
    || plans.some(plan => plan.increments ?? (resource.writeAdapter && plan.links))
  return takesTurns ? withRecordMutex(operation, operation.id, run) : run()
}

/** The draft of a body that is one record. */
export async function draftRecord(operation: AuthorizedOperation, plan: WritePlan): Promise<Draft> {
  const { request, resource, entity } = operation
  const draft = new Draft(request, plan)
  const record = plan.members[0] as RecordPlan
  if (record.links || resource.foreignKeys.length > 1 || resource.model.isConnectTarget) {
    await lockNamedRecords(draft, namedRecords(resource, [record], entity))
  }
  const step = await addRecord(draft, operation, record)
  if (operation.plan.variant === 'upsert' && draft.violations.length === 0) {
    if (entity) await resetUnsent(draft, operation, step)
    else checkIdIsKept(draft, operation)
  }
  if (isMergePatch(operation)) restoreUnpatched(operation.input, entity, operation.action.params.values)
  return draft
}

/** A PUT may create only the record that its URL names. A whitelist may drop the id, and a schema may change it. */
function checkIdIsKept(draft: Draft, operation: AuthorizedOperation): void {
  const { idField } = operation.resource.model
  const id = operation.input![idField]
  if (id === undefined) throw new NotFoundError(`${operation.resource.name} "${operation.params.id}" was not found.`)
  if (!sameKey(id, operation.id)) draft.addViolation(pointer(idField), 'id_mismatch', 'The record would get another id')
}

/** Checks and writes a draft that creates or updates the operation's own record. */
export async function saveRecord(
  operation: AuthorizedOperation,
  draft: Draft,
  transaction: WriteTransaction | undefined,
): Promise<SavedRecord> {
  const steps = await checkDraft(draft)
  if (operation.name !== 'create' || operation.plan.variant) await checkPrecondition(operation)

  const step = steps.find(step => step.operation === operation)!
  const answering: Answering = { build: (written: Written) => presentResult(operation, written.get(step)) }
  const beforeCommit = answerBeforeCommit(operation, answering)
  answering.written = await executeWrite(steps, { root: operation, transaction, beforeCommit })
  const saved: SavedRecord = { id: step.idRef.id, stored: answering.written.get(step), answering }
  // The tag must be of this write, so it is taken while the record is still locked.
  if (transaction && operation.resource.model.etag) saved.version = await versionOfSaved(operation, saved)
  return saved
}

/** Call this after the commit, so that read hooks hold no lock and roll nothing back. */
export function answerSaved(operation: AuthorizedOperation, saved: SavedRecord): Promise<Outcome> {
  const { resource, name } = operation
  const createdId = name === 'create' ? saved.id : undefined
  const version = resource.model.etag ? async () => saved.version ?? versionOfSaved(operation, saved) : undefined
  return answerAfterCommit(
    operation,
    saved.answering,
    { createdId, version, fallback: () => idOnly(resource, saved.id) },
  )
}

/**
 * Locks the addressed record together with the records of the same resource that the body names, in the order of their
 * ids. Otherwise "A follows B" and "B follows A" would each lock one user and wait for the other.
 */
async function lockWithPeers(operation: AuthorizedOperation, plans: RecordPlan[]): Promise<void> {
  const { resource, id } = operation
  const named = namedRecords(resource, plans).get(resource)
  const peers = named ? [...isGuarded(resource) ? named.referenced : [], ...named.linked, ...named.updated] : []
  if (peers.length === 0 || id === undefined || operation.endpoint.via) return
  await resource.source.getMany(operation, [id, ...peers], { where: await scopeOf(operation), lock: true, fields: [] })
}

function presentResult(operation: AuthorizedOperation, stored: DataRecord | undefined): unknown {
  const { result, criteria: { projection } } = operation
  if (typeof result !== 'object' || result === null || !needsPresenting(operation, projection)) return result
  const record = result as DataRecord
  return present(operation, [record], projection, [stored ?? record]).then(([presented]) => presented)
}

/** The version that the next read will find. A processor may return something else, and a hook may write again. */
async function versionOfSaved(
  operation: AuthorizedOperation,
  { id, stored }: SavedRecord,
): Promise<string | undefined> {
  const { source, hooks } = operation.resource
  if (!stored) return undefined
  const isCurrent =
    source.capabilities.returnsStoredRecord && !hooks.afterCreate && !hooks.afterUpdate && !operation.replacement
  const current = id === undefined || isCurrent ? stored : await source.get(operation.forOperation('get', id), id, {})
  return versionOf(operation, current ?? stored)
}
