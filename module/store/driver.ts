import type { Dialect, Statement } from '../protocol/store.js'
import type { MaybePromise } from '../utils/maybe.js'

export type Parameter = string | number | null
/** SQLite gives numbers as numbers. PostgreSQL gives everything as text. */
export type Cell = string | number | bigint | null
export type RawRow = Cell[]

/** A read whose cost depends on the request. */
export interface Select {
  statement: Statement
  /** The same read, written for a reader thread, where it must be possible to stop it. */
  interruptible: () => Statement
  /** The read fails once its text is longer than this, before the rest takes any memory. */
  maxBytes: number
}

/** SQL of the app's own. Each value goes between two parts. */
export interface AppStatement {
  parts: readonly string[]
  values: (Parameter | bigint | Uint8Array)[]
}

export type AppRow = Record<string, unknown>

/** Its errors are already a `ConstraintError` or a 503, where they can be. */
export interface Session {
  rows(sql: string, values: Parameter[]): MaybePromise<RawRow[]>
  select(select: Select): MaybePromise<RawRow[]>
  /** Gives the number of rows that changed. */
  run(sql: string, values: Parameter[]): MaybePromise<number>
  /** For statements with no values, which aren't worth preparing. */
  script(sql: string): MaybePromise<void>
  query(statement: AppStatement): MaybePromise<AppRow[]>
}

/** A connection with a transaction open. Exactly one of its three endings is called. */
export interface Transaction extends Session {
  commit(): MaybePromise<void>
  rollBack(): MaybePromise<void>
  /** Rolls back without waiting for a statement that may never end. */
  abandon(): void
}

export type Work<T> = (session: Session) => MaybePromise<T>

/** It excludes the transactions of other migrations, and its statements have no time limit. */
export interface MigrationTransaction extends Transaction {
  /**
   * From now on, wait for a lock as long as a request would. At first it gives up early, since readers queue behind it.
   */
  waitLonger(): MaybePromise<void>
}

export interface Backup {
  path: string
  /** Removes the oldest of the earlier backups. */
  keep(): void
  discard(): void
}

export interface Migrator {
  /** Runs work of several transactions while no other instance does. */
  exclusively<T>(work: () => Promise<T>): Promise<T>
  /** `attempt` counts the transactions that have given up on a lock before this one. */
  begin(options: { foreignKeys: boolean, attempt: number }): MaybePromise<MigrationTransaction>
  /** Runs a statement that can't be in a transaction. */
  runAlone(sql: string): Promise<void>
  /** Copies what is committed, while a migration's transaction is open. Undefined where there is no file to copy. */
  backUp(): Backup | undefined
}

export interface Listening {
  close(): void
}

/** Signals between the instances that share a database. One may be lost. */
export interface Signals {
  send(sender: string): Promise<void>
  /** Undefined where no signal can arrive. */
  listen(listener: { signal: (sender: string) => void, lost: () => void }): Promise<Listening | undefined>
}

export interface Driver {
  dialect: Dialect
  sqliteLibrary?: string
  /** A statement that fails makes the database refuse the rest of its transaction, back to the last savepoint. */
  errorsAbortTransaction: boolean
  /** Several transactions can write at once. Otherwise a transaction is itself a lock on everything. */
  hasRowLocks: boolean
  /** Sees only what is committed. */
  read<T>(work: Work<T>): MaybePromise<T>
  /** Sees only what is committed, and never holds the event loop for long. */
  select(select: Select): MaybePromise<RawRow[]>
  /** Whether the database is so small that scanning a table is quick. */
  isSmall(): boolean
  /** For the reads that precede a migration, which have no time limit. */
  inspect<T>(work: Work<T>): MaybePromise<T>
  /** For a single statement, outside any transaction. */
  write<T>(work: Work<T>): MaybePromise<T>
  begin(): MaybePromise<Transaction>
  migrator: Migrator
  signals?: Signals
  close(): Promise<void>
}

/** How long a caller waits for a writer, a lock or a connection before it gets a 503. */
export const WAIT_MS = 5000
/** A transaction that starts no statement for this long is rolled back, so a stuck hook can't hold it for good. */
export const IDLE_MS = 30_000
export const MIGRATION_WAIT_MS = 600_000
/** Prepared statements kept for each connection. */
export const CACHED_STATEMENTS = 500
/** A longer statement spells out a list. It would seldom come again, and its plan takes megabytes. */
export const CACHED_LENGTH = 16_384

export function textLength(row: RawRow): number {
  let length = 0
  for (const cell of row) if (typeof cell === 'string') length += cell.length
  return length
}
