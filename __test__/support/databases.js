// Runs a suite on both databases:
//
//   describe.each(databases)('on $name', (database) => {
//     test('…', async () => {
//       const hydro = createHydro({ resources, database: { url: await database.create() } })
import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import pg from 'pg'
import { afterAll, inject } from 'vitest'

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
    return new URL(name, inject('postgres')).href
  },
  run: async (url, script) => void await postgres.query(url, script),
  query: (url, sql) => using(new pg.Client(url), 'end', async (client) => {
    await client.connect()
    return (await client.query(sql)).rows
  }),
}

export const databases = [sqlite, postgres]
