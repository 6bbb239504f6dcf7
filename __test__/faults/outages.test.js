import { setTimeout as sleep } from 'node:timers/promises'
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { postgres } from '../support/databases.js'
import { startPostgres } from '../support/postgres.js'
import { load, PATIENT } from './launch.js'
import { author, resources, times, wholeAuthors } from './library.js'
import { relay } from './relay.js'

beforeEach(() => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  return () => log.mockRestore()
})

const OTHER_SESSIONS = 'FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()'

test('PostgreSQL restarts under load: callers get a 503, nothing is lost, and service resumes', async () => {
  const { server, url } = await startPostgres({ persistent: true })
  onTestFinished(() => {
    server.options.persistent = false
    return server.stop()
  })
  const writes = load(await start(url, resources), 'a')
  await expect.poll(() => writes.acknowledged.length, PATIENT).toBeGreaterThan(20)
  await server.stop()
  await expect.poll(() => writes.statuses, PATIENT).toContain(503)
  const before = writes.acknowledged.length
  await server.start()
  await expect.poll(() => writes.acknowledged.length, PATIENT).toBeGreaterThan(before + 20)
  await writes.stop()
  expect([...writes.statuses]).toEqual([201, 503])
  expect(await wholeAuthors(postgres, url)).toEqual(expect.arrayContaining(writes.acknowledged))
}, 60_000)

test('a dry pool is a 503, until a connection is free', async () => {
  const app = await start(await postgres.create(), resources)
  const { promise, resolve } = Promise.withResolvers()
  const holders = times(10, n =>
    app.db.transaction(() => app.db.create('Author', author(`${n}`)).then(() => promise)))
  await sleep(50)
  const refused = await Promise.all([app.get('/authors'), app.post('/authors', author('Refused'))])
  resolve()
  await Promise.all(holders)
  expect(refused).toMatchObject(times(2, () => ({ status: 503, body: { detail: expect.stringContaining('busy') } })))
  expect((await app.post('/authors', author('Next'))).status).toBe(201)
  expect(await wholeAuthors(postgres, app.url)).toEqual([...times(10, String), 'Next'])
})

test('a PostgreSQL that falls silent is given up on, and service resumes', async () => {
  const link = await relay(await postgres.create())
  const app = await start(link.url, resources)
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => vi.useRealTimers())
  const swallowed = link.silence()
  const answer = app.get('/authors')
  await swallowed
  await vi.advanceTimersByTimeAsync(35_000)
  vi.useRealTimers()
  expect((await answer).status).toBe(503)
  expect((await app.get('/authors')).status).toBe(200)
})

test('PostgreSQL is told to end the transaction of an instance that froze, and its own limits stand', async () => {
  const url = await postgres.create()
  await postgres.run(
    url,
    `CREATE VIEW settings AS SELECT name AS id, setting FROM pg_settings WHERE name ~ '^(lock|statement|idle_in.*)_timeout'`,
  )
  const setting = { name: 'Setting', schema: z.object({ id: z.string(), setting: z.string() }) }
  const app = await start(`${url}?statement_timeout=20000`, [setting], { autoMigrate: false })
  expect(await app.pluck('/settings', 'setting')).toEqual(['35000', '5000', '20000'])
})

test('a read-only PostgreSQL serves reads, and writes again once it may', async () => {
  const app = await start(await postgres.create(), resources)
  const alter = `ALTER DATABASE ${new URL(app.url).pathname.slice(1)} SET default_transaction_read_only`
  const readOnly = value => postgres.run(app.url, `BEGIN READ WRITE; ${alter} = ${value}; COMMIT`)
  await readOnly('on')
  await postgres.run(app.url, `SELECT pg_terminate_backend(pid, 5000) ${OTHER_SESSIONS}`)
  await expect.poll(async () => (await app.get('/authors')).status).toBe(200)
  expect((await app.post('/authors', author('Refused'))).status).toBe(503)
  await readOnly('off')
  expect((await app.post('/authors', author('Kept'))).status).toBe(201)
  expect(await wholeAuthors(postgres, app.url)).toEqual(['Kept'])
})

test('a column that is changed under a running instance gives no 500', async () => {
  const app = await start(await postgres.create(), resources)
  await app.get('/authors')
  await postgres.run(app.url, 'ALTER TABLE authors ALTER name TYPE varchar(200)')
  expect([200, 503]).toContain((await app.get('/authors')).status)
  expect((await app.get('/authors')).status).toBe(200)
})
