import { setTimeout as sleep } from 'node:timers/promises'
import type { MaybePromise } from '../../utils/maybe.js'

/** Long enough for every process that waits to try once. */
export const PAUSE_MS = 5
const PERIOD_MS = 100
const BUSY_SHARE = 0.8

/** SQLite keeps no queue of writers, so a process whose transactions follow without a gap would starve all others. */
export class WriterFairness {
  #periodBegan = performance.now()
  #transactionBegan = 0
  #heldMs = 0

  /** Leaves the file free for a moment, if this process has had it nearly all the time. */
  giveWay(): MaybePromise<void> {
    const now = performance.now()
    if (now - this.#periodBegan < PERIOD_MS) return
    const share = this.#heldMs / (now - this.#periodBegan)
    this.#periodBegan = now
    this.#heldMs = 0
    if (share > BUSY_SHARE) return sleep(PAUSE_MS)
  }

  began(): void {
    this.#transactionBegan = performance.now()
  }

  ended(): void {
    this.#heldMs += performance.now() - this.#transactionBegan
  }
}
