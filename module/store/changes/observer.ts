/** Lets a live query learn of every read that is made for its answer, by hydro or by the app's own code. */
import { AsyncLocalStorage } from 'node:async_hooks'
import type { Watch } from '../../protocol/live.js'

export interface Observer {
  /** Called before the read, so that no write can fall between the two. */
  watch: (watch: Watch) => void
  /** A write that a live query made and that woke it again would never end. */
  readonly writes: 'allowed' | 'refused' | 'unannounced'
  /** One of the app's functions is about to run. */
  noteAppCode: () => void
}

const observers = new AsyncLocalStorage<Observer>()

export function observed<T>(observer: Observer, run: () => T): T {
  return observers.run(observer, run)
}

export function currentObserver(): Observer | undefined {
  return observers.getStore()
}

export function watchResource(resource: string): void {
  currentObserver()?.watch({ resource, keys: {} })
}

export function checkMayWrite(): void {
  if (currentObserver()?.writes !== 'refused') return
  throw new Error(
    'A live query is being answered again, and a write would set it off once more. Skip the write when ctx.live is true.',
  )
}
