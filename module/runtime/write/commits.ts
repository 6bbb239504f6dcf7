/** Transactions of the store, and the `afterCommit` hooks that wait for the outermost one. */
import { AsyncLocalStorage } from 'node:async_hooks'
import type { MaybePromise } from '../../utils/maybe.js'
import { log } from '../log.js'
import type { App } from '../setup/app.js'

type Task = () => Promise<unknown>

const waiting = new AsyncLocalStorage<Map<App['store'], Task[]>>()

export async function transaction<T>(app: App, run: () => MaybePromise<T>): Promise<T> {
  const { store } = app
  if (!app.hasAfterCommit) return store.transaction(run)
  const tasks: Task[] = []
  const result = await store.transaction(() => waiting.run(new Map(waiting.getStore()).set(store, tasks), run))
  await afterCommit(app, tasks)
  return result
}

/** The write stands by then, so a task that fails is logged and the request goes on. */
export async function afterCommit({ store }: App, tasks: Task[]): Promise<void> {
  const queue = store.inTransaction() ? waiting.getStore()?.get(store) : undefined
  for (const task of tasks) {
    if (queue) queue.push(task)
    else await task().catch((error: unknown) => log('An afterCommit hook failed', error))
  }
}
