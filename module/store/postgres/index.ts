import type { CustomTypesConfig, PoolClient, PoolConfig } from 'pg'
import { type Driver, IDLE_MS, WAIT_MS, type Work } from '../driver.js'
import { busy } from '../faults.js'
import { keyForms } from '../keys.js'
import type { StoreOptions } from '../types.js'
import { Connection } from './connection.js'
import { cannotConnect } from './errors.js'
import { createMigrator } from './migrator.js'
import { createSignals } from './signals.js'

/** The settings that decide how the server writes values and names, and how it reads hydro's literals. */
const FORMATS = {
  // Below 1, the server rounds the numbers that it sends.
  extra_float_digits: '3',
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  bytea_output: 'hex',
  quote_all_identifiers: 'off',
  backslash_quote: 'safe_encoding',
}

/**
 * Each limit is set where the server has none of its own. The last frees the locks of an instance that froze.
 * `isLocal` makes the settings end with the transaction.
 */
function settings(queryMs: number, isLocal: boolean): string {
  const limits = {
    lock_timeout: WAIT_MS,
    statement_timeout: queryMs,
    idle_in_transaction_session_timeout: Math.max(IDLE_MS, queryMs) + WAIT_MS,
  }
  const calls = Object.entries(limits).map(([name, ms]) =>
    `CASE current_setting('${name}') WHEN '0' THEN set_config('${name}', '${ms}', ${isLocal}) END`)
  const formats = Object.entries(FORMATS).map(([name, value]) => `set_config('${name}', '${value}', ${isLocal})`)
  return `SELECT ${[...calls, ...formats].join(', ')}`
}

export async function openPostgres({ url, queryMs, poolSize }: StoreOptions): Promise<Driver> {
  const pg = (await import('pg')).default
  const config: PoolConfig = {
    connectionString: url,
    connectionTimeoutMillis: WAIT_MS,
    keepAlive: true,
    keepAliveInitialDelayMillis: WAIT_MS,
  }
  const pool = new pg.Pool({ ...config, max: poolSize, allowExitOnIdle: true })
  // A lost connection fails its query, or is dropped if idle. Unheard, its event would end the process.
  pool.on('error', () => {})
  const connections = new WeakMap<PoolClient, Connection>()
  const types = appTypes(pg.types)
  const plans = { generation: 0 }
  const localSettings = settings(queryMs, true)

  async function connect(): Promise<Connection> {
    const client = await pool.connect().catch((error) => {
      // `pg` tells a wait for the pool from a wait for the server by this message alone.
      throw error.message === 'timeout exceeded when trying to connect' ? busy(error) : cannotConnect(error)
    })
    let connection = connections.get(client)
    if (!connection) {
      client.on('error', () => {})
      connection = new Connection(client, queryMs, types, plans)
      await connection.examine()
      const isolation = connection.readsSnapshots ? '; SET default_transaction_isolation = \'read committed\'' : ''
      if (!connection.isPooled) await connection.start(settings(queryMs, false) + isolation)
      connections.set(client, connection)
    }
    return connection
  }

  /** A pooler's sessions are shared with other clients, so there the settings go with each transaction. */
  async function begin(connection: Connection, setUp?: string): Promise<Connection> {
    const { isPooled, readsSnapshots, migrating } = connection
    const start = migrating || (isPooled && readsSnapshots) ? 'BEGIN ISOLATION LEVEL READ COMMITTED' : 'BEGIN'
    await connection.begin([start, isPooled && localSettings, setUp].filter(Boolean).join('; '))
    return connection
  }

  async function borrow<T>(work: Work<T>): Promise<T> {
    const connection = await connect()
    if (connection.isPooled) return inTransaction(await begin(connection), work)
    try {
      return await work(connection)
    } finally {
      connection.release()
    }
  }

  const newClient = () => new pg.Client(config)

  return {
    dialect: 'postgres',
    errorsAbortTransaction: true,
    hasRowLocks: true,
    read: borrow,
    select: select => borrow(session => session.select(select)),
    isSmall: () => false,
    async inspect(work) {
      const connection = await connect()
      connection.migrating = true
      await begin(connection, 'SET LOCAL statement_timeout = 0')
      try {
        return await work(connection)
      } finally {
        await connection.rollBack()
      }
    },
    write: borrow,
    begin: async () => begin(await connect()),
    migrator: createMigrator({ connect, begin, newClient }),
    signals: createSignals({ connect, write: borrow, newClient }),
    async close() {
      // An ending pool would leave those who wait for a connection to time out. This queues behind them.
      if (pool.waitingCount) await borrow(() => {}).catch(() => {})
      await pool.end()
    },
  }
}

async function inTransaction<T>(connection: Connection, work: Work<T>): Promise<T> {
  let result: T
  try {
    result = await work(connection)
  } catch (error) {
    await connection.rollBack()
    throw error
  }
  await connection.commit()
  return result
}

/** For `db.sql`: as `pg` parses, except that a count is a number and a day is text, as they are on SQLite. */
function appTypes({ builtins, getTypeParser }: typeof import('pg').types): CustomTypesConfig {
  const exactNumber = (text: string): unknown =>
    String(Number(text)) === keyForms.numeric(text) && Math.abs(Number(text)) < 2 ** 53 ? Number(text) : text
  const own: Record<number, (text: string) => unknown> = {
    [builtins.INT8]: exactNumber,
    [builtins.NUMERIC]: exactNumber,
    [builtins.DATE]: text => text,
  }
  return { getTypeParser: (type: number) => own[type] ?? getTypeParser(type) }
}
