/** The store's transactions, and the one place that announces every committed write. */
import { AsyncLocalStorage } from 'node:async_hooks'
import type { MaybePromise } from '../../utils/maybe.js'
import type { App } from '../app/app.js'
import type { Operation } from '../context/operation.js'
import { log } from '../values/log.js'

/** One record that was created, updated or deleted, by a request or by `db`. */
export interface Change {
  operation: Operation
  id: unknown
  /** The written record as the `after` hooks left it. Undefined for a delete. */
  result: unknown
}

export type CommitListener = (changes: Change[]) => MaybePromise<void>

const listeners = new WeakMap<App, CommitListener[]>()
/** The changes that wait for the commit of the enclosing transaction, by store. */
const pending = new AsyncLocalStorage<Map<App['store'], Change[]>>()

/** Calls the listener once changes can no longer be rolled back. The write's caller waits for it. */
export function onCommit(app: App, listener: CommitListener): void {
  listeners.set(app, [...listeners.get(app) ?? [], listener])
}

export function hasCommitListeners(app: App): boolean {
  return listeners.has(app)
}

/**
 * Runs in a transaction of the store, or in a savepoint if one is open. A rollback discards its changes unannounced.
 */
export async function transaction<T>(app: App, run: () => MaybePromise<T>): Promise<T> {
  const { store } = app
  if (!hasCommitListeners(app)) return store.transaction(run)
  const changes: Change[] = []
  const result = await store.transaction(() => pending.run(new Map(pending.getStore()).set(store, changes), run))
  await announce(app, changes)
  return result
}

/** Tells the listeners now or, inside a transaction, once the outermost one has committed. */
export async function announce(app: App, changes: Change[]): Promise<void> {
  const queue = app.store.inTransaction() ? pending.getStore()?.get(app.store) : undefined
  if (queue) {
    for (const change of changes) queue.push(change)
    return
  }
  for (const listener of changes.length > 0 ? listeners.get(app) ?? [] : []) {
    try {
      await listener(changes)
    } catch (error) {
      // The write is committed, so the request must still succeed.
      log('Announcing a committed write failed', error)
    }
  }
}
