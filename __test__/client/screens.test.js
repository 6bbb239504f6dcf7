import { randomUUID } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { connect, failureOf } from './connect.js'

const author = {
  name: 'Author',
  schema: z.object({
    id: z.string(),
    name: z.string(),
    address: z.object({ city: z.string(), zip: z.int().optional() }).optional(),
    phones: z.array(z.object({ kind: z.string(), number: z.string() })).optional(),
  }),
  unique: ['name'],
  relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: { create: 'nested', update: 'nested' } } },
  computed: {
    bookCount: { count: 'books' },
    writesSf: { exists: 'books', where: { genre: 'sf' } },
    worth: { sum: 'books.price' },
    bytes: { sum: 'books.bytes' },
    mean: { avg: 'books.price' },
    debut: { min: 'books.published' },
    initial: { schema: z.string(), get: record => record.name[0] },
  },
  aggregate: true,
}
const book = {
  name: 'Book',
  schema: z.object({
    id: z.string(),
    title: z.string(),
    genre: z.string().optional(),
    price: z.int().default(0),
    bytes: z.bigint().optional(),
    published: z.date().optional(),
    authorId: z.string().optional(),
    deletedAt: z.date().optional(),
  }),
  filters: ['id', 'title', 'genre', 'price', 'bytes', 'published', 'author.name'],
  search: ['title'],
  relationships: {
    author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId' },
    tags: {
      kind: 'belongsToMany',
      target: 'Tag',
      through: 'book_tags',
      foreignKey: 'bookId',
      targetKey: 'tagId',
      writable: { create: 'either', update: 'either' },
      connectBy: 'name',
    },
  },
  aggregate: true,
  upsert: true,
  softDelete: 'deletedAt',
  bulk: true,
  etag: true,
}
const tag = { name: 'Tag', schema: z.object({ id: z.int(), name: z.string(), colour: z.string() }), unique: ['name'] }

async function library() {
  const { api, requests } = await connect({ resources: [author, book, tag] })
  const tags = [{ name: 'sand', colour: 'tan' }, { name: 'spice', colour: 'red' }]
  const books = [
    { id: '1', title: 'Dune', genre: 'sf', price: 10, bytes: '9007199254740993', published: '1965-08-01T00:00:00Z', tags },
    { id: '2', title: 'Messiah', genre: 'sf', price: 20, bytes: 2, published: '1969-10-15T00:00:00Z' },
    { id: '3', title: 'Essays', price: 3 },
  ]
  await api.authors.create({ id: 'a1', name: 'Frank', address: { city: 'Tacoma', zip: 98401 }, phones: [{ kind: 'home', number: '1' }], books })
  await api.authors.create({ id: 'a2', name: 'Jane', address: { city: 'Bath' } })
  requests.length = 0
  return { ...Object.fromEntries(['authors', 'books', 'tags'].map(path => [path, api[path]])), requests }
}
const ids = ({ items }) => items.map(({ id }) => id).join()

describe('computed fields', () => {
  test('have the types that the client gives them', async () => {
    const { authors } = await library()
    expect(await authors.get('a1'))
      .toMatchObject({ bookCount: 3, writesSf: true, worth: 33, bytes: '9007199254740995', mean: 11, debut: '1965-08-01T00:00:00.000Z', initial: 'F' })
    expect(await authors.update('a2', { name: 'Anne' }))
      .toMatchObject({ bookCount: 0, writesSf: false, worth: 0, bytes: '0', mean: null, debut: null, initial: 'A' })
  })

  test('are filters, sorts and fields, also of included records', async () => {
    const { authors, books } = await library()
    expect(ids(await authors.list({ where: { bookCount: { $gt: 1 } } }))).toBe('a1')
    expect(ids(await authors.list({ sort: 'worth' }))).toBe('a2,a1')
    expect(await books.get('1', { fields: ['author.bookCount', 'author.initial'] })).toEqual({ author: { bookCount: 3, initial: 'F' } })
  })
})

describe('an include with options', () => {
  const include = {
    books: {
      where: { genre: 'sf', title: undefined },
      sort: 'price',
      limit: 1,
      fields: ['title'],
      include: { tags: { sort: '-name', limit: 1, fields: 'name' } },
    },
  }
  const frank = { id: 'a1', books: [{ title: 'Dune', tags: [{ name: 'spice' }] }] }

  test('shapes get, list and iterate', async () => {
    const { authors } = await library()
    const all = [frank, { id: 'a2', books: [] }]
    expect(await authors.get('a1', { fields: 'id', include })).toEqual(frank)
    expect((await authors.list({ fields: 'id', include })).items).toEqual(all)
    expect(await Array.fromAsync(authors.iterate({ fields: 'id', include, itemsPerPage: 1 }))).toEqual(all)
  })

  test('narrows only its own records', async () => {
    const { books } = await library()
    const { author, ...own } = await books.get('3', { include: { author: { fields: ['name', 'address.city'] } } })
    expect([own, author]).toEqual([await books.get('3'), { name: 'Frank', address: { city: 'Tacoma' } }])
  })

  test('has the fields that it names, and those that the query names for it', async () => {
    const { authors } = await library()
    expect(await authors.get('a1', { fields: 'books.id', include: { books: { limit: 1, fields: ['title', 'tags.name'] } } }))
      .toEqual({ books: [{ id: '1', title: 'Dune', tags: [{ name: 'sand' }, { name: 'spice' }] }] })
  })
})

test('a path into an embedded object is a filter, a sort and a field', async () => {
  const { authors } = await library()
  expect(ids(await authors.list({ where: { 'address.zip': { $gt: 1 } } }))).toBe('a1')
  expect(ids(await authors.list({ sort: 'address.city' }))).toBe('a2,a1')
  expect(await authors.get('a1', { fields: ['address.city', 'phones.kind'] })).toEqual({ address: { city: 'Tacoma' }, phones: [{ kind: 'home' }] })
})

describe('an aggregate', () => {
  test('has each figure under the name that was written', async () => {
    const { books, requests } = await library()
    const query = { groupBy: ['genre', 'author.name'], sum: ['price', 'bytes'], avg: 'price', min: 'published', max: 'title', sort: '-sum.price' }
    expect(await books.aggregate({ ...query, itemsPerPage: 1 })).toEqual({
      items: [{
        group: { 'genre': 'sf', 'author.name': 'Frank' },
        count: 2,
        sum: { price: 30, bytes: '9007199254740995' },
        avg: { price: 15 },
        min: { published: '1965-08-01T00:00:00.000Z' },
        max: { title: 'Messiah' },
      }],
      total: 2,
      hasMore: true,
    })
    expect(requests).toHaveLength(1)
  })

  test('takes periods, embedded paths, computed fields, a filter and a search', async () => {
    const { authors, books } = await library()
    const months = await books.aggregate({ groupBy: 'published:month', sort: 'published:month' })
    expect(months.items.map(({ group }) => group['published:month'])).toEqual(['1965-08', '1969-10', null])
    expect((await authors.aggregate({ where: { name: 'Frank' }, groupBy: 'address.city', sum: 'bookCount' })).items)
      .toEqual([{ group: { 'address.city': 'Tacoma' }, count: 1, sum: { bookCount: 3 } }])
    expect(await books.aggregate({ search: 'ss' })).toEqual({ items: [{ group: {}, count: 2 }], total: 1, hasMore: false })
  })

  test('that is refused throws the server\'s reason', async () => {
    const { books, requests } = await library()
    expect(await failureOf(books.aggregate({ sum: 'title' }))).toMatchObject({ status: 400, detail: expect.stringContaining('title') })
    await books.aggregate()
    requests.length = 0
    await failureOf(books.aggregate({ sum: 'title' }))
    expect(requests).toHaveLength(1)
  })
})

test('upsert creates, then replaces, and obeys an ETag', async () => {
  const { books, requests } = await library()
  const { record, etag } = await books.withETag.upsert('9', { title: 'Emma', genre: 'novel' })
  expect(record).toEqual({ id: '9', title: 'Emma', genre: 'novel', price: 0 })
  expect(await books.upsert('9', { title: 'Emma II' }, { ifMatch: etag })).toEqual({ id: '9', title: 'Emma II', price: 0 })
  expect((await failureOf(books.upsert('9', { title: 'Emma III' }, { ifMatch: etag }))).status).toBe(412)
  expect(requests).toEqual(['PUT /api/books/9', 'GET /api/books/9/upsert', 'PUT /api/books/9', 'PUT /api/books/9'])
  expect((await failureOf(books.upsert('9', { title: 'Emma III' }, { ifNoneMatch: '*' }))).status).toBe(412)
})

test('a deleted record is found with `deleted`, and restored', async () => {
  const { books } = await library()
  const before = await books.get('2')
  await books.delete('2')
  expect([ids(await books.list()), ids(await books.list({ deleted: 'only' }))]).toEqual(['1,3', '2'])
  expect(await Array.fromAsync(books.iterate({ deleted: 'only', fields: 'id' }))).toEqual([{ id: '2' }])
  expect((await books.aggregate({ deleted: 'only', sum: 'price' })).items[0].sum).toEqual({ price: 20 })
  expect(await books.restore('2', { signal: new AbortController().signal })).toEqual(before)
})

test('an update adds to a number, and clears a field', async () => {
  const { authors, books } = await library()
  const changed = await books.update('1', { price: { $inc: 1 }, bytes: { $inc: '2' }, genre: null })
  expect([changed.price, changed.bytes, changed.genre]).toEqual([11, '9007199254740995', undefined])
  await books.update('1', { price: { $inc: 1 } }, { merge: true })
  await books.updateMany({ where: { id: ['1', '2'] } }, { price: { $inc: -2 } })
  await authors.update('a1', { books: [{ id: '1', price: { $inc: 100 } }, { id: '2', genre: null }, { id: '3' }] })
  expect((await books.list({ fields: ['price', 'genre'] })).items).toEqual([{ price: 110 }, { price: 18 }, { price: 3 }])
})

test('the key of `connectBy` alone links a record', async () => {
  const { books, tags } = await library()
  await books.update('2', { tags: [{ name: 'sand' }, { name: 'sequel', colour: 'blue' }] })
  expect(await books.get('2', { fields: 'tags.colour' })).toEqual({ tags: [{ colour: 'tan' }, { colour: 'blue' }] })
  expect((await tags.list()).total).toBe(3)
})

test('a taken value is among the field errors', async () => {
  const { authors } = await library()
  expect(await failureOf(authors.create({ name: 'Jane' })))
    .toMatchObject({ status: 409, violations: [{ code: 'taken' }], fieldErrors: { name: expect.any(String) } })
})

describe('a filter with 400 ids', () => {
  const where = { id: ['1', '2', ...Array.from({ length: 398 }, () => randomUUID())] }

  test('is read', async () => {
    const { authors, books, requests } = await library()
    expect(await books.list({ where, fields: 'id', itemsPerPage: 1 })).toEqual({ items: [{ id: '1' }], total: 2, hasMore: true })
    expect(await Array.fromAsync(books.iterate({ where, itemsPerPage: 1 }))).toHaveLength(2)
    expect((await books.aggregate({ where })).items[0].count).toBe(2)
    expect((await authors.get('a1', { include: { books: { where } } })).books).toHaveLength(2)
    expect(requests.filter(request => !/^POST \S+\/_query$/.test(request))).toEqual([])
  })

  test('keeps a conditional read', async () => {
    const { books } = await library()
    const include = { tags: { where: { name: where.id } } }
    const { etag } = await books.withETag.get('1', { include })
    expect(await books.withETag.get('1', { include, ifNoneMatch: etag })).toBeNull()
  })

  test('is written', async () => {
    const { books } = await library()
    expect(await books.updateMany({ where }, { genre: null }, { merge: true })).toEqual({ count: 2 })
    expect(await books.deleteMany({ where })).toEqual({ count: 2 })
    expect(ids(await books.list())).toBe('3')
  })
})
