// Ways round a rule that need two features to meet.
import { ForbiddenError } from '@muffe/hydro/core'
import { type } from 'arktype'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { logged, onProviders, onSqlite, provided, stored } from './backends.js'
import { isOwner, records, relationships, schemas, shelf } from './shelf.js'

describe('a whitelist or a blacklist', () => {
  test.each([{ blacklist: ['status'] }, { whitelist: ['title', 'authorId'] }])(
    'holds for a nested create: %j',
    async (create) => {
      const api = await shelf(onSqlite, { book: { defaults: { create } } })
      const { body } = await api.post('/authors?include=books', {
        name: 'N',
        books: [{ title: 'T', status: 'live' }],
      })
      expect(body.books).toEqual([{ id: expect.any(String), title: 'T', authorId: body.id }])
    },
  )

  test('holds for a nested update', async () => {
    const api = await shelf(onSqlite, { book: { defaults: { update: { blacklist: ['status'] } } } })
    await api.patch('/authors/a1', { books: ['1', { id: '3', title: 'T', status: 'live' }] })
    expect(await api.db.get('Book', '3')).toMatchObject({ title: 'T', status: 'draft' })
  })

  test('holds for a key that a link would set', async () => {
    const api = await shelf(onSqlite, { book: { defaults: { update: { blacklist: ['authorId'] } } } })
    await api.patch('/authors/a2', { books: ['1', '2'] })
    expect((await api.db.get('Book', '1')).authorId).toBe('a1')
  })

  test.each([{ blacklist: ['tags'] }, { whitelist: ['title'] }])(
    'holds for the routes of links: %j',
    async (update) => {
      const api = await shelf(onSqlite, { book: { defaults: { update } }, tag: {} })
      await api.put('/books/1/tags', ['t1'])
      await api.put('/books/1/tags/t2')
      await api.post('/books/1/tags', { label: 'new' })
      expect((await api.get('/books/1/tags')).body).toEqual([])
    },
  )

  test('that bars a relationship bars its key', async () => {
    const api = await shelf(onSqlite, { book: { defaults: { update: { blacklist: ['author'] } } } })
    expect((await api.patch('/books/1', { authorId: 'a2' })).body.authorId).toBe('a1')
  })

  test.each([{ blacklist: ['prefs.admin'] }, { whitelist: ['prefs.theme'] }])(
    'with a path into an embedded object is applied or refused: %j',
    async (create) => {
      const schema = z.object({
        id: z.string(),
        prefs: z.object({ theme: z.string(), admin: z.boolean().optional() }),
      })
      const api = await onSqlite
        .start({ resources: [{ name: 'User', schema, defaults: { create } }] })
        .catch(error => error)
      if (api instanceof Error) return expect(api.message).toContain('prefs.')
      expect((await api.post('/users', { prefs: { theme: 'dark', admin: true } })).body.prefs).toEqual({
        theme: 'dark',
      })
    },
  )

  test('with a slip in a name stops start-up', () => {
    return expect(shelf(onSqlite, { book: { defaults: { create: { blacklist: ['staus'] } } } })).rejects.toThrow(
      /staus/,
    )
  })
})

describe('the values of the server', () => {
  test.each([{ whitelist: ['title'] }, { blacklist: ['status'] }])(
    'outlast a key that is dropped: %j',
    async (lists) => {
      const api = await shelf(onSqlite, { book: { defaults: { create: { values: { status: 'draft' }, ...lists } } } })
      expect((await api.post('/books', { title: 'T', status: 'live' })).body.status).toBe('draft')
    },
  )

  test('outlast the blacklist of the client', async () => {
    const api = await onSqlite.start({
      resources: [
        {
          name: 'Note',
          schema: z.object({ id: z.string(), meta: z.object({ by: z.string().optional() }).optional() }),
          middlewares: ctx => ctx.action.mergeParams({ values: { meta: { by: 'server' } } }),
        },
      ],
    })
    expect((await api.post('/notes?blacklist=meta', { meta: {} })).body.meta).toEqual({ by: 'server' })
  })

  test('set a nested record as they set any other', async () => {
    const api = await shelf(onSqlite, {
      book: { readOnly: ['status'], defaults: { create: { values: { status: 'draft' } } } },
    })
    const { body } = await api.post('/authors?include=books', { name: 'N', books: [{ title: 'T' }] })
    expect(body.books[0].status).toBe('draft')
  })
})

describe('a query that is at fault', () => {
  test('stops a create, and never cancels what the server leaves out', async () => {
    const api = await shelf(onSqlite, { book: { defaults: { create: { except: ['note'] } } } })
    expect((await api.post('/books?include=nope', { title: 'T', note: 'n' })).status).toBe(400)
    expect(await api.db.count('Book')).toBe(4)
  })
})

describe('"select"', () => {
  const narrowed = {
    author: { relationships: { books: { ...relationships.books, select: ['id', 'title'] } } },
    book: { relationships: { author: { ...relationships.author, select: ['name'] } } },
  }

  test('holds when the server merges parameters', async () => {
    const defaults = { list: { sort: ['id'] }, get: { except: ['ownerId'] } }
    const api = await shelf(onSqlite, {
      author: { ...narrowed.author, defaults },
      book: { ...narrowed.book, defaults },
    })
    expect((await api.get('/books?include=author')).body[0].author).toEqual({ name: 'Herbert' })
    expect((await api.get('/books/1/author')).body).toEqual({ name: 'Herbert' })
    expect((await api.get('/authors/a2/books')).body).toEqual([{ id: '2', title: 'Earthsea' }])
    for (const url of ['/books?include=author&fields=author.email', '/books/1/author?fields=email']) {
      expect((await api.get(url)).text).not.toContain('@')
    }
  })

  test('holds for the answer of a write', async () => {
    const api = await shelf(onSqlite, narrowed)
    expect((await api.patch('/authors/a1/books/1', {})).body).toEqual({ id: '1', title: 'Dune' })
    expect((await api.get('/authors/a1/books?status=live')).status).toBe(400)
  })
})

describe('a rule about one record', () => {
  test('that looks at the id in the URL refuses a filter', async () => {
    const api = await shelf(onSqlite, {
      author: { auth: { operations: { get: ctx => ctx.params.id !== 'a2' } } },
      book: { filters: ['author.name'] },
    })
    expect((await api.as('u1').get('/books/2/author')).status).toBe(403)
    expect((await api.as('u1').get('/books?author.name=Le Guin')).status).toBe(403)
  })

  test('of a field knows which record it is asked about', async () => {
    const api = await shelf(onSqlite, {
      author: { auth: { fields: { email: { read: ctx => ctx.params.id !== 'a2' } } } },
    })
    for (const url of ['/authors/a2', '/authors', '/books?include=author']) {
      expect((await api.get(url)).text, url).not.toContain('leguin@')
    }
  })

  test('sees the whole record in a middleware, whatever "fields" asks for', async () => {
    const middlewares = async (ctx) => {
      if ((await ctx.loadEntity())?.status === 'draft') throw new ForbiddenError()
    }
    const api = await shelf(onProviders, { book: { middlewares, auth: { default: 'public' } } })
    expect((await api.get('/books/3?fields=title')).status).toBe(403)
  })

  test('of a field sees the stored record, whatever a hook made of it', async () => {
    const api = await shelf(onSqlite, {
      book: {
        auth: { fields: { note: { read: ({ entity }) => entity.status !== 'draft' } } },
        hooks: { afterRead: ctx => void delete ctx.result.status },
      },
    })
    expect((await api.get('/books/3')).body).not.toHaveProperty('note')
  })

  test('of a field gives the same answer with a middleware around it', async () => {
    const api = await shelf(onSqlite, {
      middlewares: (_, next) => next(),
      author: { hooks: { afterRead() {} } },
      book: { auth: { fields: { note: { read: isOwner } } } },
    })
    const { body } = await api.as('u1').get('/authors/a1?include=books&fields=name,books.note')
    expect(body.books).toEqual([{ note: 'note 1' }, {}])
  })

  test('of a field doesn\'t lend the addressed record to others in an answer', async () => {
    const peers = {
      loadEntity: true,
      handler: async ({ db }) => (await db.list('Author')).items.map(({ name, email }) => ({ name, email })),
    }
    const api = await shelf(onSqlite, {
      author: { auth: { fields: { email: { read: isOwner } } }, customOperations: { peers } },
    })
    expect((await api.as('u1').post('/authors/a1/peers')).text).not.toContain('leguin@')
  })
})

describe('a hidden field', () => {
  test.each(['afterRead', 'afterUpdate'])('stays hidden in a record that %s adds from db', async (hook) => {
    const attach = async (ctx) => {
      ctx.result.writer = await ctx.db.get('Author', 'a1')
    }
    const api = await shelf(onSqlite, { author: { hidden: ['email'] }, book: { hooks: { [hook]: attach } } })
    expect((await api.patch('/books/1', { title: 'T' })).body.writer).toEqual({
      id: 'a1',
      name: 'Herbert',
      ownerId: 'u1',
    })
  })

  test.each([
    ['Zod', z.object({ name: z.string(), password: z.string().max(8) }).refine(user => user.name !== '')],
    ['ArkType', type({ name: 'string', password: /^[a-z]+$/ })],
    ['Valibot', v.object({ name: v.string(), password: v.pipe(v.string(), v.regex(/^[a-z]+$/)) })],
  ])('is never quoted by %s when the stored record is checked', async (_, schema) => {
    const users = provided([{ id: '1', name: 'Ann', password: 'HASH-0123456789' }])
    const api = await onSqlite.start({
      openapi: { enabled: false },
      resources: [{ name: 'User', schema, hidden: ['password'], ...users }],
    })
    const { status, text } = await api.patch('/users/1', { name: 'Anne' })
    expect(text).not.toContain('HASH')
    expect(status).toBe(200)
  })

  test.each([{ hidden: ['note'] }, { auth: { fields: { note: { read: 'deny' } } } }])(
    'can\'t be guessed as the key of a related route: %j',
    async (book) => {
      const author = { relationships: { books: { ...relationships.books, targetKey: 'note' } } }
      const api = await shelf(onSqlite, { author, book }).catch(error => error)
      if (api instanceof Error) return expect(api.message).toContain('note')
      expect((await api.get('/authors/a1/books/note 1')).status).toBe((await api.get('/authors/a1/books/x')).status)
    },
  )

  test('can\'t be the id', async () => {
    await expect(shelf(onSqlite, { book: { hidden: ['id'] } })).rejects.toThrow(/id/)
  })

  test.each([{ hidden: ['authorId'] }, { auth: { fields: { authorId: { read: 'deny', write: 'deny' } } } }])(
    'that is a key can\'t be guessed by a nested update: %j',
    async (book) => {
      const api = await shelf(onSqlite, { book })
      const guess = async id => (await api.patch('/authors/a2', { books: [{ id, title: 1 }] })).paths
      expect(await guess('2')).toEqual(await guess('1'))
    },
  )
})

describe('a scope', () => {
  test('holds before a processor writes, when it names a field that the record lacks', async () => {
    const scope = ({ auth }) => ({ ownerId: auth.userId, note: null })
    const api = await shelf(onProviders, { book: { auth: { scope } } })
    await api.db.create('Book', { id: '5', title: 'T', ownerId: 'u1' })
    expect((await api.as('u1').patch('/books/5', { ownerId: 'u2' })).status).toBe(403)
    expect((await api.db.get('Book', '5')).ownerId).toBe('u1')
  })

  test.each([
    [{ ownerId: '' }],
    [{ ownerId: [] }],
    [{ ownerId: { $in: [] } }],
    [{ ownerId: {} }],
    [{ $or: [{ $or: [] }] }],
    [{ $and: [{ $or: [] }] }],
    [{ ownerId: { $startsWith: [] } }],
    [{ author: { ownerId: [] } }],
  ])('with nothing to match never matches all: %j', async (scope) => {
    logged()
    const api = await shelf(onSqlite, { book: { auth: { scope: () => scope } } })
    const { status, body } = await api.get('/books')
    expect(status === 500 ? [] : body).toEqual([])
  })
})

describe('replacing a to-many set', () => {
  test('obeys the rule of list', async () => {
    const api = await shelf(onSqlite, { book: { auth: { operations: { list: 'deny', get: 'deny' } } } })
    expect((await api.patch('/authors/a1', { books: [] })).status).toBe(403)
    expect(await stored(api, 'Book')).toEqual(records.Book)
  })
})

describe('a junction', () => {
  test('with middleware and no auth stops start-up', async () => {
    const junction = {
      name: 'Link',
      schema: z.object({ id: z.string(), bookId: z.string(), tagId: z.string() }),
      middlewares: () => {},
    }
    const schema = z.object({ id: z.string() })
    const resources = [
      { name: 'Book', schema, relationships: { tags: { ...relationships.tags, through: 'Link' } } },
      { name: 'Tag', schema },
      junction,
    ]
    await expect(onSqlite.start({ resources })).rejects.toThrow(/Link.*middleware/s)
  })
})

test('a custom operation named as a change of links leaves the routes of links alone', async () => {
  const api = await shelf(onSqlite, { tag: { customOperations: { add: { handler: () => 'custom' } } } })
  expect((await api.put('/books/1/tags/t1')).status).toBe(204)
  expect((await api.post('/tags/add')).body).toBe('custom')
})

test('a client can\'t pass a parameter off as a part of the route', async () => {
  const api = await shelf(onSqlite, { book: { customOperations: { echo: { handler: ctx => ctx.action.params } } } })
  const { body } = await api.post('/books/echo?associatedKey=1&associatedIndex=1&resourceKey=1&resourceIndex=1')
  expect(body).toEqual({ resourceName: 'books', actionName: 'echo' })
})

describe('a hidden field in an answer that the app made', () => {
  test('stays out of a copy of the record that a hook adds', async () => {
    const hooks = { afterUpdate: ({ result, entity }) => void (result.previous = entity) }
    const api = await shelf(onSqlite, { author: { hidden: ['email'], hooks } })
    expect((await api.patch('/authors/a1', { name: 'N' })).body.previous).toEqual({
      id: 'a1',
      name: 'Herbert',
      ownerId: 'u1',
    })
  })

  test('stays out of what an action answers in place of a create', async () => {
    const actions = { 'authors:create': async ({ db, input }) => ({ author: await db.create('Author', input) }) }
    const api = await shelf(onSqlite, { author: { hidden: ['email'] }, actions })
    expect((await api.post('/authors', { id: 'a3', name: 'N', email: 'e' })).body).toEqual({
      author: { id: 'a3', name: 'N' },
    })
  })

  test('stays out of an output that a schema has parsed', async () => {
    const writer = {
      output: z.object({ by: schemas.Author }),
      handler: async ({ db }) => ({ by: await db.get('Author', 'a1') }),
    }
    const api = await shelf(onSqlite, { author: { hidden: ['email'] }, book: { customOperations: { writer } } })
    expect((await api.post('/books/writer')).body).toEqual({ by: { id: 'a1', name: 'Herbert', ownerId: 'u1' } })
  })

  test('stays out of a message about the whole record', async () => {
    const schema = type({ name: 'string', password: 'string' }).narrow(user => user.name !== 'root')
    const users = provided([{ id: '1', name: 'Ann', password: 'HASH' }])
    const api = await onSqlite.start({
      openapi: { enabled: false },
      resources: [{ name: 'User', schema, hidden: ['password'], ...users }],
    })
    expect(await api.patch('/users/1', { name: 'root' })).toMatchObject({
      status: 422,
      text: expect.not.stringContaining('HASH'),
    })
  })
})

describe('what a middleware merges', () => {
  const merging = params => ({ auth: { default: 'public' }, middlewares: ctx => ctx.action.mergeParams(params) })

  test('can\'t be an undefined key', async () => {
    logged()
    expect((await (await shelf(onSqlite, { book: merging({ filterByTk: undefined }) })).get('/books')).status).toBe(500)
  })

  test('narrows the records that can be linked', async () => {
    const api = await shelf(onSqlite, { tag: merging({ filter: { ownerId: 'u1' } }) })
    const answers = [
      await api.put('/books/1/tags/t2'),
      await api.put('/books/1/tags', ['t2']),
      await api.put('/books/1/tags/t1'),
    ]
    expect(answers.map(({ status }) => status)).toEqual([404, 422, 204])
  })

  test('leaves a list of links as it is', async () => {
    const api = await shelf(onSqlite, { tag: merging({ values: { ownerId: 'u1' } }) })
    expect((await api.put('/books/1/tags', ['t1'])).status).toBe(204)
  })
})

test('a caller who may not change a record\'s links isn\'t told which it has', async () => {
  const api = await shelf(onSqlite, { book: { auth: { default: isOwner } }, tag: {} })
  await api.db.update('Book', '1', { tags: ['t1'] })
  const answers = [await api.as('u2').delete('/books/1/tags/t1'), await api.as('u2').delete('/books/1/tags/t2')]
  expect(answers.map(({ status }) => status)).toEqual([403, 403])
})

test('a new record doesn\'t inherit the links of a deleted one with its id', async () => {
  const api = await shelf(onProviders, { tag: {} })
  await api.put('/books/1/tags', ['t1'])
  await api.delete('/books/1')
  await api.post('/books', { id: '1', title: 'T' })
  expect((await api.get('/books/1/tags')).body).toEqual([])
})
