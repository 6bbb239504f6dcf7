import { existsSync, mkdirSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { after, attempt, type MaybePromise } from '../utils/maybe.js'
import { CACHED_LENGTH, CACHED_STATEMENTS, MIGRATION_WAIT_MS, WAIT_MS } from './driver.js'
import type { Driver, Parameter, RawRow, Session, Transaction } from './driver.js'
import { ConstraintError, busy, unavailable } from './faults.js'
import { Lock } from './lock.js'
import { type Client, openClient, type Prepared } from './sqlite-client.js'
import { PAUSE_MS, WriterFairness } from './writer-fairness.js'
import type { StoreOptions } from './types.js'

const MEMORY = ':memory:'
/** Left alone, the log keeps the size of the largest transaction there has been. */
const KEPT_WAL_BYTES = 64 * 2 ** 20
/** As `better-sqlite3` has it. With SQLite's own 2 MB, a large write spills pages to the log before it commits. */
const CACHE_KIB = 16_000
/**
 * A full cache takes a new statement only this often. One that has been cached keeps its native memory until a full
 * garbage collection, so ever-changing queries would pile them up.
 */
const EVICTION_MS = 100
/** The two clients number their errors differently, but both pass SQLite's messages on. */
const LOCKED = /^database (?:table |schema )?is locked|^locking protocol/
const UNAVAILABLE =
  /^(?:database or disk is full|attempt to write a readonly|disk I\/O error|unable to open|out of memory)/

export async function openSqlite({ url, autoMigrate }: StoreOptions): Promise<Driver> {
  const path = locate(url, autoMigrate)
  const writer = await patiently(() => new Connection(path))
  const lock = new Lock(WAIT_MS)
  const fairness = path === MEMORY ? undefined : new WriterFairness()
  let reader: Connection | undefined
  try {
    await patiently(() => writer.script('PRAGMA journal_mode = WAL'))
  } catch (error) {
    // A read-only file can still be read.
    if (!/readonly|unable to open/.test(messageOf((error as Error).cause))) {
      writer.client.close()
      throw error
    }
  }

  return {
    dialect: 'sqlite',
    errorsAbortTransaction: false,
    read(work) {
      // The writer's cache is the warm one, but while a transaction is open it sees what isn't committed.
      if (path === MEMORY && lock.held) return lock.hold(() => work(writer))
      return patiently(() => work(lock.held ? (reader ??= new Connection(path)) : writer))
    },
    write: work => lock.hold(() => patiently(() => work(writer))),
    begin: purpose =>
      after(lock.acquire(), () => {
        const begin = (): MaybePromise<void> =>
          patiently(() => writer.script('BEGIN IMMEDIATE'), purpose && MIGRATION_WAIT_MS)
        const begun = attempt(
          () => after(fairness?.giveWay(), begin),
          (error) => {
            lock.release()
            throw error
          },
        )
        return after(begun, () => {
          fairness?.began()
          return transactionOn(writer, () => {
            fairness?.ended()
            lock.release()
          })
        })
      }),
    async close() {
      // Writes that are queued go first. If one is stuck, closing rolls it back.
      await attempt(() => lock.hold(() => {}), () => {})
      reader?.client.close()
      writer.client.close()
    },
  }
}

function locate(url: string, create: boolean): string {
  const name = url.startsWith('file://') ? fileURLToPath(url) : url.replace(/^(?:file:|sqlite:(?:\/\/)?)/, '')
  if (name === MEMORY) return name
  const path = resolve(name)
  if (!create && !existsSync(path)) {
    throw new Error(`There is no database at ${path}, and autoMigrate is off. Check database.url.`)
  }
  mkdirSync(dirname(path), { recursive: true })
  return path
}

class Connection implements Session {
  readonly client: Client
  /** In the order in which they were prepared. */
  #statements = new Map<string, Prepared>()
  #nextEviction = 0

  constructor(path: string) {
    this.client = translated(() => openClient(path))
    try {
      // SQLite's own wait for another process would stall the event loop, so `patiently` does the waiting.
      this.script('PRAGMA busy_timeout = 0; PRAGMA foreign_keys = ON; PRAGMA synchronous = NORMAL')
      this.script(`PRAGMA journal_size_limit = ${KEPT_WAL_BYTES}; PRAGMA cache_size = -${CACHE_KIB}`)
    } catch (error) {
      this.client.close()
      throw error
    }
  }

  rows(sql: string, values: Parameter[]): RawRow[] {
    return translated(() => this.#prepared(sql).all(...values))
  }

  run(sql: string, values: Parameter[]): number {
    return translated(() => Number(this.#prepared(sql).run(...values).changes))
  }

  script(sql: string): void {
    translated(() => this.client.exec(sql))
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

function transactionOn(writer: Connection, release: () => void): Transaction {
  // After some faults, such as a full disk, SQLite rolls back by itself. What followed would commit on its own.
  const open = (): Connection => {
    if (!writer.client.inTransaction()) throw unavailable('The database undid the transaction after a fault')
    return writer
  }
  const rollBack = (): void => {
    try {
      if (writer.client.inTransaction()) writer.script('ROLLBACK')
    } finally {
      release()
    }
  }
  return {
    rows: (sql, values) => open().rows(sql, values),
    run: (sql, values) => open().run(sql, values),
    script: sql => open().script(sql),
    commit() {
      try {
        open().run('COMMIT', [])
      } finally {
        rollBack()
      }
    },
    rollBack,
    abandon: rollBack,
  }
}

/** Tries again while another process has the file locked. */
function patiently<T>(work: () => MaybePromise<T>, waitMs = WAIT_MS, deadline?: number): MaybePromise<T> {
  return attempt(work, (error) => {
    if (!LOCKED.test(messageOf((error as Error).cause))) throw error
    const until = deadline ?? performance.now() + waitMs
    if (performance.now() > until) throw error
    return sleep(1 + Math.random() * (PAUSE_MS - 2)).then(() => patiently(work, waitMs, until))
  })
}

function translated<T>(work: () => T): T {
  try {
    return work()
  } catch (error) {
    const message = messageOf(error)
    if (LOCKED.test(message)) throw busy(error)
    if (UNAVAILABLE.test(message)) throw unavailable('The database is full, read-only or out of reach', error)
    const [, rule, subject = ''] =
      /^(UNIQUE|FOREIGN KEY|NOT NULL|CHECK) constraint failed(?:: (.*))?/s.exec(message) ?? []
    if (!rule) throw error
    const kind = ({ 'UNIQUE': 'unique', 'FOREIGN KEY': 'reference', 'NOT NULL': 'required' } as const)[rule] ?? 'check'
    const columns = subject.split(', ').map(name => name.slice(name.indexOf('.') + 1))
    throw new ConstraintError({ kind, columns, index: /^index '(.*)'$/s.exec(subject)?.[1] }, error)
  }
}

function messageOf(error: unknown): string {
  return (error as Error | undefined)?.message ?? ''
}
