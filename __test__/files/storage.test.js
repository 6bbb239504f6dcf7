// Real drivers, and `hydro sweep`.
import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { createStorage } from 'unstorage'
import redisDriver from 'unstorage/drivers/redis'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { hydro } from '../cli/support.js'
import { createApp } from '../support/apps.js'
import { databases, postgres, sqlite } from '../support/databases.js'
import { INSTALL_MS } from '../support/programs.js'
import { startRedis } from '../support/redis.js'
import { book, inFolder, png, serveFiles } from './support.js'

const schema = z.object({ id: z.string(), deletedAt: z.date().optional() })

/** A project whose app has only the file `cover` of Book. `storage` is the source of that option. */
const project = (imports = '', storage = 'undefined') => createApp({
  'app.ts': `import { z } from 'zod'
${imports}
const schema = z.object({ id: z.string(), deletedAt: z.date().optional() })
export default { storage: ${storage}, resources: [{ name: 'Book', schema, softDelete: 'deletedAt', files: { cover: {} } }] }`,
})

async function twoDaysAgo(work) {
  vi.setSystemTime(Date.now() - 48 * 60 * 60 * 1000)
  await work().finally(() => vi.useRealTimers())
}

test.each(databases)('on $name, sweep removes only this database\'s old files that no row has', async (database) => {
  const [folder, url] = [project(), await database.create()]
  const storage = inFolder(join(folder, '.data/hydro-files'))
  const api = serveFiles({ url, storage, resources: [book({ schema, softDelete: 'deletedAt' }), book({ name: 'Film' }), book({ name: 'Map' })] })
  const other = serveFiles({ url: await database.create(), storage, resources: [book()] })
  await twoDaysAgo(async () => {
    for (const id of ['kept', 'trashed', 'orphan']) await api.withCover('books', { id })
    await api.upload('/books/kept/attachment', png('of a removed field'))
    await api.withCover('films', { id: 'of a removed resource' })
    await api.withCover('maps', { id: 'of a dropped table' })
    await other.withCover('books', { id: 'of another database' })
  })
  await api.withCover('books', { id: 'young' })
  await api.delete('/books/trashed')
  await database.run(url, 'DELETE FROM books WHERE id IN (\'orphan\', \'young\'); DROP TABLE maps')
  for (const prefix of new Set((await storage.getKeys()).map(key => key.split(':')[0]))) await storage.setItemRaw(`${prefix}:notes`, png('foreign'))

  expect(await hydro(folder, 'sweep', '--app', 'app.ts', '--url', url)).toMatchObject({ status: 0, stdout: 'Removed 2 files.\n' })
  expect(await api.stored()).toEqual(
    ['foreign', 'foreign', 'kept', 'of a removed field', 'of a removed resource', 'of another database', 'trashed', 'young'],
  )
})

test.each(databases)('on $name, sweep follows tables that SQL has renamed, copied or changed', async (database) => {
  const [folder, url] = [project(), await database.create()]
  const storage = inFolder(join(folder, '.data/hydro-files'))
  const api = serveFiles({ url, storage, resources: [book({ schema, softDelete: 'deletedAt' }), book({ name: 'Film' }), book({ name: 'Map' })] })
  await twoDaysAgo(async () => {
    await api.withCover('books', { id: 'archived' })
    await api.withCover('films', { id: 'of a renamed table' })
    await api.withCover('maps', { id: 'of a dropped column' })
  })
  await database.run(url, `CREATE TABLE archive AS SELECT * FROM books; DELETE FROM books;
    ALTER TABLE films RENAME TO "old films"; ALTER TABLE maps DROP COLUMN cover`)
  if (database === sqlite) await database.run(url, 'CREATE VIEW broken AS SELECT cover FROM films')

  expect(await hydro(folder, 'sweep', '--app', 'app.ts', '--url', url)).toMatchObject({ status: 0, stdout: 'Removed 1 file.\n' })
  expect(await api.stored()).toEqual(['archived', 'of a renamed table'])
})

test('sweep removes nothing if row security may hide rows from it', async () => {
  const [folder, url, role] = [project(), await postgres.create(), `sweeper_${randomBytes(8).toString('hex')}`]
  const api = serveFiles({ url, storage: inFolder(join(folder, '.data/hydro-files')), resources: [book({ schema, softDelete: 'deletedAt' })] })
  await twoDaysAgo(() => api.withCover('books', { id: 'unseen' }))
  await postgres.run(url, `CREATE ROLE ${role} LOGIN; GRANT ALL ON books, _hydro_migrations TO ${role}; ALTER TABLE books ENABLE ROW LEVEL SECURITY`)

  const { status, stderr } = await hydro(folder, 'sweep', '--app', 'app.ts', '--url', Object.assign(new URL(url), { username: role }).href)
  expect([status, stderr, await api.stored()]).toEqual([1, expect.stringContaining('row-level security'), ['unseen']])
})

test('sweep makes no database where there is none', async () => {
  const { status, stderr } = await hydro(project(), 'sweep', '--app', 'app.ts', '--url', await sqlite.create())
  expect([status, stderr]).toEqual([1, expect.stringContaining('There is no database at')])
})

describe('on Redis', { timeout: INSTALL_MS }, () => {
  test('files are stored, read, replaced, deleted and swept, and an outage is a 503', async () => {
    const { port, stop } = await startRedis()
    const options = { host: '127.0.0.1', port, base: 'app', maxRetriesPerRequest: 0 }
    const driver = redisDriver(options)
    driver.getInstance().on('error', () => {})
    const [storage, url] = [createStorage({ driver }), await databases.at(-1).create()]
    onTestFinished(() => storage.dispose())
    const api = serveFiles({ url, storage, resources: [book({ schema, softDelete: 'deletedAt' })] })
    await twoDaysAgo(async () => {
      for (const id of ['a', 'b', 'c']) await api.withCover('books', { id })
    })

    const bytes = randomBytes(2_000_000)
    await api.upload('/books/b/attachment', bytes)
    expect((await api.download('/books/b/attachment')).bytes.equals(bytes)).toBe(true)
    expect((await api.download('/books/b/attachment', { range: 'bytes=-5' })).bytes).toEqual(bytes.subarray(-5))
    await api.upload('/books/b/cover', png('new'))
    await api.db.delete('Book', 'b', { force: true })
    expect(await api.stored()).toEqual(['a', 'c'])

    await databases.at(-1).run(url, 'DELETE FROM books WHERE id = \'c\'')
    const imports = 'import { createStorage } from \'unstorage\'\nimport redis from \'unstorage/drivers/redis\''
    const folder = project(imports, `createStorage({ driver: redis(${JSON.stringify(options)}) })`)
    expect(await hydro(folder, 'sweep', '--app', 'app.ts', '--url', url)).toMatchObject({ status: 0, stdout: 'Removed 1 file.\n' })
    expect(await api.stored()).toEqual(['a'])

    const before = await api.db.get('Book', 'a')
    const log = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => log.mockRestore())
    await stop()
    const answers = [await api.upload('/books/a/cover', png()), await api.download('/books/a/cover')]
    expect([answers.map(({ status }) => status), await api.db.get('Book', 'a')]).toEqual([[503, 503], before])
  })
})
