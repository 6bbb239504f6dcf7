import type { Watch } from '../../protocol/live.js'
import { type ChangeSet, type Observer, observed, type Watched, watchedOf } from '../../store/index.js'

/** The app's code may read once for each record. Beyond this many reads, whole resources are watched. */
const MAX_WATCHES = 200

export interface Reader {
  /** Something that was read may have changed. */
  wake: () => void
}

/** One run of code for a live query: what it read, and who must hear when that changes. */
export class Reading implements Observer {
  readonly readers = new Set<Reader>()
  isStale = false
  hasRunAppCode = false
  #watches: Watched[] = []

  /** `fresh` holds the readings that have a reader and have read something that is still unchanged. */
  constructor(private readonly fresh: Set<Reading>, readonly writes: Observer['writes']) {}

  /** Called when nobody can use this reading any more. */
  onEnd?: () => void

  run<T>(work: () => T): T {
    return observed(this, work)
  }

  watch(watch: Watch): void {
    if (this.isStale) return
    const isFull = this.#watches.length >= MAX_WATCHES
    if (this.#watches.some(({ resource, keys }) => resource === watch.resource && keys.size === 0)) return
    this.#watches.push(watchedOf(isFull ? { ...watch, keys: {} } : watch))
    this.fresh.add(this)
  }

  noteAppCode(): void {
    this.hasRunAppCode = true
  }

  join(reader: Reader): this {
    this.readers.add(reader)
    return this
  }

  leave(reader: Reader): void {
    if (this.readers.delete(reader) && this.readers.size === 0) this.#end()
  }

  wakeIfAffected(changes: ChangeSet): void {
    if (!this.#watches.some(watched => changes.affects(watched))) return
    this.#end()
    for (const reader of this.readers) reader.wake()
  }

  #end(): void {
    if (this.isStale) return
    this.isStale = true
    this.#watches = []
    this.fresh.delete(this)
    this.onEnd?.()
  }
}
