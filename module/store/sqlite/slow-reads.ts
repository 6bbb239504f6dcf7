import type { MaybePromise } from '../../utils/maybe.js'
import { CACHED_LENGTH, CACHED_STATEMENTS, type RawRow, type Select } from '../driver.js'
import type { Connection } from './connection.js'
import { rowsOf, translated } from './errors.js'
import { ReaderPool } from './reader-pool.js'

/** How long a read that may be slow is tried on the main thread. */
const TRIAL_MS = 5
/** A read that was expected to be cheap counts as slow beyond this. A pause of the garbage collector stays below it. */
const SURPRISE_MS = 30
/** Building more rows than this takes the main thread about as long as receiving them from another. */
const MANY_ROWS = 1000

/**
 * SQLite's calls are synchronous, so a slow read would hold up every other request. What a read costs depends on the
 * data, so it is first tried on the main thread, where most end well before another thread could answer. One that
 * doesn't is stopped, and moves to a reader thread. Its SQL goes straight there for as long as it stays slow.
 */
export class SlowReads {
  readonly #pool: ReaderPool
  readonly #slow = new Set<string>()
  #hasWarned = false

  /** `committed` returns a connection of the main thread that sees only what is committed. */
  constructor(
    database: { library: string, path: string },
    private readonly committed: () => Connection,
    private readonly queryMs: number,
  ) {
    this.#pool = new ReaderPool(database)
  }

  select(select: Select): MaybePromise<RawRow[]> {
    const { statement, maxBytes } = select
    if (this.#slow.size > 0 && this.#slow.has(statement.sql)) return this.#selectOnThread(select)
    const start = performance.now()
    const outcome =
      translated(() => this.committed().select(statement, { ms: Math.min(TRIAL_MS, this.queryMs), maxBytes }))
    if (outcome === 'tooSlow') {
      this.#remember(statement.sql)
      return this.#selectOnThread(select)
    }
    if (performance.now() - start > SURPRISE_MS && outcome.length < MANY_ROWS) this.#remember(statement.sql)
    return rowsOf(outcome)
  }

  close(): Promise<void> {
    return this.#pool.close()
  }

  #remember(sql: string): void {
    if (sql.length > CACHED_LENGTH) return
    if (this.#slow.size >= CACHED_STATEMENTS) this.#slow.delete(this.#slow.values().next().value!)
    this.#slow.add(sql)
  }

  async #selectOnThread(select: Select): Promise<RawRow[]> {
    const statement = select.interruptible()
    const reply = await this.#pool.run(statement, this.queryMs, select.maxBytes).catch((error: unknown) => {
      if (!this.#hasWarned) console.warn('[hydro] Slow reads run on the main thread, since no other starts:', error)
      this.#hasWarned = true
    })
    if (!reply) return rowsOf(translated(() => this.committed().select(statement, { ...select, ms: this.queryMs })))
    if ('error' in reply) {
      return translated(() => {
        throw new Error(reply.error)
      })
    }
    if (reply.ms < TRIAL_MS / 2 && reply.outcome !== 'tooSlow') this.#slow.delete(select.statement.sql)
    return rowsOf(reply.outcome)
  }
}
