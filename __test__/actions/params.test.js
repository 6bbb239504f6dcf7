import { describe, expect, test } from 'vitest'
import { backends, filter, ids, logged, onSqlite, stored } from '../access/backends.js'
import { records, shelf } from '../access/shelf.js'
import { memory } from '../support/library.js'

const open = { default: 'public' }
const merging = (...merges) => merges.map(merge => ctx => ctx.action.mergeParams(...[merge].flat()))
const books = (backend, book) => shelf(backend, { book: { auth: open, ...book } })

describe('ctx.action', () => {
  async function actionOf(send) {
    let action
    const middlewares = async (ctx, next) => {
      await next()
      action = { ...ctx.action, associated: ctx.action.params.associated }
    }
    await send(await books(onSqlite, { middlewares }))
    return action
  }

  test('names a list and its parameters, in whatever spelling they came', async () => {
    const query =
      'status=live&order[title]=desc&page=2&itemsPerPage=1&fields=id,title&include=author&except=note&view[a]=1'
    expect(await actionOf(api => api.get(`/books?${query}`))).toEqual({
      resourceName: 'books',
      actionName: 'list',
      params: {
        resourceName: 'books',
        actionName: 'list',
        filter: { status: 'live' },
        sort: ['-title'],
        page: 2,
        pageSize: 1,
        fields: ['id', 'title'],
        appends: ['author'],
        except: ['note'],
        view: { a: '1' },
      },
    })
  })

  test('holds the body before validation, and the key of the URL', async () => {
    const { params } = await actionOf(api =>
      api.patch('/books/1?filterByTk=2&values[title]=x', { title: 'T', extra: 1 }))
    expect([params.filterByTk, params.values]).toEqual(['1', { title: 'T', extra: 1 }])
  })

  test('names the parent of a related route', async () => {
    expect(await actionOf(api => api.get('/authors/a1/books/1'))).toMatchObject({
      resourceName: 'authors.books',
      actionName: 'get',
      resourceOf: 'a1',
      associated: records.Author[0],
      params: { associatedName: 'authors', associatedIndex: 'a1', resourceName: 'books', filterByTk: '1' },
    })
  })
})

describe('mergeParams', () => {
  async function afterMerging(...merges) {
    const middlewares = [...merging(...merges), (ctx, _next) => (ctx.result = ctx.action.params)]
    const resources = [{ name: 'Thing', middlewares, customOperations: { look: { handler() {} } } }]
    return (await onSqlite.start({ resources })).post('/things/look')
  }

  test.each([
    ['filter', { a: 1 }, { a: 2 }, { $and: [{ a: 1 }, { a: 2 }] }],
    ['filterByTk', [1, 2], [2, 3], [2]],
    ['filterByTk', 1, 2, []],
    ['fields', ['a', 'b'], 'b,c', ['a', 'b', 'c']],
    ['appends', ['a'], ['b'], ['a', 'b']],
    ['except', ['a'], ['b'], ['a', 'b']],
    ['whitelist', ['a', 'b'], ['b', 'c'], ['b']],
    ['whitelist', ['a'], ['a.b', 'c'], ['a.b']],
    ['whitelist', [], ['a'], []],
    ['blacklist', ['a'], ['b'], ['a', 'b']],
    ['sort', ['a'], '-b,c', ['-b', 'c']],
    ['page', 1, 2, 2],
    ['pageSize', 5, undefined, 5],
    ['values', { a: { b: 1, c: [1] }, d: 1 }, { a: { c: [2] } }, { a: { b: 1, c: [2] }, d: 1 }],
    ['other', { a: 1 }, { b: 2 }, { a: 1, b: 2 }],
  ])('by default merges %s from %j and %j into %j', async (name, earlier, later, expected) => {
    expect((await afterMerging({ [name]: earlier }, { [name]: later })).body[name]).toEqual(expected)
  })

  test.each([
    ['andMerge', { a: 1 }, { b: 2 }, { $and: [{ a: 1 }, { b: 2 }] }],
    ['and', { a: 1 }, { b: 2 }, { $and: [{ a: 1 }, { b: 2 }] }],
    ['andMerge', undefined, { b: 2 }, { b: 2 }],
    ['orMerge', { a: 1 }, { b: 2 }, { $or: [{ a: 1 }, { b: 2 }] }],
    ['deepMerge', { a: { b: 1 } }, { a: { c: 2 } }, { a: { b: 1, c: 2 } }],
    ['merge', { a: { b: 1 }, d: 1 }, { a: { c: 2 } }, { a: { c: 2 }, d: 1 }],
    ['overwrite', { a: 1 }, { b: 2 }, { b: 2 }],
    ['overwrite', 1, undefined, 1],
    ['union', 'a,b', ['b', 'c'], ['a', 'b', 'c']],
    ['intersect', ['c', 'b', 'a'], 'a,c', ['c', 'a']],
    [(earlier, later) => earlier + later, 1, 2, 3],
  ])('with %s merges %j and %j into %j', async (strategy, earlier, later, expected) => {
    expect((await afterMerging({ x: earlier }, [{ x: later }, { x: strategy }])).body.x).toEqual(expected)
  })

  test.each([
    ['an unknown strategy', [{ x: 1 }, { x: 'unoin' }], /unoin/],
    ['an undefined filter', { filter: undefined }, /undefined/],
    ['undefined in a filter', { filter: { ownerId: undefined } }, /undefined/],
    ['an unknown field', { filter: { owner: 'u1' } }, /owner/],
    ['an unknown sort', { sort: ['nope'] }, /nope/],
  ])('with %s is a 500', async (_, merge, message) => {
    const log = logged()
    expect((await (await books(onSqlite, { middlewares: merging(merge) })).get('/books')).status).toBe(500)
    expect(log()).toEqual([expect.stringMatching(message)])
  })

  test('throws once it is too late to have an effect', async () => {
    const log = logged()
    const [late] = merging({ filter: { status: 'live' } })
    expect((await (await books(onSqlite, { hooks: { beforeList: late } })).get('/books')).status).toBe(500)
    expect(log()).toEqual([expect.stringContaining('too late')])
  })

  test('changes no prototype', async () => {
    const api = await books(onSqlite, {
      middlewares: merging({ values: { note: 'n' } }),
      defaults: { create: { values: { status: 'draft' } } },
    })
    const body = JSON.parse('{"title":"T","__proto__":{"ownerId":"u9"},"constructor":{"prototype":{"ownerId":"u9"}}}')
    const answer = await api.post('/books?__proto__[whitelist]=x&constructor=1', body)
    expect([answer.body, {}.ownerId]).toEqual([
      { id: expect.any(String), title: 'T', note: 'n', status: 'draft' },
      undefined,
    ])
  })
})

describe.each(backends)('on $name', (backend) => {
  test('defaults come first, then the request, then each middleware', async () => {
    const api = await books(backend, {
      defaults: { list: { filter: { ownerId: { $exists: true } }, sort: ['-title'], pageSize: 1, fields: ['id'] } },
      middlewares: merging({ filter: { id: { $ne: '1' } } }, { fields: ['status'] }),
    })
    const first = await api.get('/books')
    expect([first.body, first.headers['x-total-count']]).toEqual([[{ id: '3', status: 'draft' }], '2'])
    expect(ids(await api.get('/books?sort=title&itemsPerPage=9'))).toEqual(['2', '3'])
    expect((await api.get('/books?status=live&fields=title')).body).toEqual([
      { id: '2', title: 'Earthsea', status: 'live' },
    ])
    expect(
      ids(await api.get(`/books?pageSize=9&${filter({ $or: [{ id: '1' }, { id: '4' }, { id: '2' }] })}`)),
    ).toEqual(['2'])
  })

  test('a merged filter may name a hidden field, and narrows operations on one record', async () => {
    const api = await books(backend, {
      hidden: ['status'],
      middlewares: merging({ filter: { status: 'live' } }),
      customOperations: { lend: { scope: 'item', handler() {} } },
    })
    expect(ids(await api.get('/books'))).toEqual(['1', '2'])
    expect(ids(await api.get('/authors/a1/books'))).toEqual(['1'])
    const answers = [
      await api.get('/books/3'),
      await api.patch('/books/3', {}),
      await api.delete('/books/3'),
      await api.post('/books/3/lend'),
    ]
    expect(answers.map(({ status }) => status)).toEqual([404, 404, 404, 404])
    expect((await api.get('/books?status=draft')).status).toBe(400)
  })

  test('a merged key narrows a list, and a record must have it too', async () => {
    const api = await books(backend, { middlewares: merging({ filterByTk: ['1', '2'] }) })
    expect(ids(await api.get('/books'))).toEqual(['1', '2'])
    expect([(await api.get('/books/2')).status, (await api.get('/books/3')).status]).toEqual([200, 404])
  })

  test('a filter that the server widens stays within the scope', async () => {
    const api = await books(backend, {
      auth: { scope: () => ({ ownerId: 'u2' }) },
      middlewares: merging([{ filter: { status: 'live' } }, { filter: 'orMerge' }]),
    })
    expect(ids(await api.get('/books?title=Messiah'))).toEqual(['2', '3'])
  })

  test('the default filter of list holds for a to-many, and that of get for a to-one and a reference', async () => {
    const api = await shelf(backend, {
      book: { defaults: { list: { filter: { status: 'live' } } } },
      author: { defaults: { get: { filter: { ownerId: 'u1' } } } },
    })
    expect((await api.get('/authors/a1?include=books')).body.books).toEqual([records.Book[0]])
    expect((await api.get('/books?include=author')).body.map(book => book.author)).toEqual([records.Author[0], null])
    expect((await api.patch('/books/1', { author: 'a2' })).status).toBe(422)
  })

  test('a client overrides default values, but not merged ones, and all are validated', async () => {
    const api = await books(backend, {
      defaults: { create: { values: { title: 'Untitled', status: 'draft' } } },
      middlewares: [
        { only: ['create'], handler: merging({ values: { note: 'server' } })[0] },
        { only: ['update'], handler: merging({ values: { title: '' } })[0] },
      ],
    })
    expect((await api.post('/books', { status: 'live', note: 'client' })).body).toMatchObject({
      title: 'Untitled',
      status: 'live',
      note: 'server',
    })
    expect((await api.post('/books', {})).body.status).toBe('draft')
    expect((await api.patch('/books/1', {})).paths).toEqual(['/title'])
  })

  test('merged values set fields that are closed to the client', async () => {
    const api = await books(backend, {
      readOnly: ['ownerId'],
      auth: { fields: { status: { write: 'deny' } } },
      defaults: { create: { whitelist: ['title', 'author'] } },
      middlewares: merging({ values: { ownerId: 'u7', status: 'new', authorId: 'a1' } }),
    })
    const { body } = await api.post('/books?blacklist=status', { title: 'T', ownerId: 'u1', author: 'a2' })
    expect(body).toMatchObject({ ownerId: 'u7', status: 'new', authorId: 'a1' })
  })

  test.each([
    [{ whitelist: ['title', 'note'] }, '', ['title', 'note']],
    [{ whitelist: ['title', 'note'] }, 'whitelist=title,status', ['title']],
    [{ whitelist: ['title'] }, 'whitelist=status', []],
    [{ blacklist: ['status'] }, 'blacklist=note', ['title']],
    [{ blacklist: ['status'] }, 'whitelist=status', []],
    [{ blacklist: ['status'] }, 'blacklist=', ['title', 'note']],
    [undefined, 'whitelist=note', ['note']],
  ])('with %j, a client that asks for "%s" writes %j', async (update, query, written) => {
    const api = await books(backend, { defaults: update && { update } })
    const { body } = await api.patch(`/books/1?${query}`, { title: 'x', note: 'x', status: 'x' })
    expect(['title', 'note', 'status'].filter(field => body[field] === 'x')).toEqual(written)
  })

  test('a whitelist reaches into nested records by path', async () => {
    const api = await shelf(backend, { author: { defaults: { create: { whitelist: ['name', 'books.title'] } } } })
    const { body } = await api.post('/authors?include=books', {
      name: 'N',
      email: 'x',
      books: [{ title: 'T', note: 'x' }],
    })
    expect(body).toEqual({
      id: body.id,
      name: 'N',
      books: [{ id: expect.any(String), title: 'T', authorId: body.id }],
    })
  })

  test('defaults are the same for every request', async () => {
    const middlewares = ({ action }) => void (action.params.values.note += '!')
    const api = await books(backend, { middlewares, defaults: { create: { values: { note: 'n' } } } })
    await api.post('/books', { id: '5', title: 'T' })
    await api.post('/books', { id: '6', title: 'T' })
    expect((await stored(api, 'Book')).slice(4).map(({ note }) => note)).toEqual(['n!', 'n!'])
  })
})

test('a merged filter holds for a provider that ignores filters', async () => {
  const api = await books(onSqlite, { ...memory(), middlewares: merging({ filter: { status: 'draft' } }) })
  const list = await api.get('/books')
  expect([ids(list), list.headers['x-total-count'], (await api.get('/books/1')).status]).toEqual([
    ['3', '4'],
    '2',
    404,
  ])
})

test('a merged page size obeys the resource\'s maximum', async () => {
  const api = await books(onSqlite, { pagination: { default: 1, max: 2 }, middlewares: merging({ pageSize: 99 }) })
  expect(ids(await api.get('/books'))).toEqual(['1', '2'])
})

test.each([
  [{ lst: {} }, /"list"/],
  [{ list: { fitler: {} } }, /"filter"/],
  [{ list: { filter: { nope: 1 } } }, /nope/],
  [{ list: { filter: { ownerId: undefined } } }, /undefined/],
  [{ get: { values: {} } }, /values/],
])('a mistake in defaults stops start-up: %j', async (defaults, message) => {
  await expect(books(onSqlite, { defaults })).rejects.toThrow(message)
})
