import { existsSync, mkdirSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { after, attempt, type MaybePromise } from '../../utils/maybe.js'
import { type Driver, MIGRATION_WAIT_MS, type Session, type Transaction, WAIT_MS, type Work } from '../driver.js'
import { unavailable } from '../faults.js'
import { Lock } from '../lock.js'
import type { StoreOptions } from '../types.js'
import { backUp } from './backup.js'
import { Connection } from './connection.js'
import { messageOf, patiently, rowsOf, translated } from './errors.js'
import { findLibrary, libraryName } from './library.js'
import { SlowReads } from './slow-reads.js'
import { WriterFairness } from './writer-fairness.js'

const MEMORY = ':memory:'

type SqliteSession = Session & { connection: Connection }

/** Statements that change the connection for one transaction, and change it back. */
interface Settings {
  before: string
  after: string
}

export async function openSqlite(file: string, options: StoreOptions): Promise<Driver> {
  const { autoMigrate, queryMs, onlyReads } = options
  const path = locate(file, autoMigrate, onlyReads)
  const library = findLibrary(options)
  const connect = (): SqliteSession => sessionOn(translated(() => new Connection(library, path)), queryMs)
  const writer = await patiently(connect)
  const lock = new Lock(WAIT_MS)
  const fairness = path === MEMORY ? undefined : new WriterFairness()
  let reader: SqliteSession | undefined
  try {
    await patiently(() => writer.script(onlyReads ? 'PRAGMA query_only = ON' : 'PRAGMA journal_mode = WAL'))
  } catch (error) {
    // A read-only file can still be read.
    if (!/readonly|unable to open/.test(messageOf((error as Error).cause))) {
      writer.connection.client.close()
      throw error
    }
  }

  // The writer's cache is the warm one, but while a transaction is open it sees what isn't committed.
  const committed = (): SqliteSession => lock.held ? (reader ??= connect()) : writer
  const slowReads =
    path === MEMORY ? undefined : new SlowReads({ library, path }, () => committed().connection, queryMs)
  function read<T>(work: Work<T>): MaybePromise<T> {
    return path === MEMORY && lock.held ? lock.hold(() => work(writer)) : patiently(() => work(committed()))
  }

  function begin(session: SqliteSession, waitMs?: number, settings?: Settings): MaybePromise<Transaction> {
    const release = (): void => {
      try {
        if (settings) session.script(settings.after)
      } finally {
        lock.release()
      }
    }
    const start = (): MaybePromise<void> => {
      if (settings) session.script(settings.before)
      return patiently(() => session.script('BEGIN IMMEDIATE'), waitMs)
    }
    return after(lock.acquire(), () => {
      const begun = attempt(() => after(fairness?.giveWay(), start), (error) => {
        release()
        throw error
      })
      return after(begun, () => {
        fairness?.began()
        return transactionOn(session, () => {
          fairness?.ended()
          release()
        })
      })
    })
  }

  return {
    dialect: 'sqlite',
    sqliteLibrary: libraryName(library),
    errorsAbortTransaction: false,
    hasRowLocks: false,
    read,
    select: select =>
      slowReads ? patiently(() => slowReads.select(select)) : read(session => session.select(select)),
    isSmall: () => writer.connection.isSmall(),
    inspect: read,
    write: work => lock.hold(() => patiently(() => work(writer))),
    begin: () => begin(writer),
    migrator: {
      // A migration is one transaction, and so excludes every other writer.
      exclusively: work => work(),
      async begin({ foreignKeys }) {
        const transaction = await begin(sessionOn(writer.connection, Infinity), MIGRATION_WAIT_MS, {
          // This has no effect inside a transaction.
          before: `PRAGMA foreign_keys = ${foreignKeys ? 'ON' : 'OFF'}`,
          after: 'PRAGMA foreign_keys = ON; PRAGMA legacy_alter_table = OFF; PRAGMA recursive_triggers = OFF',
        })
        return { ...transaction, waitLonger: () => {} }
      },
      runAlone: async sql => lock.hold(() => patiently(() => writer.script(sql))),
      backUp: () => path === MEMORY ? undefined : translated(() => backUp(library, path)),
    },
    async close() {
      await slowReads?.close()
      // Writes that are queued go first. If one is stuck, closing rolls it back.
      await attempt(() => lock.hold(() => {}), () => {})
      reader?.connection.client.close()
      writer.connection.client.close()
    },
  }
}

function locate(name: string, create: boolean, onlyReads?: boolean): string {
  if (name === MEMORY) return name
  const path = resolve(name)
  if (!create && !existsSync(path)) {
    throw new Error(`There is no database at ${path}, and autoMigrate is off. Check database.url.`)
  }
  // An empty database stands in for the file that a migration would make.
  if (onlyReads) return existsSync(path) ? path : MEMORY
  mkdirSync(dirname(path), { recursive: true })
  return path
}

function sessionOn(connection: Connection, queryMs: number): SqliteSession {
  return {
    connection,
    rows: (sql, values) => translated(() => connection.rows(sql, values)),
    select: ({ statement, maxBytes }) => rowsOf(
      translated(() => connection.select(statement, { ms: queryMs, maxBytes })),
    ),
    run: (sql, values) => translated(() => connection.run(sql, values)),
    script: sql => translated(() => connection.client.exec(sql)),
    query: ({ parts, values }) => translated(() => connection.client.query(parts.join('?'), values)),
  }
}

function transactionOn(writer: SqliteSession, release: () => void): Transaction {
  // After some faults, such as a full disk, SQLite rolls back by itself. What followed would commit on its own.
  const open = (): Session => {
    if (!writer.connection.client.inTransaction()) throw unavailable('The database undid the transaction after a fault')
    return writer
  }
  const rollBack = (): void => {
    try {
      if (writer.connection.client.inTransaction()) writer.script('ROLLBACK')
    } finally {
      release()
    }
  }
  return {
    rows: (sql, values) => open().rows(sql, values),
    select: select => open().select(select),
    run: (sql, values) => open().run(sql, values),
    script: sql => open().script(sql),
    query: statement => open().query(statement),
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
