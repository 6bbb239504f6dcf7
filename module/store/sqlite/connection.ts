/** One connection to SQLite. Reader threads use this too, so its errors are still the library's own. */
import type { Statement } from '../../protocol/store.js'
import { CACHED_LENGTH, CACHED_STATEMENTS, type Parameter, type RawRow, textLength } from '../driver.js'
import { type Client, openClient, type Prepared } from './client.js'
import { fold } from './fold.js'

/** Left alone, the log keeps the size of the largest transaction there has been. */
const KEPT_WAL_BYTES = 64 * 2 ** 20
/** As `better-sqlite3` has it. With SQLite's own 2 MB, a large write spills pages to the log before it commits. */
const CACHE_KIB = 16_000
/**
 * A full cache takes a new statement only this often. One that has been cached keeps its native memory until a full
 * garbage collection, so ever-changing queries would pile them up.
 */
const EVICTION_MS = 100
/**
 * No result from a file this small can exhaust the memory, so its rows can be fetched in one call, which is quicker.
 */
const SMALL_FILE_BYTES = 16 * 2 ** 20
/** How long another process's writes may go unnoticed when the file's size is judged. */
const SIZE_CHECK_MS = 100

export interface SelectLimits {
  ms: number
  maxBytes: number
}

export type SelectOutcome = RawRow[] | 'tooSlow' | 'tooLarge'

export class Connection {
  readonly client: Client
  /** In the order in which they were prepared. */
  readonly #statements = new Map<string, Prepared>()
  #nextEviction = 0
  #deadline = Infinity
  #wasStopped = false
  #isSmall = false
  #nextSizeCheck = 0

  /** An interruptible statement also stops when `isCancelled` returns true. */
  constructor(library: string, path: string, isCancelled?: () => boolean) {
    this.client = openClient(library, path)
    try {
      // SQLite's own wait for another process would stall the event loop, so the driver does the waiting.
      this.client.exec('PRAGMA busy_timeout = 0; PRAGMA foreign_keys = ON; PRAGMA synchronous = NORMAL')
      this.client.exec(`PRAGMA journal_size_limit = ${KEPT_WAL_BYTES}; PRAGMA cache_size = -${CACHE_KIB}`)
      this.client.addFunction('hydro_continue', () => {
        this.#wasStopped = performance.now() > this.#deadline || isCancelled?.() === true
        if (this.#wasStopped) throw new Error('The statement was stopped')
        return 1
      })
      this.client.addFunction('hydro_fold', fold)
    } catch (error) {
      this.client.close()
      throw error
    }
  }

  rows(sql: string, values: Parameter[]): RawRow[] {
    try {
      return this.#prepared(sql).all(...values)
    } catch (error) {
      // `node:sqlite` fails the whole read for one integer beyond 2^53. The caller can then tell which row has it.
      if ((error as { code?: string }).code !== 'ERR_OUT_OF_RANGE' || !sql.startsWith('SELECT')) throw error
      const statement = this.client.prepare(sql)
      statement.setReadBigInts!(true)
      return statement.all(...values).map(row => row.map(cell => typeof cell === 'bigint' && Number.isSafeInteger(Number(cell)) ? Number(cell) : cell))
    }
  }

  run(sql: string, values: Parameter[]): number {
    return Number(this.#prepared(sql).run(...values).changes)
  }

  select({ sql, values }: Statement, { ms, maxBytes }: SelectLimits): SelectOutcome {
    this.#deadline = performance.now() + ms
    this.#wasStopped = false
    try {
      if (maxBytes === Infinity || this.isSmall()) return this.rows(sql, values)
      const rows: RawRow[] = []
      let bytes = 0
      for (const row of this.#prepared(sql).iterate(...values)) {
        if ((bytes += textLength(row)) > maxBytes) return 'tooLarge'
        rows.push(row)
      }
      return rows
    } catch (error) {
      // After a function has thrown inside `iterate()`, `node:sqlite` fails the statement's next run too.
      this.#statements.delete(sql)
      if (this.#wasStopped) return 'tooSlow'
      if ((error as { code?: string }).code === 'ERR_OUT_OF_RANGE') return this.rows(sql, values)
      throw error
    }
  }

  isSmall(): boolean {
    const now = performance.now()
    if (now < this.#nextSizeCheck) return this.#isSmall
    this.#nextSizeCheck = now + SIZE_CHECK_MS
    const pragma = (name: string): number => Number([...this.#prepared(`PRAGMA ${name}`).iterate()][0]![0])
    try {
      return (this.#isSmall = pragma('page_count') * pragma('page_size') < SMALL_FILE_BYTES)
    } catch {
      // Another process has the file locked. The read that follows waits for it, or reports it.
      return (this.#isSmall = false)
    }
  }

  #prepared(sql: string): Prepared {
    if (sql.length > CACHED_LENGTH) return this.client.prepare(sql)
    const cached = this.#statements.get(sql)
    if (cached) return cached
    const statement = this.client.prepare(sql)
    if (this.#statements.size >= CACHED_STATEMENTS) {
      if (performance.now() < this.#nextEviction) return statement
      this.#nextEviction = performance.now() + EVICTION_MS
      this.#statements.delete(this.#statements.keys().next().value!)
    }
    this.#statements.set(sql, statement)
    return statement
  }
}
