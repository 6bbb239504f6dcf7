import { execFile } from 'node:child_process'
import { DatabaseSync } from 'node:sqlite'
import { promisify } from 'node:util'
import { defineResource } from '@muffe/hydro/core'
import { expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { postgres, sqlite } from '../support/databases.js'
import { startPostgres } from '../support/postgres.js'
import { start } from './app.js'

const resources = [defineResource({ name: 'Note', schema: z.object({ id: z.int(), text: z.string() }) })]

/** An app on SQLite, and a way to set pragmas on its own connection. */
async function withPragmas() {
  const exec = vi.spyOn(DatabaseSync.prototype, 'exec')
  const app = await start(await sqlite.create(), resources)
  const [connection] = exec.mock.contexts
  exec.mockRestore()
  return { ...app, pragma: setting => connection.exec(`PRAGMA ${setting}`) }
}

test.each([
  ['full', 'max_page_count = 1', 'max_page_count = 100000'],
  ['read-only', 'query_only = ON', 'query_only = OFF'],
])('a SQLite file that is %s gives a 503 for writes, until it is mended', async (_, fault, repair) => {
  const app = await withPragmas()
  const note = { text: 'x'.repeat(100_000) }
  app.pragma(fault)
  expect((await app.post('/notes', note)).status).toBe(503)
  await expect(app.db.create('Note', note)).rejects.toMatchObject({ status: 503, cause: expect.any(Error) })
  expect(await app.pluck('/notes')).toEqual([])
  app.pragma(repair)
  expect((await app.post('/notes', note)).status).toBe(201)
})

test('a transaction that PostgreSQL ended is never reported as done', async () => {
  const app = await start(await postgres.create(), resources)
  await expect(app.db.transaction(async () => {
    await app.db.create('Note', { text: 'lost' })
    await postgres.run(app.url, 'SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()')
    await app.db.create('Note', { text: 'lost too' }).catch(() => {})
  })).rejects.toMatchObject({ status: 503 })
  expect(await app.pluck('/notes')).toEqual([])
})

test('while PostgreSQL is down callers get a 503, and service resumes by itself', async () => {
  const { server, url } = await startPostgres({ persistent: true })
  onTestFinished(() => {
    server.options.persistent = false
    return server.stop()
  })
  const app = await start(url, resources)
  await app.post('/notes', { text: 'kept' })
  await server.stop()
  const answers = [await app.get('/notes'), await app.post('/notes', { text: 'refused' })]
  await server.start()
  expect(answers.map(({ status }) => status)).toEqual([503, 503])
  expect(JSON.stringify(answers)).not.toContain('127.0.0.1')
  expect(await app.pluck('/notes', 'text')).toEqual(['kept'])
})

test('processes that start at once on one SQLite file all migrate and write', async () => {
  const url = await sqlite.create()
  const program = `
    import { createHydro } from '@muffe/hydro/core'
    import { z } from 'zod'
    const resources = [{ name: 'Note', schema: z.object({ id: z.int(), text: z.string() }) }]
    const { db, close } = createHydro({ resources, database: { url: process.argv[1] } })
    for (let n = 0; n < 50; n++) await db.transaction(async () => db.create('Note', { text: String(await db.count('Note')) }))
    await close()`
  await Promise.all([1, 2, 3].map(() => promisify(execFile)(process.execPath, ['--input-type=module', '-e', program, url])))
  expect(await sqlite.query(url, 'SELECT count(DISTINCT text) AS n FROM notes')).toEqual([{ n: 150 }])
})
