// How long a change to a million rows takes, beside the same change in plain SQL, and how much memory it needs.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { fileURLToPath } from 'node:url'
import pg from 'pg'
import * as z from 'zod'
import { createHydro } from '../dist/core/index.js'
import { ms, printTable } from './harness/direct.mjs'

const ROWS = 1_000_000
const shape = { id: z.int(), title: z.string(), minutes: z.string(), note: z.string().optional() }
const post = (more, options) => ({ name: 'Post', schema: z.object({ ...shape, ...more }), ...options })

/** What a careful developer would run: a backup, the copy, and the check. */
const rebuild = (columns, values) => `VACUUM INTO '{file}.copy'; PRAGMA foreign_keys = OFF; BEGIN;
  CREATE TABLE copy (id INTEGER PRIMARY KEY AUTOINCREMENT, title TEXT NOT NULL, ${columns});
  INSERT INTO copy SELECT id, title, ${values} FROM posts; DROP TABLE posts; ALTER TABLE copy RENAME TO posts;
  PRAGMA foreign_key_check; COMMIT`

const changes = {
  'a field becomes required': {
    resource: post({ note: z.string() }),
    SQLite: rebuild('minutes TEXT NOT NULL, note TEXT NOT NULL', 'minutes, note'),
    PostgreSQL: 'ALTER TABLE posts ALTER note SET NOT NULL',
  },
  'a new index': {
    resource: post({}, { indexes: ['title'] }),
    SQLite: 'CREATE INDEX titles ON posts (title, id)',
    PostgreSQL: 'CREATE INDEX CONCURRENTLY titles ON posts (title, id)',
  },
  'fill, by a function': {
    resource: post({ slug: z.string() }, { migrate: { slug: { fill: row => row.title.toLowerCase() } } }),
    SQLite: rebuild('minutes TEXT NOT NULL, note TEXT, slug TEXT NOT NULL', 'minutes, note, lower(title)'),
    PostgreSQL: 'ALTER TABLE posts ADD slug text; UPDATE posts SET slug = lower(title); ALTER TABLE posts ALTER slug SET NOT NULL',
  },
  'convert, by a function': {
    resource: post({ minutes: z.int() }, { migrate: { minutes: { convert: { string: Number } } } }),
    SQLite: rebuild('minutes INTEGER NOT NULL, note TEXT', 'CAST(minutes AS INTEGER), note'),
    PostgreSQL: 'ALTER TABLE posts ALTER minutes TYPE bigint USING minutes::bigint',
  },
}

await (process.send ? migrate(...process.argv.slice(2)) : measure())

/** Runs in a process of its own, whose peak memory is then the migration's. */
async function migrate(url, change) {
  console.info = () => {}
  const hydro = createHydro({ resources: [changes[change].resource], database: { url } })
  const start = performance.now()
  await hydro.ready()
  await hydro.close()
  process.send(
    { time: performance.now() - start, megabytes: process.resourceUsage().maxRSS / 1024 },
    () => process.exit(),
  )
}

async function measure() {
  const { startPostgres } = await import('../__test__/support/postgres.js')
  const { server, url: admin } = await startPostgres()
  const rows = []
  try {
    for (const database of ['SQLite', 'PostgreSQL']) {
      for (const [change, { [database]: sql }] of Object.entries(changes)) {
        const on = (count, work) => withRows(database === 'SQLite' ? undefined : admin, count, work)
        const [plain, large, small] = [
          await on(ROWS, url => timed(url, sql.replace('{file}', url))),
          await on(ROWS, url => inChild(url, change)),
          await on(ROWS / 10, url => inChild(url, change)),
        ]
        const memory = [small, large].map(({ megabytes }) => `${megabytes.toFixed(0)} MB`)
        rows.push([database, change, ms(large.time), ms(plain), `${(large.time / plain).toFixed(2)}×`, ...memory])
      }
    }
  } finally {
    await server.stop()
  }
  printTable(['database', 'change', 'hydro', 'plain SQL', 'ratio', 'peak, a tenth of the rows', 'peak'], rows)
}

async function withRows(admin, count, work) {
  const folder = mkdtempSync(join(tmpdir(), 'hydro-bench-'))
  const url = admin ? new URL('migrated', admin).href : join(folder, 'posts.sqlite')
  if (admin) await timed(admin, 'CREATE DATABASE migrated')
  try {
    const hydro = createHydro({ resources: [post()], database: { url } })
    await hydro.ready()
    await hydro.close()
    await timed(url, `WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${count})
      INSERT INTO posts (title, minutes, note) SELECT 'Post ' || n, '' || n % 60, 'A note of no great length' FROM numbers`)
    if (admin) await timed(url, 'VACUUM ANALYZE posts')
    return await work(url)
  } finally {
    rmSync(folder, { recursive: true })
    if (admin) await timed(admin, 'DROP DATABASE migrated WITH (FORCE)')
  }
}

async function inChild(url, change) {
  const child = fork(fileURLToPath(import.meta.url), [url, change])
  const [[result]] = await Promise.all([once(child, 'message'), once(child, 'exit')])
  return result
}

async function timed(url, sql) {
  const start = performance.now()
  if (url.startsWith('postgres')) {
    const client = new pg.Client(url)
    await client.connect()
    await client.query(sql).finally(() => client.end())
  } else {
    const database = new DatabaseSync(url)
    database.exec(`PRAGMA synchronous = NORMAL; PRAGMA cache_size = -16000; ${sql}`)
    database.close()
  }
  return performance.now() - start
}
