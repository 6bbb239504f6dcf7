import { describe, expect, test, vi } from 'vitest'
import { memory } from '../support/library.js'
import { backends, filter, ids, logged, onSqlite, stored, stores } from './backends.js'
import { own, records, shelf } from './shelf.js'

const scoped = { auth: { scope: own } }

describe.each(backends)('a scope on $name', (backend) => {
  test('limits a list, its total and its pages, whatever the filter', async () => {
    const api = await shelf(backend, { book: scoped })
    const wide = await api.as('u1').get(`/books?${filter({ $or: [{ ownerId: 'u2' }, { status: 'live' }] })}`)
    expect([ids(wide), wide.headers['x-total-count']]).toEqual([['1'], '1'])
    const last = await api.as('u2').get('/books?itemsPerPage=1&page=2')
    expect([ids(last), last.headers['x-total-count'], last.headers['x-has-more']]).toEqual([['3'], '2', 'false'])
    expect(ids(await api.as('u1').get('/books?ownerId=u2'))).toEqual([])
  })

  test.each([
    [true, ['1', '2', '3', '4']],
    [false, []],
    [{ $or: [] }, []],
    [{ ownerId: null }, ['4']],
  ])('of %j gives %j', async (rows, expected) => {
    const answer = await (await shelf(backend, { book: { auth: { scope: async () => rows } } })).get('/books')
    expect([ids(answer), answer.headers['x-total-count']]).toEqual([expected, String(expected.length)])
  })

  test('makes a record outside it missing, for every operation on one record', async () => {
    const handler = vi.fn()
    const customOperations = { lend: { scope: 'item', handler } }
    const api = (await shelf(backend, { book: { ...scoped, customOperations } })).as('u1')
    for (const send of [
      id => api.get(`/books/${id}?fields=title`),
      id => api.patch(`/books/${id}`, { title: '' }),
      id => api.delete(`/books/${id}`),
      id => api.post(`/books/${id}/lend`),
      id => api.get(`/books/${id}/author`),
      id => api.get(`/authors/a1/books/${id}`),
      id => api.delete(`/authors/a1/books/${id}`),
    ]) {
      const [outside, missing] = [await send('3'), await send('none')]
      expect([outside.status, outside.text]).toEqual([404, missing.text.replaceAll('none', '3')])
    }
    expect(handler).not.toHaveBeenCalled()
    expect(await stored(api, 'Book')).toEqual(records.Book)
  })

  test('limits includes and related routes', async () => {
    const api = (await shelf(backend, { book: scoped })).as('u1')
    expect((await api.get('/authors?include=books')).body.map(author => author.books)).toEqual([
      [records.Book[0]],
      [],
    ])
    const related = await api.get('/authors/a1/books')
    expect([ids(related), related.headers['x-total-count']]).toEqual([['1'], '1'])

    const authors = (await shelf(backend, { author: scoped })).as('u1')
    const { body } = await authors.get('/books?include=author')
    expect(body.map(book => book.author?.id ?? book.author)).toEqual(['a1', null, 'a1', null])
    expect((await authors.get('/books/2/author')).status).toBe(404)
  })

  test('answers a link to a record outside it as a link to a missing one', async () => {
    const api = (await shelf(backend, { author: scoped, book: scoped })).as('u1')
    for (const [send, outside] of [
      [id => api.patch('/books/1', { author: `/authors/${id}` }), 'a2'],
      [id => api.patch('/books/1', { authorId: id }), 'a2'],
      [id => api.post('/books', { title: 'T', ownerId: 'u1', authorId: id }), 'a2'],
      [id => api.patch('/authors/a1', { books: ['1', id] }), '2'],
      [id => api.patch('/authors/a1', { books: [{ id, title: 'T' }] }), '3'],
    ]) {
      const missing = await send('none')
      expect([missing.status, (await send(outside)).text]).toEqual([422, missing.text])
    }
    expect(await stored(api, 'Book')).toEqual(records.Book)
  })

  test('leaves alone the links that the caller can\'t see', async () => {
    const api = (await shelf(backend, { book: scoped })).as('u1')
    expect((await api.patch('/authors/a1', { books: [] })).status).toBe(200)
    expect((await api.db.list('Book', { where: { authorId: 'a1' } })).items).toEqual([records.Book[2]])
  })

  test('refuses a write that would leave a record outside it', async () => {
    const api = (await shelf(backend, { book: scoped })).as('u1')
    const answers = [
      await api.post('/books', { title: 'T', ownerId: 'u2' }),
      await api.post('/books', { title: 'T' }),
      await api.patch('/books/1', { title: 'T', ownerId: 'u2' }),
      await api.post('/authors', { name: 'N', books: [{ title: 'T', ownerId: 'u2' }] }),
      await api.post('/authors/a1/books', { title: 'T', ownerId: 'u2' }),
      await api.patch('/authors/a1', { books: [{ id: '1', ownerId: 'u2' }] }),
    ]
    expect(answers.map(({ status }) => status)).toEqual([403, 403, 403, 403, 403, 403])
    expect([await stored(api, 'Author'), await stored(api, 'Book')]).toEqual([records.Author, records.Book])
  })

  test('judges a record after its hooks have set the owner', async () => {
    const hooks = { beforeCreate: ({ input, auth }) => void (input.ownerId = auth.userId) }
    const api = (await shelf(backend, { book: { ...scoped, readOnly: ['ownerId'], hooks } })).as('u1')
    expect(await api.post('/books', { title: 'T', ownerId: 'u2' })).toMatchObject({
      status: 201,
      body: { ownerId: 'u1' },
    })
  })

  test('may differ by operation', async () => {
    const scope = ctx => ['list', 'get'].includes(ctx.operation) ? true : own(ctx)
    const api = (await shelf(backend, { book: { auth: { scope } } })).as('u1')
    expect([(await api.get('/books/2')).status, (await api.patch('/books/2', {})).status]).toEqual([200, 404])
    expect((await api.patch('/authors/a1', { books: ['1', '2', '3'] })).status).toBe(403)
    expect(await stored(api, 'Book')).toEqual(records.Book)
  })

  test('is in the query of an operation on the collection', async () => {
    const customOperations = { where: { method: 'GET', handler: ({ query }) => query.where } }
    const api = (await shelf(backend, { book: { ...scoped, customOperations } })).as('u1')
    expect((await api.get('/books/where')).body).toEqual({ field: 'ownerId', op: 'eq', value: 'u1' })
  })
})

describe.each(stores)('a scope on $name', (backend) => {
  test('limits a filter through a relationship', async () => {
    const api = await shelf(backend, { book: scoped, author: { filters: ['books', 'books.title'] } })
    const authors = async (user, where) => ids(await api.as(user).get(`/authors?${filter(where)}`))
    expect(await authors('u2', { 'books.title': 'Messiah' })).toEqual(['a1'])
    expect(await authors('u1', { 'books.title': 'Messiah' })).toEqual([])
    expect(await authors('u1', { $not: { 'books.title': 'Messiah' } })).toEqual(['a1', 'a2'])
    expect(await authors('u1', { books: null })).toEqual(['a2'])
  })

  test('sorts a record outside it as none', async () => {
    const api = await shelf(backend, { author: scoped, book: { sortable: ['author.name'] } })
    expect(ids(await api.as('u1').get('/books?sort=-author.name'))).toEqual(['1', '3', '2', '4'])
  })

  test('may go through a relationship, and name a hidden field', async () => {
    const scope = ({ auth }) => ({ 'author.ownerId': auth.userId })
    const api = (await shelf(backend, { author: { hidden: ['ownerId'] }, book: { auth: { scope } } })).as('u1')
    expect(ids(await api.get('/books'))).toEqual(['1', '3'])
    expect((await api.patch('/books/1', { author: 'a2' })).status).toBe(403)
  })

  test('limits a many-to-many, and keeps the links to the rest', async () => {
    const api = await shelf(backend, { tag: scoped })
    await api.db.update('Book', '1', { tags: ['t1', 't2'] })
    expect(ids(await api.as('u1').get('/books/1/tags'))).toEqual(['t1'])
    expect((await api.as('u1').delete('/books/1/tags/t2')).status).toBe(404)
    expect((await api.as('u1').put('/books/1/tags', [])).status).toBe(204)
    expect((await api.db.get('Book', '1', { include: 'tags' })).tags).toEqual([records.Tag[1]])
  })
})

describe('a scope at fault', () => {
  test.each([
    ['nothing', () => undefined],
    ['null', () => null],
    ['an undefined value', ({ auth }) => ({ ownerId: auth?.userId })],
    ['an undefined operand', () => ({ $or: [{ ownerId: { $eq: undefined } }] })],
    ['an undefined part', () => ({ $and: [undefined] })],
    ['an unknown field', () => ({ owner: 'u1' })],
    ['an error', () => Promise.reject(new Error('down'))],
  ])('is a 500 when it gives %s', async (_, scope) => {
    const log = logged()
    const api = await shelf(onSqlite, { book: { auth: { scope } } })
    for (const url of ['/books', '/books/1', '/authors?include=books']) expect((await api.get(url)).status).toBe(500)
    expect((await api.post('/books', { title: 'T' })).status).toBe(500)
    expect([log().length, await api.db.count('Book')]).toEqual([4, 4])
  })

  test('stops start-up when the provider may ignore it', async () => {
    await expect(shelf(onSqlite, { book: { ...scoped, ...memory() } })).rejects.toThrow(/appliesWhere/)
  })
})

test('a scope is asked once for a request, and never for db', async () => {
  const scope = vi.fn(own)
  const api = await shelf(onSqlite, { book: { auth: { scope } }, author: { filters: ['books.title'] } })
  await api.as('u1').get('/authors?books.title=Dune&include=books.author.books')
  expect([await api.db.count('Book'), scope.mock.calls.length]).toEqual([4, 1])
})

test('callers who overlap keep their own scopes', async () => {
  const scope = ctx => new Promise(resolve => setImmediate(() => resolve(own(ctx))))
  const api = await shelf(onSqlite, { book: { auth: { scope } } })
  const answers = await Promise.all(['u1', 'u2', null, 'u1'].map(user => api.as(user).get('/books')))
  expect(answers.map(ids)).toEqual([['1'], ['2', '3'], [], ['1']])
})
