import type { Engine, Tables } from '../engine/index.js'
import type { FileStatements } from '../protocol/migration.js'
import { runAppSql } from './app-sql.js'
import { EVERY_RESOURCE } from './changes/change-set.js'
import { ChangeFeed } from './changes/feed.js'
import { type SqlTracker, sqlTracker } from './changes/tracked-sql.js'
import { TrackedTable } from './changes/tracked-table.js'
import { connect } from './connect.js'
import type { Driver, RawRow } from './driver.js'
import { unavailable } from './faults.js'
import type { MigrationHost } from './migration/host.js'
import { migrate } from './migration/index.js'
import { Table } from './table.js'
import { Transactions } from './transactions.js'
import type { Store, StoreOptions } from './types.js'

export { ReadBudget } from './budget.js'
export { ChangeSet, type Watched, watchedOf } from './changes/change-set.js'
export { checkMayWrite, currentObserver, observed, type Observer, watchResource } from './changes/observer.js'
export { markedRecord } from './faults.js'
export { Inspector } from './inspector.js'
export type { MigrationHost, MigrationLog } from './migration/host.js'
export { listsBetter } from './sqlite/library.js'
export type { ReadSettings, Selected, Store, StoreOptions, TableSelection } from './types.js'

/** Opens nothing until `open` is called. */
export function createStore(options: StoreOptions): Store {
  let driver: Driver | undefined
  let tables: (Table | null)[] = []
  let trackSql: SqlTracker | undefined
  let seedClaim: string | null = null
  let files: FileStatements | null = null
  /** The latest call of `open` or `close`. Each call waits for the one before it. */
  let last: Promise<unknown> = Promise.resolve()
  const serialized = (step: () => Promise<void>): Promise<void> => (last = last.then(step, step))

  const opened = (): Driver => {
    if (!driver) throw unavailable('The database is not open')
    return driver
  }
  const transactions = new Transactions(opened, options.queryMs)
  const changes = new ChangeFeed(transactions, opened)

  function table(resource: number): Table {
    const found = tables[resource]
    if (found) return found
    opened()
    throw new Error('That resource isn\'t in the built-in store.')
  }

  function use(described: Tables): void {
    const live = described.live()
    tables = described.meta().map((meta, id) => meta && (live
      ? new TrackedTable(id, meta, described, transactions, live.tables[id]!, changes)
      : new Table(id, meta, described, transactions)))
    changes.log = live?.log
    trackSql = live ? sqlTracker(described, changes) : undefined
  }

  function sql(parts: readonly string[], values: unknown[]): ReturnType<Store['sql']> {
    const run = () => runAppSql(transactions, parts, values)
    return trackSql ? trackSql(parts, run) : run()
  }

  async function open(engine: Engine, host: MigrationHost): Promise<void> {
    const before = { driver, tables }
    const connected = driver ?? await connect(options)
    try {
      const migrated = await migrate(connected, engine, host, (transaction, interim, script) => {
        driver = connected
        use(interim)
        return transactions.lend(transaction, script)
      })
      driver = connected
      use(migrated.tables)
      seedClaim = migrated.seedClaim
      files = migrated.files
      if (migrated.hasChanged && changes.log) await announceMigration(host)
    } catch (error) {
      ({ driver, tables } = before)
      if (!driver) await connected.close()
      throw error
    }
  }

  /** Other instances may be serving live queries of the rows that a hint or a script has changed. */
  async function announceMigration({ log }: MigrationHost): Promise<void> {
    await changes.announce(EVERY_RESOURCE).catch((error: Error) => {
      log.warn(`The live queries of other instances were not told of the migration. ${error.message}`)
    })
  }

  async function claimSeed(): Promise<boolean> {
    return seedClaim !== null && await transactions.write(session => session.run(seedClaim!, [])) > 0
  }

  async function filePrefix(): Promise<string> {
    const [row] = await transactions.read(session => session.rows(files!.prefix, []))
    if (!row) throw new Error('The database has lost the prefix of its files. Run `hydro migrate`.')
    return row[0] as string
  }

  async function fileReferences(): Promise<string[]> {
    const rows: RawRow[][] = []
    for (const sql of files!.references) {
      rows.push(await opened().inspect(async (session) => {
        // A policy that would hide rows then fails the statement, and their files aren't taken for unused.
        if (opened().dialect === 'postgres') await session.script('SET LOCAL row_security = off')
        return session.rows(sql, [])
      }))
    }
    return rows.flat().map(([value]) => String(value))
  }

  async function close(): Promise<void> {
    await transactions.drain()
    const closing = driver
    driver = undefined
    await closing?.close()
  }

  return {
    open: (engine, host) => serialized(() => open(engine, host)),
    isSeedDue: () => seedClaim !== null,
    claimSeed,
    filePrefix,
    fileReferences,
    close: () => serialized(close),
    get: (resource, id, settings) => table(resource).get(id, settings),
    getMany: (resource, ids, budget) => table(resource).getMany(ids, budget),
    select: (resource, selection, settings) => table(resource).select(selection, settings),
    count: (resource, selection) => table(resource).count(selection),
    aggregate: (resource, aggregation, selection, budget) => table(resource).aggregate(aggregation, selection, budget),
    insert: (resource, records) => table(resource).insert(records),
    update: (resource, where, changes) => table(resource).update(where, changes),
    delete: (resource, where) => table(resource).delete(where),
    renumber: (resource, field, where, gap) => table(resource).renumber(field, where, gap),
    keyForm: (resource, field) => table(resource).keyForm(field),
    exactText: (resource, record, field) => table(resource).exactText(record, field),
    describe: resource => table(resource).meta,
    sqliteLibrary: () => driver?.sqliteLibrary,
    sql,
    changes,
    advisoryLock: (resource, id) => table(resource).advisoryLock(id),
    transaction: run => transactions.run(run),
    inTransaction: () => transactions.active,
    afterTransaction: work => transactions.afterEnd(work),
    locksReads: () => transactions.locksReads,
    withoutLocks: run => transactions.withoutLocks(run),
    hasRowLocks: () => opened().hasRowLocks,
    detached: run => transactions.detached(run),
  }
}
