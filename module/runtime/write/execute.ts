/** Writes checked steps: all of them or, after a failure, as close to none as their sources allow. */
import { isHydroError } from '../../api/errors.js'
import { checkMayWrite } from '../../store/index.js'
import { pointer } from '../../utils/pointer.js'
import { scopeOf } from '../access/scope.js'
import { adapterOf } from '../app/adapter.js'
import type { App } from '../app/app.js'
import type { Operation } from '../context/operation.js'
import type { CheckedSteps } from './check.js'
import { announce, hasCommitListeners, transaction } from './commits.js'
import { Writer, type Written } from './writer.js'

/** The transactions that were opened before a write was drafted, to hold its locks. */
export interface WriteTransaction {
  inStore: boolean
  /** Set if that of the root operation's processor is open. */
  inProcessor?: boolean
  writer?: Writer
}

export interface WriteOptions {
  /** The operation that the write is for. Its processor's `transaction` is preferred to those of nested records. */
  root: Operation
  /** The transaction that the caller has already opened for this write. */
  transaction?: WriteTransaction
  /** Runs last, while the write can still be rolled back. */
  beforeCommit?: (written: Written) => Promise<unknown>
}

/** Runs `write` in a transaction of the store, if one is needed. */
export function withWriteTransaction<T>(
  app: App,
  isNeeded: boolean,
  write: (transaction: WriteTransaction | undefined) => Promise<T>,
): Promise<T> {
  if (!isNeeded) return write(undefined)
  const opened: WriteTransaction = { inStore: true }
  return transaction(app, () => write(opened)).catch(async (error: unknown) => {
    await opened.writer?.undoCreates()
    throw error
  })
}

/** Whether the operation's records can be locked in its processor's transaction, as an adapter's can. */
export function locksInProcessor(operation: Operation): boolean {
  const { writeAdapter, definition: { provider, processor } } = operation.resource
  return writeAdapter !== undefined
    && writeAdapter === adapterOf(provider)
    && processor!.transaction !== undefined
    && writeAdapter.hasTransactions(operation.ctx)
}

/** As `withWriteTransaction`, for a write that starts from the operation's stored records, and so locks them. */
export async function withLockingTransaction<T>(
  operation: Operation,
  needsStore: boolean,
  write: (transaction: WriteTransaction | undefined) => Promise<T>,
): Promise<T> {
  const { app } = operation.request
  if (!locksInProcessor(operation)) return withWriteTransaction(app, needsStore, write)
  // A scope may need a connection of its own, so it is worked out before this write holds one.
  await scopeOf(operation)
  return withWriteTransaction(app, needsStore, async (outer) => {
    const opened: WriteTransaction = { inStore: outer !== undefined, inProcessor: true }
    let result: T
    try {
      await inProcessorTransaction(operation, async () => void (result = await write(opened)))()
    } catch (error) {
      await opened.writer?.undoCreates()
      throw error
    }
    if (outer) outer.writer = opened.writer
    return result!
  })
}

/** Every write goes through here, whether from a request or from `db`. */
export async function executeWrite(
  steps: CheckedSteps,
  { root, transaction: opened, beforeCommit }: WriteOptions,
): Promise<Written> {
  const { app } = root.request
  if (app.settings.hasLiveQueries) checkMayWrite()
  const writer = new Writer(steps)
  if (opened) opened.writer = writer
  let write = async (): Promise<void> => {
    try {
      await writer.writeAll()
      await beforeCommit?.(writer.written)
    } catch (error) {
      await writer.undoCreates()
      throw error
    }
  }

  const operations = steps.map(step => step.operation)
  const transactor = [root, ...operations].find(({ resource }) => resource.definition.processor?.transaction)
  if (transactor && !opened?.inProcessor) write = inProcessorTransaction(transactor, write)
  const needsTransaction =
    !opened?.inStore
    && operations.some(({ resource }) => resource.source.capabilities.joinsTransaction)
    && (beforeCommit !== undefined || !writer.isAtomic)
  try {
    await (needsTransaction ? transaction(app, write) : write())
  } catch (error) {
    // The commit itself may have failed.
    await writer.undoCreates()
    throw asAppError(error, root)
  }

  if (hasCommitListeners(app)) {
    const done = [...writer.written.keys()]
    const changes = done.map(({ operation, idRef }) => ({ operation, id: idRef.id, result: operation.result }))
    const tell = (): Promise<void> => announce(app, changes)
    // A hook's write may be part of an adapter's transaction, which can still undo it.
    await (transactor?.resource.writeAdapter?.afterCommit(transactor.ctx, tell) ?? tell())
  }
  return writer.written
}

export function inProcessorTransaction({ resource, ctx }: Operation, write: () => Promise<void>): () => Promise<void> {
  return async () => {
    let writing: Promise<void> | undefined
    await resource.definition.processor!.transaction!(ctx, () => {
      // A second attempt would see the input as hooks have changed it, and the ids of the first attempt.
      if (writing) {
        throw new Error(`"processor.transaction" of ${resource.name} called run() again. A write can't be retried.`)
      }
      return (writing = write())
    })
    if (!writing) throw new Error(`"processor.transaction" of ${resource.name} never called run().`)
    // The write has failed even if the processor swallowed the error.
    await writing
  }
}

/** A client can't send a read-only field, so if the store refuses its value, that is the app's mistake and a 500. */
function asAppError(error: unknown, { resource, request }: Operation): unknown {
  const [violation] = isHydroError(error) && !request.trusted ? error.violations ?? [] : []
  const field =
    violation?.code === 'unstorable' && resource.model.readOnly.find(name => violation.propertyPath === pointer(name))
  if (!field) return error
  return new Error(
    `The read-only "${field}" of ${resource.name} needs a default, or a hook that sets it.`,
    { cause: error },
  )
}
