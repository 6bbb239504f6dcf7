import { randomBytes } from 'node:crypto'
import { existsSync, renameSync, symlinkSync } from 'node:fs'
import { expect, test } from 'vitest'
import { postgres, sqlite } from '../support/databases.js'
import { launch } from './launch.js'
import { author, times, wholeAuthors } from './library.js'

/** An author whose titles no database can compress to less than a megabyte. */
const long = name => ({ name, books: times(3, () => ({ title: randomBytes(1_000_000).toString('hex') })) })

test('a SQLite file that can\'t grow refuses whole writes, and keeps the rest', async ({ skip }) => {
  skip(process.platform === 'win32', 'Windows has no limit on the size of a process\'s files')
  const url = await sqlite.create()
  const app = await launch({ url }, { fileBlocks: 2048 })
  expect((await app.post('/authors', author('Before'))).status).toBe(201)
  expect((await app.post('/authors', long('Nested'))).status).toBe(503)
  expect((await app.post('/books', long('Single').books[0])).status).toBe(503)
  expect((await app.get('/books')).body).toHaveLength(3)
  expect((await app.post('/authors', author('After'))).status).toBe(201)
  await app.signal('SIGKILL')
  expect(await wholeAuthors(sqlite, url)).toEqual(['After', 'Before'])
  expect(await sqlite.query(url, 'PRAGMA integrity_check')).toEqual([{ integrity_check: 'ok' }])
})

test('a PostgreSQL table that can\'t grow refuses whole writes, keeps the rest, and resumes', async ({ skip }) => {
  skip(!existsSync('/dev/full'), 'This system has no /dev/full')
  const url = await postgres.create()
  const app = await launch({ url })
  expect((await app.post('/authors', author('Before'))).status).toBe(201)

  const makeRoom = await fillDisk(url, 'books')
  const direct = `INSERT INTO books (id, title) VALUES ('direct', '${long('Direct').books[0].title}')`
  await expect(postgres.run(url, direct)).rejects.toMatchObject({ code: '53100' })
  const refused = [await app.post('/authors', long('Nested')), await app.post('/books', long('Single').books[0])]
  expect(refused).toMatchObject(times(2, () => ({ status: 503, body: { detail: expect.stringContaining('full') } })))
  expect((await app.get('/books')).body).toHaveLength(3)
  expect((await app.post('/authors', author('During'))).status).toBe(201)

  await makeRoom()
  expect((await app.post('/authors', long('After'))).status).toBe(201)
  expect(await wholeAuthors(postgres, url)).toEqual(['After', 'Before', 'During'])
})

/**
 * PostgreSQL keeps a table's long values in a file of their own. While that is a link to `/dev/full`, the system itself
 * answers each write with "No space left on device". `VACUUM FULL` makes new files, which no session has open.
 */
async function fillDisk(url, table) {
  await postgres.run(url, `VACUUM FULL ${table}`)
  const [{ file }] = await postgres.query(url, `
    SELECT current_setting('data_directory') || '/' || pg_relation_filepath(reltoastrelid) AS file
    FROM pg_class WHERE oid = '${table}'::regclass`)
  renameSync(file, `${file}.away`)
  symlinkSync('/dev/full', file)
  return async () => {
    renameSync(`${file}.away`, file)
    await postgres.run(url, `VACUUM FULL ${table}`)
  }
}
