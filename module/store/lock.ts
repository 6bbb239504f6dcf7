import { after, attempt, type MaybePromise } from '../utils/maybe.js'
import { busy } from './faults.js'

/**
 * First come, first served. Waiters give up with a 503 when the queue stops moving, not when it is merely long,
 * so a holder that is itself waiting for one of them can't deadlock.
 */
export class Lock {
  held = false
  #waiters: { resolve(): void, reject(error: Error): void }[] = []
  #timer: NodeJS.Timeout | undefined

  constructor(private readonly patienceMs: number) {}

  acquire(): MaybePromise<void> {
    if (!this.held) return void (this.held = true)
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      for (const waiter of this.#waiters.splice(0)) waiter.reject(busy())
    }, this.patienceMs)
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject }))
  }

  release(): void {
    const next = this.#waiters.shift()
    if (this.#waiters.length) {
      this.#timer?.refresh()
    } else {
      clearTimeout(this.#timer)
      this.#timer = undefined
    }
    if (next) next.resolve()
    else this.held = false
  }

  hold<T>(work: () => MaybePromise<T>): MaybePromise<T> {
    return after(this.acquire(), () => {
      const result = attempt(work, (error) => {
        this.release()
        throw error
      })
      return after(result, (value) => {
        this.release()
        return value
      })
    })
  }
}
