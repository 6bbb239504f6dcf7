import { IDLE_MS } from './driver.js'
import { unavailable } from './faults.js'

/** A hook that polls the database for ever is never idle, so there is a limit on the whole as well. */
const LONGEST_MS = 600_000

/** Rejects once a transaction has been idle, or open, for too long. */
export class Deadline {
  passed = false
  readonly #began = performance.now()
  readonly #timer: NodeJS.Timeout

  constructor(queryMs: number, reject: (error: Error) => void) {
    // A statement that is still running isn't idle, and has a limit of its own.
    const idleMs = Math.max(IDLE_MS, queryMs)
    this.#timer = setTimeout(() => {
      this.passed = true
      const state = this.#overdue ? `open for ${LONGEST_MS / 60_000} minutes` : `idle for ${idleMs / 1000} seconds`
      reject(unavailable(`The transaction was ${state}, so it was rolled back`))
    }, idleMs)
  }

  get #overdue(): boolean {
    return performance.now() - this.#began > LONGEST_MS
  }

  extend(): void {
    if (!this.#overdue) this.#timer.refresh()
  }

  cancel(): void {
    clearTimeout(this.#timer)
  }
}
