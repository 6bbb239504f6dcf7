import { errorFor } from '../../api/errors.js'
import { ChangeSet, type Observer } from '../../store/index.js'
import type { App } from '../app/app.js'
import type { Result } from './result.js'
import { Reading } from './reading.js'
import { Scheduler } from './scheduler.js'

/** Writes within this time are handled together. */
const COALESCE_MS = 5
const TICK_MS = 500

export interface OpenStream {
  /** Called about twice a second. */
  tick: (now: number) => void
  end: () => void
}

/** An answer that is being made, or is still current, and that other callers may be able to use. */
export interface SharedAnswer {
  reading: Reading
  /** Undefined if it turns out that another caller's answer could differ. */
  result: Promise<Result | undefined>
}

/** The open streams of one hydro instance. While there are none, it has no timer and doesn't read the change log. */
export class LiveHub {
  readonly scheduler = new Scheduler()
  /** By the URL, and by as much of the caller as the answer depends on. */
  readonly shared = new Map<string, SharedAnswer>()
  /** The instance has been closed. */
  isClosed = false
  readonly #streams = new Set<OpenStream>()
  readonly #fresh = new Set<Reading>()
  #pending?: ChangeSet
  #ticker?: NodeJS.Timeout

  constructor(readonly currentApp: () => App) {}

  newReading(writes: Observer['writes']): Reading {
    return new Reading(this.#fresh, writes)
  }

  /** Once this has resolved, no write is missed by what the stream then reads. */
  async add(stream: OpenStream): Promise<void> {
    const { store, settings: { limits } } = this.currentApp()
    if (this.#streams.size >= limits.liveStreams) {
      throw errorFor({ status: 503, detail: `This server has its ${limits.liveStreams} streams open (liveStreams).` })
    }
    this.#streams.add(stream)
    this.#ticker ??= setInterval(() => this.#tick(), TICK_MS)
    try {
      await store.changes.follow(this.#collect)
    } catch (error) {
      this.remove(stream)
      throw error
    }
  }

  remove(stream: OpenStream): void {
    if (!this.#streams.delete(stream) || this.#streams.size > 0) return
    clearInterval(this.#ticker)
    this.#ticker = undefined
    this.currentApp().store.changes.unfollow()
  }

  close(): void {
    this.isClosed = true
    for (const stream of this.#streams) stream.end()
  }

  #tick(): void {
    const now = Date.now()
    for (const stream of this.#streams) stream.tick(now)
  }

  /** The writer waits for this, so the matching is left for later. */
  readonly #collect = (changes: ChangeSet): void => {
    if (!this.#pending) setTimeout(() => this.#wake(), COALESCE_MS).unref()
    ;(this.#pending ??= new ChangeSet()).addAll(changes)
  }

  #wake(): void {
    const changes = this.#pending!
    this.#pending = undefined
    for (const reading of this.#fresh) reading.wakeIfAffected(changes)
  }
}
