// Ordinary ways to write an app, each of which must end in the right data or a clear error.
import { applyQuery } from '@muffe/hydro/core'
import { beforeEach, describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { library, memory } from '../support/library.js'

const record = shape => z.object({ id: z.string(), ...shape })
const writable = { create: 'either', update: 'either' }
const things = (shape, more, options) =>
  serve({ resources: [{ name: 'Thing', schema: record(shape), ...more }], ...options })

async function shelf(book, author, options) {
  const api = serve({
    resources: [
      {
        name: 'Author',
        schema: record({ name: z.string().optional() }),
        relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable } },
        ...author,
      },
      {
        name: 'Book',
        schema: record({
          isbn: z.string().optional(),
          authorId: z.string().optional(),
          start: z.int().default(5),
          end: z.int().default(9),
        }).refine(({ start, end }) => start < end),
        relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', writable } },
        ...book,
      },
    ],
    ...options,
  })
  await api.db.create('Author', { id: 'a', name: 'mine', books: [{ id: 'b', isbn: 'x' }, { id: 'c' }] })
  return api
}

let log
beforeEach(() => {
  log = vi.spyOn(console, 'error').mockImplementation(() => {})
  return () => log.mockRestore()
})
const logged = () => log.mock.calls.at(-1).at(-1).message

describe('narrowing a list', () => {
  it.each([
    ['`filters` in a hook', { hooks: { beforeList: ctx => void (ctx.query.filters.status = 'live') } }],
    ['`filters` in a middleware', { middlewares: ctx => void (ctx.query.filters.status = 'live') }],
    ['a written `where`', { hooks: { beforeList: ctx => void (ctx.query.where = { status: 'live' }) } }],
  ])('by %s holds on the store', async (_, more) => {
    const api = things({ status: z.string() }, more)
    for (const status of ['live', 'draft']) await api.post('/things', { status })
    expect((await api.get('/things')).body).toMatchObject([{ status: 'live' }])
  })

  it('by `where` is an error with a provider that would ignore it', async () => {
    const hooks = { beforeList: ctx => void (ctx.query.where = { status: 'live' }) }
    const api = things({ status: z.string() }, { ...memory([{ id: '1', status: 'draft' }]), hooks })
    expect((await api.get('/things')).status).toBe(500)
    expect(logged()).toContain('appliesWhere')
  })

  it.each([{ status: 'live' }, { or: [] }])('never drops %j from a node of the tree', (more) => {
    const where = { field: 'id', op: 'eq', value: '1', ...more }
    expect(() => applyQuery([{ id: '1', status: 'draft' }], { where })).toThrow(/status|a node of "where"/)
  })

  it('gives whole pages and the right total from a provider that ignores the filter', async () => {
    const records = [...'12345'].map(id => ({ id, status: id === '3' ? 'draft' : 'live' }))
    const api = things(
      { status: z.string() },
      { ...memory(records), defaults: { list: { filter: { status: 'live' }, pageSize: 2 } } },
    )
    const pages = [await api.get('/things'), await api.get('/things?page=2')]
    expect(pages.map(({ body, headers }) => [body.map(({ id }) => id).join(''), headers['x-total-count']])).toEqual([
      ['12', '4'],
      ['45', '4'],
    ])
  })

  it('refuses `where` in execute(), and a stray option in db', async () => {
    const { hydro, db } = things({})
    await expect(hydro.execute({ resource: 'Thing', action: 'list', params: { where: {} } })).rejects.toThrow(
      '"filter"',
    )
    await expect(db.get('Thing', '1', { where: {} })).rejects.toThrow('no option "where"')
    await expect(db.delete('Thing', { where: {}, limit: 0 })).rejects.toThrow('no option "limit"')
  })
})

describe('defaults', () => {
  it('leave a page beyond any number clamped', async () => {
    const api = things({}, { defaults: { list: { sort: ['id'] } } })
    expect((await api.get(`/things?page=${'9'.repeat(30)}&perPage=${'9'.repeat(30)}`)).body).toEqual([])
  })

  it('include nothing that a relationship\'s `select` leaves out', async () => {
    const books = { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', select: ['id'] }
    const api = await shelf({ defaults: { list: { appends: ['author'] } } }, { relationships: { books } })
    expect((await api.get('/authors/a/books')).body).toEqual([{ id: 'b' }, { id: 'c' }])
  })
})

it('finds every related record of a provider that caps its pages and gives no total', async () => {
  const { options, books, Book } = library()
  Book.provider.list.mockImplementation(
    ({
      query: {
        pagination: { offset },
      },
    }) => books.slice(offset, offset + 1),
  )
  expect((await serve(options).get('/authors/a2/books')).body).toEqual([books[1]])
})

describe('a cursor', () => {
  it('holds no value of a default sort that the caller can\'t read', async () => {
    const api = things(
      { pay: z.int() },
      { defaults: { list: { sort: ['pay'] } }, auth: { fields: { pay: { read: 'authenticated' } } } },
    )
    expect([(await api.get('/things')).status, (await api.get('/things?cursor=')).status]).toEqual([200, 400])
    const books = await shelf(
      { sortable: ['author.name'], defaults: { list: { sort: ['author.name'] } } },
      { auth: { default: 'deny' } },
    )
    expect((await books.get('/books?cursor=')).status).toBe(403)
  })

  it('is never too long for a header', async () => {
    const api = things({ text: z.string() })
    for (const letter of 'ab') await api.post('/things', { text: letter.repeat(5000) })
    expect((await api.get('/things?sort=text&itemsPerPage=1&cursor=')).body.detail).toContain('too long')
  })
})

describe('values', () => {
  it('db clears an optional field by null, and refuses what JSON would change', async () => {
    const { db } = things({ at: z.date().optional(), n: z.number().nullable().default(3) })
    await db.create('Thing', { id: '1', at: new Date() })
    expect(await db.update('Thing', '1', { at: null })).toEqual({ id: '1', n: 3 })
    await expect(db.update('Thing', '1', { n: Number.NaN })).rejects.toMatchObject({ status: 422 })
  })

  it.each([
    [undefined, 400],
    [null, 422],
    ['{"text":"twice encoded"}', 422],
  ])('the server\'s don\'t hide the body %j', async (body, status) => {
    const api = things({ by: z.string() }, { middlewares: ctx => ctx.action.mergeParams({ values: { by: 'me' } }) })
    expect((await api.post('/things', body)).status).toBe(status)
  })

  it('a merge patch transforms only what it names', async () => {
    const cents = z.number().transform(amount => amount * 100).pipe(z.number())
    const api = things({ price: z.object({ net: cents, tax: cents }) }, { bulk: true })
    const type = { 'content-type': 'application/merge-patch+json' }
    await api.post('/things', { id: '1', price: { net: 2, tax: 1 } })
    expect((await api.patch('/things/1', { price: { tax: 3 } }, type)).body.price).toEqual({ net: 200, tax: 300 })
    await api.patch('/things?id=1', { price: { net: 4 } }, type)
    expect((await api.get('/things/1')).body.price).toEqual({ net: 400, tax: 300 })
  })

  it('a record that changes its union\'s option loses the old one\'s fields', async () => {
    const schema = z.discriminatedUnion('kind', [
      record({ kind: z.literal('card'), number: z.string() }),
      record({ kind: z.literal('bank'), iban: z.string() }),
    ])
    const api = things({}, { schema })
    await api.post('/things', { id: '1', kind: 'card', number: '4242' })
    expect((await api.patch('/things/1', { kind: 'bank', iban: 'DE' })).body).toEqual({
      id: '1',
      kind: 'bank',
      iban: 'DE',
    })
  })

  it.each(['', '.', '..'])('the id %j, which no URL leads to, is refused', async (id) => {
    expect((await things({}).post('/things', { id })).paths).toEqual(['/id'])
  })

  it('a required read-only field that nothing sets is the app\'s mistake', async () => {
    expect((await things({ owner: z.string() }, { readOnly: ['owner'] }).post('/things', {})).status).toBe(500)
    expect(logged()).toContain('"owner" of Thing needs a default')
  })

  it('a key with a slash or a tilde is escaped in every violation\'s path', async () => {
    const api = things({ 'a/b~': z.string().optional() }, {
      relationships: { other: { kind: 'belongsTo', target: 'Thing', foreignKey: 'a/b~' } },
    })
    expect((await api.post('/things', { 'a/b~': 1 })).paths).toEqual(['/a~1b~0'])
    expect((await api.post('/things', { 'a/b~': 'missing' })).paths).toEqual(['/a~1b~0'])
    expect((await things({ 'a/b~': z.string() }, { readOnly: ['a/b~'] }).post('/things', {})).status).toBe(500)
  })

  it('a middleware that sets the id is told how to', async () => {
    expect((await things({}, { middlewares: ctx => void (ctx.params.id = '1') }).get('/things/me')).status).toBe(500)
    expect(logged()).toContain('filterByTk')
  })

  it('afterRead runs for the records that an operation returns from db', async () => {
    const api = things(
      { text: z.string() },
      {
        hooks: { afterRead: ({ result }) => void (result.text = 'masked') },
        customOperations: {
          one: { handler: ({ db }) => db.create('Thing', { text: 'x' }) },
          all: { handler: async ({ db }) => (await db.list('Thing')).items },
        },
      },
    )
    expect([(await api.post('/things/one')).body, (await api.post('/things/all')).body]).toMatchObject([
      { text: 'masked' },
      [{ text: 'masked' }],
    ])
  })
})

describe('a tree of writes', () => {
  it('shows a rule the key of a record that is yet to be created', async () => {
    const api = await shelf({ auth: { operations: { update: ({ input }) => !('authorId' in input) } } })
    expect((await api.post('/authors', { books: ['b'] })).status).toBe(401)
    expect((await api.patch('/books/b', { author: { name: 'new' } })).status).toBe(401)
    expect((await api.get('/authors?include=books.id')).body).toEqual([
      { id: 'a', name: 'mine', books: [{ id: 'b' }, { id: 'c' }] },
    ])
  })

  it('is written in the order sent, so that a unique value can be handed on', async () => {
    const api = await shelf({ unique: ['isbn'] })
    expect((await api.patch('/authors/a', { books: [{ id: 'b', isbn: 'y' }, { isbn: 'x' }] })).status).toBe(200)
  })

  it('judges a record that is in it twice by both changes', async () => {
    const api = await shelf()
    expect(
      (await api.patch('/books/b', { start: 8, author: { id: 'a', books: [{ id: 'b', end: 6 }, 'c'] } })).status,
    ).toBe(422)
  })

  it('counts unlinks, and the copies of a bulk update, against the limits', async () => {
    const api = await shelf({ bulk: true }, {}, { limits: { writeRecords: 3, bodyBytes: 1000 } })
    expect((await api.patch('/books?authorId=a', { isbn: 'x'.repeat(600) })).status).toBe(413)
    for (const id of 'de') await api.db.create('Book', { id, authorId: 'a' })
    expect((await api.patch('/authors/a', { books: [] })).status).toBe(413)
  })

  it('is not run twice by a transaction that retries', async () => {
    const { options, Author } = library()
    Author.processor.transaction = (ctx, run) => run().then(run)
    expect((await serve(options).post('/authors', { name: 'N' })).status).toBe(500)
    expect([Author.processor.create.mock.calls.length, logged()]).toEqual([
      1,
      expect.stringContaining('called run() again'),
    ])
  })

  it('can\'t move a provider\'s record out of a scope that goes through a relationship', async () => {
    const books = []
    const { provider, processor } = memory(books)
    const list = ({ query }) =>
      applyQuery(books.map(book => ({ ...book, author: { name: book.authorId === 'z' ? 'theirs' : 'mine' } })), query)
    const api = await shelf({
      provider: { ...provider, list, appliesWhere: true },
      processor,
      auth: { scope: () => ({ 'author.name': 'mine' }) },
    })
    for (const [id, name] of [
      ['y', 'mine'],
      ['z', 'theirs'],
    ]) {
      await api.db.create('Author', { id, name })
    }
    expect([(await api.patch('/books/b', { author: 'z' })).status, books[0].authorId]).toEqual([403, 'a'])
    expect((await api.patch('/books/b', { author: 'y' })).status).toBe(200)
  })
})
