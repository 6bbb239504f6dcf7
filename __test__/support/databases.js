// Runs a suite on both databases:
//
//   describe.each(databases)('on $name', (database) => {
//     test('…', async () => {
//       const hydro = createHydro({ resources, database: { url: await database.create() } })
//
// With POSTGRES=pooled, PostgreSQL is reached through PgBouncer. With POSTGRES=unusual, its settings aren't the
// defaults.
// Either leaves SQLite out.
import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import pg from 'pg'
import { afterAll, inject } from 'vitest'
import { startPooler } from './pooler.js'

const { POSTGRES } = process.env
const UNUSUAL_SETTINGS = {
  DateStyle: 'SQL, DMY',
  IntervalStyle: 'sql_standard',
  TimeZone: 'Pacific/Chatham',
  array_nulls: 'off',
  backslash_quote: 'off',
  bytea_output: 'escape',
  client_encoding: 'LATIN1',
  default_transaction_isolation: 'repeatable read',
  extra_float_digits: '-3',
  plan_cache_mode: 'force_generic_plan',
  quote_all_identifiers: 'on',
  search_path: 'missing, public',
  standard_conforming_strings: 'off',
  transform_null_equals: 'on',
}

let pooler
afterAll(async () => (await pooler)?.stop())

let folder
afterAll(() => folder && rmSync(folder, { recursive: true, force: true }))

async function using(connection, close, work) {
  try {
    return await work(connection)
  } finally {
    await connection[close]()
  }
}

export const sqlite = {
  name: 'SQLite',
  /** The URL of a new, empty database. */
  create: async () => join(folder ??= mkdtempSync(join(tmpdir(), 'hydro-sqlite-')), `${randomUUID()}.sqlite`),
  /** Runs any number of statements, past hydro. */
  run: (url, script) => using(new DatabaseSync(url), 'close', db => db.exec(script)),
  /** The rows of one statement, past hydro. */
  query: (url, sql) => using(new DatabaseSync(url), 'close', db => db.prepare(sql).all().map(row => ({ ...row }))),
}

export const postgres = {
  name: 'PostgreSQL',
  async create() {
    const name = `test_${randomUUID().replaceAll('-', '')}`
    await postgres.run(inject('postgres'), `CREATE DATABASE ${name}`)
    const url = new URL(name, inject('postgres'))
    if (POSTGRES === 'pooled') url.port = (await (pooler ??= startPooler(inject('postgres'), 12))).port
    if (POSTGRES === 'unusual') {
      const value = (setting, text) => setting === 'search_path' ? text : `'${text}'`
      const statements = Object.entries(UNUSUAL_SETTINGS).map(([setting, text]) => `ALTER DATABASE ${name} SET ${setting} = ${value(setting, text)}`)
      await postgres.run(inject('postgres'), statements.join('; '))
    }
    return url.href
  },
  run: async (url, script) => void await postgres.query(url, script),
  query: (url, sql) => using(new pg.Client(url), 'end', async (client) => {
    await client.connect()
    if (POSTGRES === 'unusual') await client.query('SET quote_all_identifiers = off')
    return (await client.query(sql)).rows
  }),
}

export const databases = POSTGRES ? [postgres] : [sqlite, postgres]
