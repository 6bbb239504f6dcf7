// After each kind of write, the storage holds the bytes that records refer to, and no others.
import { ConflictError } from '@muffe/hydro/core'
import * as fc from 'fast-check'
import { createStorage } from 'unstorage'
import fsDriver from 'unstorage/drivers/fs-lite'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { databases, postgres } from '../support/databases.js'
import { book, inFolder, png, serveFiles, temporaryFolder } from './support.js'

const key = z.string().optional()
const under = (target, foreignKey) => ({ kind: 'belongsTo', target, foreignKey, onDelete: 'cascade' })
const shelves = more => [
  { name: 'Room', schema: z.object({ id: z.string() }) },
  {
    name: 'Shelf',
    schema: z.object({ id: z.string(), roomId: key }),
    relationships: {
      room: under('Room', 'roomId'),
      books: { kind: 'hasMany', target: 'Book', foreignKey: 'shelfId', writable: { update: 'reference' }, orphans: 'delete' },
    },
  },
  book({
    schema: z.object({ id: z.string(), title: key, shelfId: key, prequelId: key }),
    relationships: { shelf: under('Shelf', 'shelfId'), prequel: under('Book', 'prequelId') },
    bulk: true,
    upsert: true,
    ...more,
  }),
]

function silenceLog() {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  return log
}

/** Makes the next call of a storage's method wait, until `release` is called. */
function hold(storage, method) {
  const [reached, released] = [Promise.withResolvers(), Promise.withResolvers()]
  const original = storage[method]
  vi.spyOn(storage, method).mockImplementationOnce(async (...args) => {
    reached.resolve()
    await released.promise
    return original(...args)
  })
  return { reached: reached.promise, release: released.resolve }
}

describe.each(databases)('on $name', (database) => {
  const start = async resources => serveFiles({ resources, url: await database.create(), storage: inFolder() })

  test('deletes: one, in bulk, as an orphan, by db and by cascades', async () => {
    const api = await start(shelves())
    await api.db.create('Room', { id: 'r' })
    for (const [id, roomId] of [['s', 'r'], ['t', undefined]]) await api.db.create('Shelf', { id, roomId })
    const books = { a: {}, b: { title: 'x' }, c: { title: 'x' }, d: { shelfId: 't' }, e: { shelfId: 't' }, f: { shelfId: 's' }, g: { prequelId: 'f' }, h: { prequelId: 'g' }, i: {} }
    for (const [id, fields] of Object.entries(books)) await api.withCover('books', { id, ...fields })
    await api.db.update('Book', 'f', { prequelId: 'h' })
    for (const [write, left] of [
      [() => api.put('/books/a', { title: 'Replaced' }), 'abcdefghi'],
      [() => api.delete('/books/a'), 'bcdefghi'],
      [() => api.delete('/books?title=x'), 'defghi'],
      [() => api.patch('/shelves/t', { books: ['e'] }), 'efghi'],
      [() => api.delete('/rooms/r'), 'ei'],
      [() => api.db.delete('Shelf', 't'), 'i'],
      [() => api.db.update('Book', { where: { id: 'i' } }, { cover: null }), ''],
    ]) {
      await write()
      expect((await api.stored()).join('')).toBe(left)
    }
  })

  test('a cascade through 40,000 records finds the few files', async () => {
    const api = await start(shelves())
    await api.db.create('Shelf', { id: 's' })
    await database.run(api.url, `WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < 40000)
      INSERT INTO books (id, "shelfId") SELECT n, 's' FROM series`)
    await api.withCover('books', { id: 'sequel', prequelId: '40000' })
    await api.withCover('books', { id: 'other' })
    expect([(await api.delete('/shelves/s')).status, await api.stored()]).toEqual([204, ['other']])
  })

  test('a soft delete keeps the bytes and serves none, until the record is restored or purged', async () => {
    const schema = z.object({ id: z.string(), deletedAt: z.date().optional(), rank: z.int().default(0) })
    const api = await start([book({ schema, softDelete: 'deletedAt', position: { field: 'rank' } })])
    const { cover } = await api.withCover('books', { id: 'a' })
    await api.delete('/books/a')
    const answers = [await api.download('/books/a/cover'), await api.upload('/books/a/cover', png()), await api.delete('/books/a/cover')]
    expect([answers.map(({ status }) => status), await api.stored()]).toEqual([[404, 404, 404], ['a']])
    expect((await api.post('/books/a/restore')).body.cover).toEqual(cover)
    expect((await api.download('/books/a/cover')).bytes).toEqual(png('a'))
    await api.db.delete('Book', 'a', { force: true })
    expect(await api.stored()).toEqual([])
  })

  test('a write that is rolled back keeps the old bytes, and leaves no new ones', async () => {
    let isRefusing = false
    const refuse = () => isRefusing && Promise.reject(new ConflictError('No'))
    const api = await start(shelves({ hooks: { afterUpdate: refuse, afterDelete: refuse } }))
    await api.db.create('Shelf', { id: 's' })
    await api.withCover('books', { id: 'a', shelfId: 's' })
    isRefusing = true
    const answers = [await api.upload('/books/a/cover', png('new')), await api.delete('/books/a/cover'), await api.delete('/books/a')]
    expect([answers.map(({ status }) => status), await api.stored()]).toEqual([[409, 409, 409], ['a']])

    isRefusing = false
    const { books } = api.hydro.as(null)
    const undone = write => api.db.transaction(() => write().then(() => Promise.reject(new Error('Undone')))).catch(({ message }) => message)
    for (const write of [() => books.upload('a', 'cover', png('new')), () => books.removeFile('a', 'cover'), () => api.db.delete('Shelf', 's')]) {
      expect([await undone(write), await api.stored()]).toEqual(['Undone', ['a']])
      // As a savepoint, in a transaction that commits.
      expect([await api.db.transaction(() => undone(write)), await api.stored()]).toEqual(['Undone', ['a']])
    }
    await api.db.transaction(async () => {
      for (const label of ['b', 'c']) await books.upload('a', 'cover', png(label))
      expect(await api.stored()).toEqual(['a', 'b', 'c'])
    })
    expect([await api.stored(), (await api.download('/books/a/cover')).bytes]).toEqual([['c'], png('c')])
  })

  test('a hook can drop an upload, or clear a file', async () => {
    const beforeUpdate = ({ input }) => input.title ? (input.cover = null) : input.cover.size > 17 && delete input.cover
    const api = await start([book({ hooks: { beforeUpdate } })])
    await api.withCover('books', { id: 'a' })
    await api.upload('/books/a/cover', png('dropped'))
    expect(await api.stored()).toEqual(['a'])
    await api.patch('/books/a', { title: 'New' })
    expect(await api.stored()).toEqual([])
  })

  test.each([
    ['its policy', 401, { operations: { update: ({ entity }) => entity.title === 'Emma' } }],
    ['its scope', 404, { scope: async ({ db }) => await db.count('Book', { title: 'Emma' }) > 0 }],
  ])('nothing is locked while the bytes are stored, and %s is asked again afterwards', async (_, status, auth) => {
    const api = await start([book({ auth })])
    await api.db.create('Book', { id: 'a' })
    const { reached, release } = hold(api.storage, 'setItemRaw')
    const answer = api.upload('/books/a/cover', png())
    await reached
    await api.db.update('Book', 'a', { title: 'Closed' })
    release()
    expect([(await answer).status, await api.stored()]).toEqual([status, []])
  })

  test('a download that a replacement overtakes gets the new file', async () => {
    const api = await start([book()])
    await api.withCover('books', { id: 'a' })
    const { reached, release } = hold(api.storage, 'getItemRaw')
    const answer = api.download('/books/a/cover')
    await reached
    await api.upload('/books/a/cover', png('new'))
    release()
    expect(await answer).toMatchObject({ status: 200, bytes: png('new') })
  })

  test('overlapping requests on two instances leave exactly the bytes of the records', async () => {
    const options = { resources: shelves(), url: await database.create(), storage: inFolder() }
    const apps = [serveFiles(options), serveFiles(options)]
    for (const { hydro } of apps) await hydro.ready()
    const requests = {
      upload: (api, id, n) => api.upload(`/books/${id}/cover`, png(`${n}`)),
      download: (api, id) => api.download(`/books/${id}/cover`),
      clear: (api, id) => api.delete(`/books/${id}/cover`),
      upsert: (api, id) => api.put(`/books/${id}`, {}),
      remove: (api, id) => api.delete(`/books/${id}`),
    }
    const step = fc.tuple(fc.constantFrom('upload', 'upload', 'upsert', ...Object.keys(requests)), fc.constantFrom('a', 'b'))
    const steps = (await fc.sample(step, { seed: 3, numRuns: 200, unbiased: true })).entries()
    const statuses = new Set()
    await Promise.all([0, 1, 0, 1, 0, 1].map(async (app) => {
      for (const [n, [kind, id]] of steps) statuses.add((await requests[kind](apps[app], id, n)).status)
    }))
    expect([...statuses].sort()).toEqual([200, 201, 204, 404])
    const { items } = await apps[0].db.list('Book')
    const files = await Promise.all(items.filter(({ cover }) => cover).map(({ id }) => apps[1].download(`/books/${id}/cover`)))
    expect(files.map(({ bytes }) => bytes).sort(Buffer.compare)).toEqual((await apps[0].stored()).map(png))
  })

  test('files are added to a table, renamed, and refused until the database is migrated', async () => {
    const [url, storage] = [await database.create(), createStorage()]
    const version = (more, autoMigrate) =>
      serveFiles({ resources: [book(more)], storage, database: { url, autoMigrate } })
    await version({ files: undefined }).db.create('Book', { id: 'old' })
    const advice = await version({}, false).hydro.ready().catch(({ message }) => message)
    expect(advice).toContain('no prefix for their keys')
    await database.run(url, /BEGIN;[^]*COMMIT;/.exec(advice)[0])
    expect((await version({}, false).upload('/books/old/cover', png('old'))).status).toBe(200)

    const renamed = version({ files: { front: {}, attachment: {} }, migrate: { front: { from: 'cover' } } })
    expect((await renamed.get('/books/old')).body.front.url).toContain('/books/old/front?')
    expect((await renamed.download('/books/old/front')).bytes).toEqual(png('old'))
  })

  test('a field of text can\'t silently become a file', async () => {
    const url = await database.create()
    const old = serveFiles({ resources: [{ name: 'Book', schema: z.object({ id: z.string(), cover: z.string() }) }], url })
    await old.db.create('Book', { id: 'a', cover: 'https://example.com/a.png' })
    await expect(serveFiles({ resources: [book()], url }).hydro.ready()).rejects.toThrow('columns: { cover: \'cover_file\' }')
    const api = serveFiles({ resources: [book({ columns: { cover: 'cover_file' } })], url })
    expect((await api.upload('/books/a/cover', png())).status).toBe(200)
    expect(await database.query(url, 'SELECT cover FROM books')).toEqual([{ cover: 'https://example.com/a.png' }])
  })

  test('nor can an object that has a key of its own', async () => {
    const url = await database.create()
    const old = serveFiles({ resources: [{ name: 'Book', schema: z.object({ id: z.string(), cover: z.object({ key }) }) }], url })
    await old.db.create('Book', { id: 'a', cover: { key: 'covers/a.png' } })
    await expect(serveFiles({ resources: [book()], url }).hydro.ready()).rejects.toThrow('holds other values')
  })
})

test.each([
  ['its first', false, api => api.delete('/rooms/r')],
  ['a new', true, api => api.delete('/rooms/r')],
  ['a new', true, api => api.db.delete('Shelf', { where: { roomId: 'r' } })],
])('%#: on PostgreSQL, a cascade that waits for a record to get %s file removes that file', async (_, hasCover, remove) => {
  const hooks = { afterUpdate() {} }
  const resources = shelves({ hooks: { afterUpdate: () => hooks.afterUpdate() } })
  const api = serveFiles({ resources, url: await postgres.create() })
  await api.db.create('Room', { id: 'r' })
  await api.db.create('Shelf', { id: 's', roomId: 'r' })
  await api.db.create('Book', { id: 'a', shelfId: 's' })
  if (hasCover) await api.upload('/books/a/cover', png('old'))
  const { reached, release } = hold(hooks, 'afterUpdate')
  const upload = api.upload('/books/a/cover', png('new'))
  await reached
  const removal = remove(api)
  const waiting = 'SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = \'Lock\''
  await expect.poll(() => postgres.query(api.url, waiting), { timeout: 4000 }).toHaveLength(1)
  release()
  await removal
  expect([(await upload).status, await api.db.count('Book'), await api.stored()]).toEqual([200, 0, []])
})

describe('a storage that fails', () => {
  test('to keep the bytes makes a 503, and the record stays as it was', async () => {
    const log = silenceLog()
    const storage = createStorage({ driver: fsDriver({ base: temporaryFolder(), readOnly: true }) })
    const api = serveFiles({ resources: [book()], storage })
    expect(await api.withCover('books', { id: 'a' })).toMatchObject({ status: 503 })
    expect(await api.db.get('Book', 'a')).not.toHaveProperty('cover')
    expect(log.mock.calls[0].at(-1).cause.message).toContain('read-only')
  })

  test('to remove old bytes doesn\'t fail the write, and lost bytes are a logged 500', async () => {
    const log = silenceLog()
    const api = serveFiles({ resources: [book()] })
    await api.withCover('books', { id: 'a' })
    vi.spyOn(api.storage, 'removeItem').mockRejectedValueOnce(new Error('Down'))
    expect((await api.upload('/books/a/cover', png('b'))).status).toBe(200)
    expect(String(log.mock.calls[0])).toContain('hydro sweep')
    for (const key of await api.storage.getKeys()) await api.storage.removeItem(key)
    expect((await api.download('/books/a/cover')).status).toBe(500)
    expect(String(log.mock.calls[1])).toContain('lacks the bytes')
  })
})
