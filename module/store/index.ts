import type { Engine } from '../engine/index.js'
import type { Driver } from './driver.js'
import { unavailable } from './faults.js'
import { migrate } from './migrate.js'
import { openPostgres } from './postgres.js'
import { openSqlite } from './sqlite/index.js'
import { Table } from './table.js'
import { Transactions } from './transactions.js'
import type { Store, StoreOptions } from './types.js'

export { MEMBER_BYTES, OBJECT_BYTES, ReadBudget } from './budget.js'
export type { ReadSettings, Store } from './types.js'

/** Opens nothing until `open` is called. */
export function createStore(options: StoreOptions): Store {
  let driver: Driver | undefined
  let tables: (Table | null)[] = []
  /** The latest call of `open` or `close`. Each call waits for the one before it. */
  let last: Promise<unknown> = Promise.resolve()
  const serialized = (step: () => Promise<void>): Promise<void> => (last = last.then(step, step))

  const opened = (): Driver => {
    if (!driver) throw unavailable('The database is not open')
    return driver
  }
  const transactions = new Transactions(opened, options.queryMs)

  function table(resource: number): Table {
    const found = tables[resource]
    if (found) return found
    opened()
    throw new Error('That resource isn\'t in the built-in store.')
  }

  async function open(engine: Engine): Promise<void> {
    const connected = driver ?? await connect(options)
    try {
      const migrated = await migrate(connected, engine, options.autoMigrate)
      tables = migrated.meta().map((meta, id) => meta && new Table(id, meta, migrated, transactions))
      driver = connected
    } finally {
      if (!driver) await connected.close()
    }
  }

  async function close(): Promise<void> {
    await transactions.drain()
    const closing = driver
    driver = undefined
    await closing?.close()
  }

  return {
    open: engine => serialized(() => open(engine)),
    close: () => serialized(close),
    get: (resource, id, settings) => table(resource).get(id, settings),
    getMany: (resource, ids, budget) => table(resource).getMany(ids, budget),
    select: (resource, selection, settings) => table(resource).select(selection, settings),
    count: (resource, where) => table(resource).count(where),
    insert: (resource, records) => table(resource).insert(records),
    update: (resource, where, changes) => table(resource).update(where, changes),
    delete: (resource, where) => table(resource).delete(where),
    renumber: (resource, field, where, gap) => table(resource).renumber(field, where, gap),
    advisoryLock: resource => table(resource).advisoryLock(),
    transaction: run => transactions.run(run),
    inTransaction: () => transactions.active,
    locksReads: () => transactions.locksReads,
    withoutLocks: run => transactions.withoutLocks(run),
    hasRowLocks: () => opened().hasRowLocks,
    detached: run => transactions.detached(run),
  }
}

async function connect(options: StoreOptions): Promise<Driver> {
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(options.url)?.[1]?.toLowerCase()
  if (scheme === 'postgres' || scheme === 'postgresql') return openPostgres(options)
  if (!scheme || scheme === 'file' || scheme === 'sqlite') return openSqlite(options)
  throw new Error(
    `database.url starts with ${scheme}://, but it must be a SQLite file, :memory: or a postgres:// URL.`,
  )
}
