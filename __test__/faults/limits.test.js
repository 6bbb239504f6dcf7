// The default limits, against one server with a capped heap. Each test's timeout caps its time.
import { once } from 'node:events'
import { connect } from 'node:net'
import { gzipSync } from 'node:zlib'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { z } from 'zod'
import { filtered, start } from '../store/app.js'
import { serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { launch } from './launch.js'
import { resources, times } from './library.js'

const MIB = 2 ** 20
let app, stop

beforeAll(async () => {
  app = await launch({ url: ':memory:' }, { atEnd: end => (stop = end) })
})
afterAll(() => stop())
afterEach(async () => {
  expect((await app.get('/authors?name=none')).status).toBe(200)
  expect(await app.peakMegabytes()).toBeLessThan(600)
})

const statuses = async (...answers) => (await Promise.all(answers)).map(({ status }) => status)
const padded = bytes => '{"title":"a"}'.padEnd(bytes)

test('bodyBytes', async () => {
  expect(await statuses(app.post('/books', padded(10 * MIB)), app.post('/books', padded(10 * MIB + 1)))).toEqual([
    201,
    413,
  ])
  let sent = 0
  const long = new ReadableStream({
    pull: stream => sent++ < 1000 ? stream.enqueue(Buffer.alloc(MIB, ' ')) : stream.close(),
  })
  expect((await app.post('/books', long)).status).toBe(413)
  const gigabyte = Buffer.concat(Array(1000).fill(gzipSync(Buffer.alloc(MIB, ' '))))
  expect((await app.post('/books', gigabyte, { 'content-encoding': 'gzip' })).status).toBe(413)
})

test('a body that comes byte by byte fits a small heap', async () => {
  const { port } = await launch({ url: ':memory:' }, { heapMegabytes: 40 })
  const socket = connect(port, '127.0.0.1')
  socket.write('POST /api/books HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n')
  socket.write(`${'1\r\n \r\n'.repeat(500_000)}d\r\n{"title":"a"}\r\n0\r\n\r\n`)
  const [answer] = await once(socket, 'data')
  socket.destroy()
  expect(String(answer)).toMatch(/^HTTP\/1.1 201/)
})

test('jsonDepth', async () => {
  const nested = depth => app.post('/books', `{"title":"a","notes":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`)
  expect(await statuses(nested(64), nested(65), nested(1_000_000))).toEqual([201, 400, 400])
})

// Node refuses a URL beyond 16 KiB, but `fetch` and other servers needn't.
const find = filter => serve({ resources }).get(`/books?filter=${JSON.stringify(filter)}`)

test('filterNodes', async () => {
  const wide = count => find({ $or: times(count, n => ({ title: `${n}` })) })
  expect(await statuses(wide(199), wide(201), wide(20_000))).toEqual([200, 400, 400])
  const api = serve({ resources })
  const deep = [
    `filter=${'{"$not":'.repeat(100_000)}`,
    `filter${'[$not]'.repeat(100_000)}=1`,
    `filter[${'author.books.'.repeat(100_000)}id]=1`,
  ]
  expect(await statuses(...deep.map(query => api.get(`/books?${query}`)))).toEqual([400, 400, 400])
})

test('listValues', async () => {
  const among = count => find({ title: { $in: times(count, String) } })
  const repeated = count => serve({ resources }).get(`/books?${times(count, n => `title=${n}`).join('&')}`)
  expect(await statuses(...[among, repeated].flatMap(ask => [1000, 1001, 20_000].map(ask)))).toEqual([
    200,
    400,
    400,
    200,
    400,
    400,
  ])
})

test.each(databases)('on $name, many full lists are answered or refused, whatever their type', async (database) => {
  const schema = z.object({ id: z.int(), price: z.number(), at: z.date() })
  const api = await start(await database.create(), [{ name: 'Sale', schema }])
  const values = { id: n => n, price: n => n + 0.5, at: n => new Date(n) }
  const ask = (field, lists) =>
    api.get(filtered('/sales', { $or: times(lists, () => ({ [field]: { $in: times(1000, values[field]) } })) }))
  expect(await statuses(ask('id', 70), ask('price', 1), ask('at', 1))).toEqual([200, 200, 200])
  expect(await statuses(ask('price', 70), ask('at', 70))).toEqual([400, 400])
})

test('includeDepth', async () => {
  const deep = depth => app.get(`/authors?include=${times(depth, n => n % 2 ? 'author' : 'books').join('.')}`)
  expect(await statuses(deep(3), deep(4), deep(2000))).toEqual([200, 400, 400])
})

test('writeRecords, and then includedRecords', async () => {
  const write = (id, records) =>
    app.post('/authors', { id, name: id, books: times(records - 1, () => ({ title: '' })) })
  expect(await statuses(write('a', 10_000), write('b', 10_001), write('c', 200_000))).toEqual([201, 413, 413])
  expect((await app.get('/authors')).body).toHaveLength(1)

  await app.post('/books', { title: '', author: 'a' })
  expect((await app.get('/authors/a?include=books')).body.books).toHaveLength(10_000)
  // A hundred million, if it were answered.
  expect((await app.get('/authors/a?include=books.author.books')).status).toBe(400)
  await app.post('/books', { title: '', author: 'a' })
  expect((await app.get('/authors/a?include=books')).status).toBe(400)
  expect((await app.patch('/books?authorId=a', { title: 'b' })).status).toBe(413)
})

test('violations', async () => {
  const reported = async count =>
    (
      await app.post('/books', times(count, () => ({ title: 1 })))
    ).body.violations.length
  expect([await reported(99), await reported(10_000)]).toEqual([99, 100])
})
