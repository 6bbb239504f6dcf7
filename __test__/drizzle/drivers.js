// Real Drizzle on each driver. `driver.open(tables)` gives a new database in which drizzle-kit has made the tables.
import { createRequire } from 'node:module'
import { DatabaseSync } from 'node:sqlite'
import { createClient } from '@libsql/client'
import BetterSqlite from 'better-sqlite3-13'
import { BetterSQLiteSession } from 'drizzle-orm/better-sqlite3/session'
import { drizzle as libsql } from 'drizzle-orm/libsql'
import * as my from 'drizzle-orm/mysql-core'
import { drizzle as mysql2 } from 'drizzle-orm/mysql2'
import { drizzle as nodePostgres } from 'drizzle-orm/node-postgres'
import * as pgCore from 'drizzle-orm/pg-core'
import { drizzle as postgresJs } from 'drizzle-orm/postgres-js'
import * as lite from 'drizzle-orm/sqlite-core'
import { drizzle as sqliteProxy } from 'drizzle-orm/sqlite-proxy'
import mysql from 'mysql2/promise'
import pg from 'pg'
import postgresClient from 'postgres'
import { afterAll, beforeAll, onTestFinished } from 'vitest'
import { postgres, sqlite } from '../support/databases.js'
import { startMariadb } from '../support/mariadb.js'
import { INSTALL_MS } from '../support/programs.js'

const kit = createRequire(import.meta.url)('drizzle-kit/api')
const casing = 'snake_case'

let mariadb
beforeAll(async () => void (mariadb = await startMariadb()), INSTALL_MS)
afterAll(() => mariadb?.stop())

/** Each dialect's column for a kind of value, under one name. */
const SQLITE = {
  kit: 'SQLite',
  table: lite.sqliteTable,
  core: lite,
  id: () => lite.integer().primaryKey({ autoIncrement: true }),
  text: () => lite.text(),
  int: () => lite.integer(),
  long: () => lite.integer(),
  big: () => lite.blob({ mode: 'bigint' }),
  double: () => lite.real(),
  decimal: () => lite.numeric(),
  boolean: () => lite.integer({ mode: 'boolean' }),
  day: () => lite.text(),
  time: () => lite.integer({ mode: 'timestamp_ms' }),
  timeText: () => lite.text(),
  json: () => lite.text({ mode: 'json' }),
  words: () => lite.text({ mode: 'json' }),
}
const POSTGRES = {
  kit: '',
  table: pgCore.pgTable,
  core: pgCore,
  id: () => pgCore.integer().primaryKey().generatedByDefaultAsIdentity(),
  text: () => pgCore.text(),
  int: () => pgCore.integer(),
  long: () => pgCore.bigint({ mode: 'number' }),
  big: () => pgCore.bigint({ mode: 'bigint' }),
  double: () => pgCore.doublePrecision(),
  decimal: () => pgCore.numeric({ precision: 8, scale: 2 }),
  boolean: () => pgCore.boolean(),
  day: () => pgCore.date(),
  time: () => pgCore.timestamp(),
  timeText: () => pgCore.timestamp({ mode: 'string', withTimezone: true }),
  json: () => pgCore.jsonb(),
  words: () => pgCore.text().array(),
}
const MYSQL = {
  kit: 'MySQL',
  table: my.mysqlTable,
  core: my,
  id: () => my.int().primaryKey().autoincrement(),
  text: () => my.varchar({ length: 100 }),
  int: () => my.int(),
  long: () => my.bigint({ mode: 'number' }),
  big: () => my.bigint({ mode: 'bigint' }),
  double: () => my.double(),
  decimal: () => my.decimal({ precision: 8, scale: 2 }),
  boolean: () => my.boolean(),
  day: () => my.date({ mode: 'string' }),
  time: () => my.datetime({ fsp: 3 }),
  timeText: () => my.datetime({ mode: 'string', fsp: 3 }),
  json: () => my.json(),
  words: () => my.json(),
}

/** `connect` gives `db`, and functions to `run` a statement and to `close`. */
function driver(name, types, { hasTransactions = true }, connect) {
  async function open(tables) {
    const snapshot = schema => types.kit
      ? kit[`generate${types.kit}DrizzleJson`](schema, undefined, casing)
      : kit.generateDrizzleJson(schema, undefined, undefined, casing)
    const statements = await kit[`generate${types.kit}Migration`](await snapshot({}), await snapshot(tables))
    const queries = []
    const { db, run, close, url } = await connect({ casing, logger: { logQuery: query => queries.push(query) } })
    onTestFinished(close)
    for (const statement of statements) await run(statement)
    return { db, run, queries, url }
  }
  return { name, types, hasTransactions, open }
}

/** `drizzle-orm/better-sqlite3` does this, but imports the library under a name that the tests don't install. */
export const betterSqlite = driver('better-sqlite3', SQLITE, { hasTransactions: false }, ({ logger }) => {
  const [client, dialect] = [new BetterSqlite(':memory:'), new lite.SQLiteSyncDialect({ casing })]
  const db = new lite.BaseSQLiteDatabase('sync', dialect, new BetterSQLiteSession(client, dialect, undefined, { logger }))
  db.$client = client
  return { db, run: text => client.exec(text), close: () => void client.close() }
})

export const libsqlFile = driver('libSQL', SQLITE, {}, async (options) => {
  const url = `file:${await sqlite.create()}`
  const client = createClient({ url })
  await client.execute('pragma journal_mode = wal')
  return { db: libsql(client, options), run: text => client.execute(text), close: () => client.close(), url }
})

/** Drizzle's proxy driver, which NuxtHub uses for D1 over HTTP, on a SQLite that has D1's limits and error messages. */
export const likeD1 = driver('SQLite with D1\'s limits', SQLITE, { hasTransactions: false }, (options) => {
  const client = new DatabaseSync(':memory:', { limits: { variableNumber: 100, likePatternLength: 50, exprDepth: 100 } })
  const db = sqliteProxy(async (text, values) => {
    try {
      if (/^(?:begin|savepoint)/i.test(text)) throw new Error('not authorized')
      const statement = client.prepare(text)
      statement.setReturnArrays(true)
      return { rows: statement.all(...values) }
    } catch (error) {
      // eslint-disable-next-line preserve-caught-error -- only the message arrives from D1
      throw new Error(`D1_ERROR: ${error.message}: SQLITE_ERROR`)
    }
    // Without a function for batches, Drizzle takes the logger from one place and the casing from the other.
  }, options, options)
  return { db, run: text => client.exec(text), close: () => client.close() }
})

export const pgPool = driver('node-postgres', POSTGRES, {}, async (options) => {
  const url = await postgres.create()
  const pool = new pg.Pool({ connectionString: url, max: 4 })
  return { db: nodePostgres(pool, options), run: text => pool.query(text), close: () => pool.end(), url }
})

const pgClient = driver('node-postgres with one connection', POSTGRES, {}, async (options) => {
  const client = new pg.Client(await postgres.create())
  await client.connect()
  return { db: nodePostgres(client, options), run: text => client.query(text), close: () => client.end() }
})

export const postgresJsPool = driver('postgres.js', POSTGRES, {}, async (options) => {
  const client = postgresClient(await postgres.create(), { max: 4, onnotice() {} })
  return { db: postgresJs(client, options), run: text => client.unsafe(text), close: () => client.end() }
})

export const mariadbPool = driver('MariaDB', MYSQL, {}, async (options) => {
  const pool = mysql.createPool({ uri: await mariadb.create(), connectionLimit: 4, supportBigNumbers: true })
  return { db: mysql2(pool, options), run: text => pool.query(text), close: () => pool.end() }
})

const mariadbClient = driver('MariaDB with one connection', MYSQL, {}, async (options) => {
  const client = await mysql.createConnection(await mariadb.create())
  return { db: mysql2(client, options), run: text => client.query(text), close: () => client.end() }
})

export const drivers = [betterSqlite, libsqlFile, likeD1, pgPool, postgresJsPool, mariadbPool]
export const singleConnections = [pgClient, mariadbClient]
