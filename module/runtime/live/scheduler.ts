import { soon } from '../../transport/running.js'

/** Never rejects. */
export type Task = () => Promise<void>

/** Fewer than a pool has connections, so that requests still get one. */
const CONCURRENCY = 4
/** While there is always more to do, live queries take this share of the time. */
const SHARE = 0.25
/** After a quiet spell they may take this long without a pause. */
const BURST_MS = 200
/** Other work gets the event loop at least this often. */
const SLICE_MS = 5
/** A longer stretch is spent waiting for the database, and takes nothing from other work. */
const MAX_CHARGE_MS = 50
/** A task that takes longer stops counting towards the concurrency, so that it doesn't hold up the others. */
const STUCK_MS = 1000

/** Answers live queries again, first come first served, without crowding out requests. */
export class Scheduler {
  readonly #queue = new Set<Task>()
  /** The tasks that hold a place, with the time at which each began. */
  readonly #running = new Map<Task, number>()
  #credit = BURST_MS
  #settledAt = performance.now()
  #sliceEnd = 0
  #isWaiting = false
  #isWatching = false

  add(task: Task): void {
    this.#queue.add(task)
    this.#resumeAfter(0)
  }

  remove(task: Task): void {
    this.#queue.delete(task)
  }

  #resumeAfter(ms: number): void {
    if (this.#isWaiting) return
    this.#isWaiting = true
    const resume = (): void => {
      this.#isWaiting = false
      this.#sliceEnd = performance.now() + SLICE_MS
      this.#pump()
    }
    if (ms > 0) setTimeout(resume, ms).unref()
    else soon(resume)
  }

  #pump(): void {
    const now = this.#settle()
    for (const task of this.#queue) {
      if (this.#isWaiting) return
      if (this.#running.size >= CONCURRENCY) return this.#watchForStuck()
      if (this.#credit <= 0) return this.#resumeAfter((SLICE_MS - this.#credit) / SHARE)
      if (now > this.#sliceEnd) return this.#resumeAfter(0)
      this.#queue.delete(task)
      this.#running.set(task, now)
      void task().then(() => {
        this.#settle()
        this.#running.delete(task)
        this.#pump()
      })
    }
  }

  /** Brings the credit up to date, and gives the time. */
  #settle(): number {
    const now = performance.now()
    const elapsed = now - this.#settledAt
    const spent = this.#running.size > 0 ? Math.min(elapsed, MAX_CHARGE_MS) : 0
    this.#credit = Math.min(BURST_MS, this.#credit + elapsed * SHARE - spent)
    this.#settledAt = now
    return now
  }

  #watchForStuck(): void {
    if (this.#isWatching) return
    this.#isWatching = true
    setTimeout(() => {
      this.#isWatching = false
      const now = this.#settle()
      for (const [task, began] of this.#running) if (now - began >= STUCK_MS) this.#running.delete(task)
      this.#pump()
    }, STUCK_MS / 2).unref()
  }
}
