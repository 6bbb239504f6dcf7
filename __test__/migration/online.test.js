// On PostgreSQL, the instances that are running keep serving during a migration.
import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { postgres } from '../support/databases.js'
import { pooled } from '../support/pooler.js'
import { INSTALL_MS } from '../support/programs.js'
import { captureLog, earlier, everything, numbers, post, run } from './support.js'

captureLog()
const ROWS = 12_000
const PATIENT = { timeout: 20_000 }
const old = [post({ title: z.string() })]
const slugged = fill => [post({ title: z.string(), slug: z.string() }, { unique: ['slug'], migrate: { slug: { fill } } })]

async function large() {
  const url = await earlier(postgres, old)
  await postgres.run(url, `${numbers(ROWS)} INSERT INTO posts (title) SELECT 't' || n FROM numbers`)
  return url
}

/** Opens a transaction, and gives the function that commits it. */
async function hold(url, sql) {
  const client = new pg.Client(url)
  await client.connect()
  onTestFinished(() => client.end())
  await client.query(`BEGIN ISOLATION LEVEL REPEATABLE READ; ${sql}`)
  return () => client.query('COMMIT')
}

const waitsFor = (url, pattern) => expect.poll(() =>
  postgres.query(url, `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock' AND query ~ '${pattern}'`), { ...PATIENT, interval: 20 }).toHaveLength(1)

test('a migration that waits for a table gives way to the readers behind it', async () => {
  const url = await earlier(postgres, old, { Post: [{ title: 'a' }] })
  const running = await start(url, old)
  const commit = await hold(url, 'SELECT FROM posts')
  const migrated = run(url, [post({ title: z.string(), rank: z.int().default(1) })])
  await waitsFor(url, 'LOCK TABLE')
  expect((await running.get('/posts')).status).toBe(200)
  await commit()
  expect(await migrated).toEqual([{ id: 1, title: 'a', rank: 1 }])
})

test('reads and writes go on while the index of a new field is built', async () => {
  const url = await large()
  const running = await start(url, old)
  // A concurrent build waits for older snapshots, which stands in for a long build.
  const commit = await hold(url, 'SELECT 1')
  const grown = [post({ title: z.string(), tag: z.string().optional() }, { indexes: ['tag'] })]
  const both = Promise.all([start(url, grown), start(url, grown)])
  await waitsFor(url, 'CREATE INDEX CONCURRENTLY')
  expect([(await running.get('/posts/1')).status, (await running.post('/posts', { title: 'new' })).status]).toEqual([200, 201])
  await commit()
  await both
  expect(await postgres.query(url, 'SELECT indisvalid FROM pg_index WHERE indrelid = \'posts\'::regclass')).toEqual([{ indisvalid: true }, { indisvalid: true }])
})

test('reads and inserts go on while a large table is filled, and the new rows are filled too', async () => {
  const url = await large()
  const running = await start(url, old)
  const statuses = []
  async function fill({ id }) {
    // The last row, in the rehearsal and again in the pass that writes.
    if (id === ROWS) statuses.push((await running.get('/posts/1')).status, (await running.post('/posts', { id: -1 - statuses.length, title: 'new' })).status)
    return `p${id}`
  }
  const posts = await run(url, slugged(fill))
  expect(statuses).toEqual([200, 201, 200, 201])
  expect(posts.filter(({ id, slug }) => slug === `p${id}`)).toHaveLength(ROWS + 2)
  expect(await postgres.query(url, 'SELECT attnotnull FROM pg_attribute WHERE attname = \'slug\' AND attrelid = \'posts\'::regclass')).toEqual([{ attnotnull: true }])
})

test('no write gets in between a script and the drop of the column that it reads', async () => {
  const url = await large()
  const running = await start(url, old)
  let write
  async function copy(db) {
    await db.sql`create table titles as select id, title from posts`
    write = running.post('/posts', { title: 'late' })
    await waitsFor(url, 'INSERT')
  }
  vi.spyOn(console, 'error').mockImplementationOnce(() => {})
  expect(
    await run(url, [post({}, { migrate: { title: { drop: true } } })], { migrations: { copy } }),
  ).toHaveLength(ROWS)
  expect((await write).status).toBeGreaterThanOrEqual(500)
})

test('a row that fails leaves a large table as it was', async () => {
  const url = await large()
  const before = await everything(postgres, url)
  await expect(run(url, slugged(({ id }) => id < ROWS ? `p${id}` : 5))).rejects.toThrow(`nothing was changed: "slug" of Post "${ROWS}"`)
  expect(await everything(postgres, url)).toEqual(before)
})

test('a fill that gives duplicates isn\'t spent', async () => {
  const url = await large()
  await expect(run(url, slugged(() => 'same'))).rejects.toThrow('have the same "slug"')
  expect((await run(url, slugged(({ id }) => `p${id}`)))[0].slug).toBe('p1')
})

test('an invalid index counts as missing', async () => {
  const unique = [post({ title: z.string() }, { unique: ['title'] })]
  const url = await earlier(postgres, unique, { Post: [{ title: 'a' }] })
  await postgres.run(url, 'UPDATE pg_index SET indisvalid = false, indisready = false WHERE indrelid = \'posts\'::regclass AND NOT indisprimary')
  await run(url, unique, { autoMigrate: false })
  expect(console.warn).toHaveBeenCalledOnce()
  expect((await (await start(url, unique)).post('/posts', { title: 'a' })).status).toBe(409)
})

test('a migration has no time limit', async () => {
  const url = await earlier(postgres, old)
  const migrations = { slow: db => db.sql`select pg_sleep(0.3)` }
  expect(await run(`${url}?statement_timeout=200`, old, { migrations, limits: { queryMs: 200 } })).toEqual([])
})

test('instances that start at once through a transaction pooler migrate once', { timeout: INSTALL_MS }, async () => {
  const url = await pooled(await large())
  const script = vi.fn(() => sleep(100))
  const apps = await Promise.all([1, 2, 3, 4].map(() => start(url, slugged(({ id }) => `p${id}`), { migrations: { script } })))
  expect(script).toHaveBeenCalledOnce()
  for (const app of apps) expect((await app.post('/posts', { title: 'new', slug: 'p1' })).status).toBe(409)
})
