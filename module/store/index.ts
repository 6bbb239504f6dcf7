import type { Engine } from '../engine/native.js'
import type { TableMeta } from '../protocol/store.js'
import type { Driver } from './driver.js'
import { unavailable } from './faults.js'
import { migrate } from './migrate.js'
import { openPostgres } from './postgres.js'
import { openSqlite } from './sqlite.js'
import { Table } from './table.js'
import { Transactions } from './transactions.js'
import type { Store, StoreOptions } from './types.js'

export type { Store } from './types.js'

/** Opens nothing until `use`. */
export function createStore(options: StoreOptions): Store {
  let driver: Driver | undefined
  let tables: (Table | null)[] = []
  /** `use` and `close` take turns. */
  let last: Promise<unknown> = Promise.resolve()
  const inTurn = (step: () => Promise<void>): Promise<void> => (last = last.then(step, step))

  const opened = (): Driver => {
    if (!driver) throw unavailable('The database is not open')
    return driver
  }
  const transactions = new Transactions(opened)

  function table(resource: number): Table {
    const found = tables[resource]
    if (found) return found
    opened()
    throw new Error('That resource isn\'t in the built-in store.')
  }

  async function use(engine: Engine): Promise<void> {
    const connected = driver ?? await open(options)
    try {
      const statements = await migrate(connected, engine, options.autoMigrate)
      const metas = JSON.parse(statements.tables()) as (TableMeta | null)[]
      tables = metas.map((meta, id) => meta && new Table(id, meta, statements, transactions))
      driver = connected
    } finally {
      if (!driver) await connected.close()
    }
  }

  async function close(): Promise<void> {
    await transactions.settled()
    const closing = driver
    driver = undefined
    await closing?.close()
  }

  return {
    use: engine => inTurn(() => use(engine)),
    close: () => inTurn(close),
    get: (resource, id, options) => table(resource).get(id, options?.lock),
    getMany: (resource, ids) => table(resource).getMany(ids),
    select: (resource, selection) => table(resource).select(selection),
    count: (resource, where) => table(resource).count(where),
    insert: (resource, records) => table(resource).insert(records),
    update: (resource, where, changes) => table(resource).update(where, changes),
    delete: (resource, where) => table(resource).delete(where),
    renumber: (resource, field, where, gap) => table(resource).renumber(field, where, gap),
    takeTurn: resource => table(resource).takeTurn(),
    transaction: run => transactions.run(run),
    inTransaction: () => transactions.active,
    detached: run => transactions.detached(run),
  }
}

async function open(options: StoreOptions): Promise<Driver> {
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(options.url)?.[1]?.toLowerCase()
  if (scheme === 'postgres' || scheme === 'postgresql') return openPostgres(options)
  if (!scheme || scheme === 'file' || scheme === 'sqlite') return openSqlite(options)
  throw new Error(
    `database.url starts with ${scheme}://, but it must be a SQLite file, :memory: or a postgres:// URL.`,
  )
}
