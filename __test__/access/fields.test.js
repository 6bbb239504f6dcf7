import { describe, expect, test } from 'vitest'
import { backends, filter, ids, onProviders, onSqlite, stored, stores } from './backends.js'
import { isOwner, records, shelf } from './shelf.js'

const admins = { roles: ['admin'] }
const customOperations = {
  card: { loadEntity: true, handler: ({ entity }) => entity },
  copy: { loadEntity: true, handler: ({ entity }) => ({ deep: [{ ...entity }] }) },
  all: { handler: ({ db }) => db.list('Author', { include: 'books.author' }) },
}

describe.each(backends)('on $name', (backend) => {
  describe.each([
    ['a hidden field', { hidden: ['email'] }],
    ['a field for a role', { auth: { fields: { email: { read: admins } } } }],
    ['a field for its owner', { auth: { fields: { email: { read: isOwner } } } }],
  ])('%s', (_, author) => {
    const start = async () =>
      (
        await shelf(backend, {
          author: { ...author, customOperations },
          book: {
            customOperations: { writer: { handler: async ({ db }) => ({ by: await db.get('Author', 'a1') }) } },
          },
        })
      ).as('u3')

    test('is sent by no route, and can still be written', async () => {
      const api = await start()
      const answers = [
        await api.get('/authors'),
        await api.get('/authors/a1'),
        await api.get('/books?include=author'),
        await api.get('/authors/a1?include=books.author'),
        await api.get('/books/1/author'),
        await api.post('/authors', { name: 'Herbert', email: 'new@example.test' }),
        await api.post('/books?include=author', {
          title: 'T',
          author: { name: 'Herbert', email: 'new@example.test' },
        }),
        await api.patch('/authors/a1', { email: 'changed@example.test' }),
        await api.post('/authors/a1/card'),
        await api.post('/authors/a1/copy'),
        await api.post('/authors/all'),
        await api.post('/books/writer'),
        { text: JSON.stringify(await api.hydro.execute({ resource: 'authors', action: 'list' })) },
      ]
      for (const { text } of answers) {
        expect([text.includes('Herbert'), text.includes('email')], text).toEqual([true, false])
      }
      for (const url of ['/authors?fields=name,email', '/books?include=author&fields=author.email']) {
        expect((await api.get(url)).text).not.toContain('@')
      }
      expect((await api.db.get('Author', 'a1')).email).toBe('changed@example.test')
    })

    test('is a 400 in a filter or a sort, in every spelling', async () => {
      const api = await start()
      for (const query of [
        'email=a',
        'email[startsWith]=h',
        'filter[email.$startsWith]=h',
        filter({ $or: [{ name: 'x' }, { $not: { email: null } }] }),
        'sort=-email',
        'order[email]=asc',
      ]) {
        expect((await api.get(`/authors?${query}`)).status, query).toBe(400)
      }
    })
  })

  test('a field for a role is an ordinary one for that role', async () => {
    const api = (await shelf(backend, { author: { auth: { fields: { email: { read: admins } } } } })).as('u1:admin')
    expect((await api.get('/authors?email[includes]=@&sort=-email')).body).toEqual(records.Author.toReversed())
  })

  test('a field for its owner is decided record by record, even when it is all that is asked for', async () => {
    const api = (await shelf(backend, { author: { auth: { fields: { email: { read: isOwner } } } } })).as('u1')
    expect((await api.get('/authors?fields=email')).body).toEqual([{ email: 'herbert@example.test' }, {}])
    expect((await api.get('/books/1?include=author&fields=author.email')).body.author).toEqual({
      email: 'herbert@example.test',
    })
    expect((await api.get('/authors?email=herbert@example.test')).status).toBe(400)
  })

  test('an unwritable field is a 403 by every route, whatever its value', async () => {
    const api = await shelf(backend, { book: { auth: { fields: { status: { write: admins } } } } })
    const sends = [
      api => api.post('/books', { title: 'T', status: 'live' }),
      api => api.patch('/books/1', { status: 'live' }),
      api => api.post('/authors', { name: 'N', books: [{ title: 'T', status: 'live' }] }),
      api => api.patch('/authors/a2', { books: [{ id: '2', status: 'gone' }] }),
      api => api.post('/authors/a1/books', { title: 'T', status: 'live' }),
      api => api.patch('/authors/a1/books/1', { status: 'gone' }),
    ]
    for (const send of sends) {
      expect([(await send(api)).status, (await send(api.as('u1'))).status]).toEqual([403, 403])
    }
    expect([await stored(api, 'Author'), await stored(api, 'Book')]).toEqual([records.Author, records.Book])
    for (const send of sends) expect((await send(api.as('u1:admin'))).status).toBeLessThan(300)
    expect((await api.patch('/books/1', { title: 'T' })).status).toBe(200)
  })

  test('a write rule sees the record', async () => {
    const api = (await shelf(backend, { book: { auth: { fields: { note: { write: isOwner } } } } })).as('u1')
    const answers = [await api.patch('/books/1', { note: 'n' }), await api.patch('/books/2', { note: 'n' })]
    expect(answers.map(({ status }) => status)).toEqual([200, 403])
  })

  test('an unwritable key can\'t be set as a link, from either side', async () => {
    const api = (await shelf(backend, { book: { auth: { fields: { authorId: { write: admins } } } } })).as('u1')
    const answers = [
      await api.patch('/books/1', { author: 'a2' }),
      await api.patch('/books/1', { author: null }),
      await api.patch('/books/4', { author: { name: 'N' } }),
      await api.patch('/authors/a2', { books: ['2', '4'] }),
      await api.patch('/authors/a2', { books: [] }),
      await api.post('/authors/a2/books', { title: 'T' }),
    ]
    expect(answers.map(({ status }) => status)).toEqual([403, 403, 403, 403, 403, 403])
    expect([await stored(api, 'Author'), await stored(api, 'Book')]).toEqual([records.Author, records.Book])
  })

  test('a read-only key drops a reference, and refuses a link from the other side', async () => {
    const api = await shelf(backend, { book: { readOnly: ['authorId'] } })
    expect((await api.patch('/books/1', { author: 'a2' })).body.authorId).toBe('a1')
    expect((await api.patch('/books/1', { authorId: 'a2' })).body.authorId).toBe('a1')
    expect((await api.patch('/authors/a2', { books: ['1', '2'] })).paths).toEqual(['/books/0'])
    expect(await stored(api, 'Book')).toEqual(records.Book)
  })

  test.each([{ hidden: ['authorId'] }, { auth: { fields: { authorId: { read: admins } } } }])(
    'a relationship can\'t be read through a key that is kept from the caller: %j',
    async (book) => {
      const api = (await shelf(backend, { book })).as('u1')
      for (const url of ['/books?include=author', '/authors?include=books', '/books/1/author', '/authors/a1/books']) {
        expect([400, 404], url).toContain((await api.get(url)).status)
      }
    },
  )
})

describe.each(stores)('on $name', (backend) => {
  test('an unreadable field is a 400 at the end of a path', async () => {
    const api = await shelf(backend, {
      author: { auth: { fields: { email: { read: admins } } } },
      book: { filters: ['author.email'], sortable: ['author.email'] },
    })
    for (const query of ['author.email=x', filter({ author: { email: 'x' } }), 'sort=author.email']) {
      expect((await api.as('u1').get(`/books?${query}`)).status).toBe(400)
    }
    expect(ids(await api.as('u1:admin').get('/books?author.email=leguin@example.test'))).toEqual(['2'])
  })
})

test.each([{ filters: ['author.email'] }, { sortable: ['author.email'] }])(
  'a hidden field in an allow-list stops start-up: %j',
  async (book) => {
    await expect(shelf(onSqlite, { author: { hidden: ['email'] }, book })).rejects.toThrow(/hidden/)
  },
)

test('a hidden field stays out of a related record that a provider sends along', async () => {
  const provider = { list: () => [{ id: '1', author: records.Author[0] }], get: () => null }
  const resources = { author: { hidden: ['email'] }, book: { provider } }
  const { body } = await (await shelf(onProviders, resources)).get('/books')
  expect(body).toEqual([{ id: '1', author: { id: 'a1', name: 'Herbert', ownerId: 'u1' } }])
})

test('a hidden field stays out of what a middleware answers', async () => {
  const middlewares = async (ctx, _next) => {
    ctx.result = { cached: await ctx.loadEntity() }
  }
  const api = await shelf(onSqlite, { author: { hidden: ['email'], middlewares, auth: { default: 'public' } } })
  expect((await api.get('/authors/a1')).body).toEqual({ cached: { id: 'a1', name: 'Herbert', ownerId: 'u1' } })
})
