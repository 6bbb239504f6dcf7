import type { Engine } from '../engine/index.js'
import type { Where } from '../protocol/filter.js'
import type { DatabaseSettings } from '../protocol/model.js'
import type { Aggregation } from '../protocol/query.js'
import type { Selection, TableMeta } from '../protocol/store.js'
import type { MaybePromise } from '../utils/maybe.js'
import type { ReadBudget } from './budget.js'
import type { ChangeFeed } from './changes/feed.js'
import type { MigrationHost } from './migration/host.js'

/** A record in output form. */
export type StoredRecord = Record<string, unknown>

export interface StoreOptions extends DatabaseSettings {
  queryMs: number
  /** The app's folder, if it isn't the working directory. */
  root?: string
  /** Whether the app's `package.json` lists `better-sqlite3`, if a build has read it. */
  listsBetterSqlite?: boolean
  /** The database is only looked at, so a SQLite file is neither made nor switched to WAL mode. */
  onlyReads?: boolean
}

export interface ReadSettings {
  /**
   * Locks the rows until the transaction ends. With `ifPossible`, rows that the database won't lock, such as those of a
   * view, are read all the same.
   */
  lock?: boolean | 'ifPossible'
  budget?: ReadBudget
}

export type TableSelection = Omit<Selection, 'lock' | 'interruptible'>

export interface Selected {
  items: StoredRecord[]
  total?: number
  /** For each record, the values that `computed` asked for. */
  computed?: unknown[][]
  /** With `perOwner`, the id of each record's owner. */
  owners?: unknown[]
}

export interface Groups {
  rows: unknown[][]
  total: number
}

/** The built-in store. A resource is given by its position in the model. */
export interface Store {
  /** Opens the database, and checks or migrates it for this engine's model. */
  open(engine: Engine, host: MigrationHost): Promise<void>
  /** Whether the database is new, and has yet to get the app's seed. */
  isSeedDue(): boolean
  /** Inside a transaction: true for the one caller that is to run the seed. A rollback makes it due again. */
  claimSeed(): Promise<boolean>
  /** The prefix of the keys of this database's files. */
  filePrefix(): Promise<string>
  /** Every stored value that may refer to a file, as text. This has no time limit. */
  fileReferences(): Promise<string[]>
  /** Lets running transactions end, then closes the database. */
  close(): Promise<void>
  get(resource: number, id: unknown, settings?: ReadSettings): MaybePromise<StoredRecord | null>
  getMany(resource: number, ids: unknown[], budget?: ReadBudget): MaybePromise<StoredRecord[]>
  select(resource: number, selection: TableSelection, settings?: ReadSettings): MaybePromise<Selected>
  count(resource: number, selection: TableSelection): MaybePromise<number>
  /** A page of groups. Each is the values of the terms. */
  aggregate(resource: number, aggregation: Aggregation, selection: TableSelection, budget?: ReadBudget): Promise<Groups>
  insert(resource: number, records: StoredRecord[]): MaybePromise<StoredRecord[]>
  update(resource: number, where: Where, changes: StoredRecord): MaybePromise<StoredRecord[]>
  delete(resource: number, where: Where): MaybePromise<number>
  /** Numbers the records from 1 as they sort by `field`, passing over `gap`. Nothing is stamped. */
  renumber(resource: number, field: string, where: Where, gap?: number): MaybePromise<unknown>
  /** Gives two values of a field the same text if the database takes them as equal. */
  keyForm(resource: number, field: string): (value: unknown) => string
  /** The column's own text for a field of a record that was read, if the field's value may have fewer digits. */
  exactText(resource: number, record: StoredRecord, field: string): string | undefined
  describe(resource: number): TableMeta
  /** Undefined on PostgreSQL. */
  sqliteLibrary(): string | undefined
  /** Runs SQL of the app's own. Each value goes between two parts. */
  sql(parts: readonly string[], values: unknown[]): Promise<Record<string, unknown>[]>
  /** For live queries. An app with only providers uses it too, and never opens the database. */
  readonly changes: Pick<ChangeFeed, 'follow' | 'unfollow' | 'announce'>
  /** Takes a lock on a resource, or on one id of it, until the transaction ends. It excludes only the same lock. */
  advisoryLock(resource: number, id?: unknown): Promise<void>
  /** Every call made inside `run` joins the transaction. A nested one is a savepoint. */
  transaction<T>(run: () => MaybePromise<T>): Promise<T>
  inTransaction(): boolean
  /**
   * Runs `work` once the outermost transaction has ended, or at once if none is open. It never runs if the outcome of
   * the commit is unknown, or in a migration. It must not reject.
   */
  afterTransaction(work: (isCommitted: boolean) => unknown): Promise<void>
  /** Whether a read that the app makes now should lock: inside a transaction, but not inside `withoutLocks`. */
  locksReads(): boolean
  withoutLocks<T>(run: () => T): T
  /** Several transactions can write at once, so the order in which they lock rows matters. */
  hasRowLocks(): boolean
  /** Runs work that belongs to no transaction even if one set it off, such as another request. */
  detached<T>(run: () => T): T
}
