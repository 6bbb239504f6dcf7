import { ConflictError, createHydro } from '@muffe/hydro/core'
import { describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { library } from '../support/library.js'

const schema = z.object({
  id: z.int().optional(),
  title: z.string().min(1),
  from: z.int().default(0),
  to: z.int().default(9),
  owner: z.string().optional(),
  shelfId: z.string().optional(),
}).refine(book => book.from <= book.to, { path: ['to'] })

describe.each(databases)('bulk writes on $name', (database) => {
  async function start(book, options) {
    const shelf = {
      kind: 'belongsTo',
      target: 'Shelf',
      foreignKey: 'shelfId',
      writable: { create: 'either', update: 'either' },
    }
    const api = serve({
      resources: [
        { name: 'Book', schema, bulk: true, unique: ['title'], relationships: { shelf }, ...book },
        { name: 'Shelf', schema: z.object({ id: z.string() }) },
      ],
      database: { url: await database.create() },
      ...options,
    })
    await api.db.create('Shelf', { id: 's1' })
    for (const [title, from, owner] of [
      ['A', 1, 'u1'],
      ['B', 5, 'u1'],
      ['C', 5, 'u2'],
    ]) {
      await api.db.create('Book', { title, from, owner })
    }
    const column = async field => (await api.db.list('Book')).items.map(book => book[field])
    return { ...api, column }
  }

  it('creates an array, in order and shaped', async () => {
    const api = await start()
    const answer = await api.post('/books?fields=id,title&include=shelf', [
      { title: 'D', shelf: 's1' },
      { title: 'E', shelf: { id: 's2' } },
      { title: 'F' },
    ])
    expect(answer).toMatchObject({
      status: 201,
      headers: expect.not.objectContaining({ location: expect.anything() }),
    })
    expect(answer.body).toEqual([
      { id: 4, title: 'D', shelf: { id: 's1' } },
      { id: 5, title: 'E', shelf: { id: 's2' } },
      { id: 6, title: 'F', shelf: null },
    ])
    expect(await api.post('/books', [])).toMatchObject({ status: 201, body: [] })
    expect((await api.post('/shelves', [{ id: 's3' }])).status).toBe(422)
  })

  it('answers a large array with the records as they are stored', async () => {
    const api = await start({ pagination: { max: 10_000 } })
    const { body } = await api.post(
      '/books',
      Array.from({ length: 6000 }, (_, n) => ({ title: `T${n}`, from: n % 9, owner: n % 2 ? 'é' : undefined })),
    )
    expect(body).toEqual((await api.get('/books?id[gt]=3&itemsPerPage=6000')).body)
    expect([body.at(-1).title, (await api.post('/books', { title: 'Next' })).body.id]).toEqual(['T5999', 6004])
  })

  it('points each violation at its record', async () => {
    const api = await start()
    const { paths } = await api.post('/books', [{ title: 'D' }, 7, { title: 'E', shelfId: 's9' }, { title: '' }])
    expect(paths).toEqual(['/1', '/2/shelfId', '/3/title'])
    expect(await api.column('title')).toEqual(['A', 'B', 'C'])
  })

  it('updates and deletes by filter', async () => {
    const api = await start()
    expect(await api.patch('/books?from[gte]=5', { to: 7, shelf: 's1' })).toMatchObject({
      status: 200,
      body: { count: 2 },
    })
    expect([await api.column('to'), await api.column('shelfId')]).toEqual([
      [9, 7, 7],
      [undefined, 's1', 's1'],
    ])
    expect((await api.delete('/books?filter={"owner":"u1"}')).body).toEqual({ count: 2 })
    expect((await api.delete('/books?owner=u9')).body).toEqual({ count: 0 })
    expect(
      await api.hydro.execute({
        resource: 'books',
        action: 'update',
        params: { filter: { title: 'C' }, values: { to: 8 } },
      }),
    ).toEqual({ count: 1 })
    expect(await api.column('to')).toEqual([8])
    expect((await api.delete('/shelves?id=s1')).status).toBe(405)
  })

  it.each([
    '',
    'filter={}',
    'filter=',
    'filter={"$and":[]}',
    'filter={"$or":[]}',
    'filter={"$or":[{},{"title":"A"}]}',
    'title[includes]=',
    'filter={"id":{"$notIn":[]}}',
    'filter={"$not":{"id":[]}}',
    'titel=A',
    'title=A&page=1',
    'title[eqq]=A',
    'from=abc',
    'filter={broken',
  ])('refuses the filter %j, and changes nothing', async (search) => {
    const api = await start()
    expect((await api.patch(`/books?${search}`, { to: 8 })).status).toBe(400)
    expect((await api.delete(`/books?${search}`)).status).toBe(400)
    expect(await api.column('to')).toEqual([9, 9, 9])
  })

  it.each([
    ['from[gte]=0', { to: 3 }, '/to'],
    ['title=none', { title: '' }, '/title'],
    ['title=A', { id: 1 }, '/id'],
    ['from=5', { shelf: {} }, '/shelf'],
  ])('refuses an update of %s with %j', async (search, body, path) => {
    const api = await start()
    expect((await api.patch(`/books?${search}`, body)).paths[0]).toBe(path)
    expect(await api.column('to')).toEqual([9, 9, 9])
  })

  it('leaves nothing of a write that fails on its last record', async () => {
    const failsOnC = ({ entity }) => entity.title === 'C' && Promise.reject(new ConflictError())
    const api = await start({ hooks: { afterUpdate: failsOnC, beforeDelete: failsOnC } })
    const many = Array.from({ length: 500 }, (_, index) => ({ title: `T${index}` }))
    expect((await api.post('/books', [...many, { title: 'A' }])).status).toBe(409)
    expect((await api.patch('/books?id[gt]=0', { to: 8 })).status).toBe(409)
    expect((await api.delete('/books?id[gt]=0')).status).toBe(409)
    expect(await api.column('to')).toEqual([9, 9, 9])
  })

  it('runs the hooks of each record', async () => {
    const afterCommit = vi.fn()
    const set = ({ input, entity }) => void (input.owner = (entity ?? input).title.toLowerCase())
    const api = await start({ hooks: { beforeCreate: set, beforeUpdate: set, afterCommit } })
    await api.post('/books', [{ title: 'D' }, { title: 'E' }])
    await api.patch('/books?from=5', {})
    expect(await api.column('owner')).toEqual(['u1', 'b', 'c', 'd', 'e'])
    expect(afterCommit.mock.calls.map(([ctx]) => `${ctx.operation} ${ctx.result.title}`)).toEqual([
      'create D',
      'create E',
      'update B',
      'update C',
    ])
  })

  it('applies the rule of each record, the rule of list and the scope', async () => {
    const auth = { provider: headerAuth, defaultAccess: 'authenticated' }
    const owns = ctx => ctx.entity.owner === ctx.auth.userId
    const ruled = await start({ auth: { operations: { update: owns, list: { roles: ['reader'] } } } }, { auth })
    expect((await ruled.as('u1:reader').patch('/books?from=5', { to: 8 })).status).toBe(403)
    expect((await ruled.as('u1').patch('/books?owner=u1', { to: 8 })).status).toBe(403)
    expect((await ruled.as('u1:reader').patch('/books?owner=u1', { to: 8 })).body).toEqual({ count: 2 })

    const scoped = await start({ auth: { scope: ctx => ({ owner: ctx.auth.userId }) } }, { auth })
    expect(
      (
        await scoped.as('u1').post('/books', [
          { title: 'D', owner: 'u1' },
          { title: 'E', owner: 'u2' },
        ])
      ).status,
    ).toBe(403)
    expect((await scoped.as('u1').patch('/books?from=5', { owner: 'u2' })).status).toBe(403)
    expect((await scoped.as('u1').delete('/books?from=5')).body).toEqual({ count: 1 })
    expect(await scoped.column('title')).toEqual(['A', 'C'])
  })

  it.each([
    ['mergeParams', ctx => ctx.action.mergeParams({ values: { owner: 'me' } })],
    ['assignment', ctx => void (ctx.action.params.values.owner = 'me')],
  ])('gives each record what middleware sets by %s', async (_, middleware) => {
    const api = await start({ middlewares: [middleware], defaults: { create: { values: { from: 2 } } } })
    const { body } = await api.post('/books', [
      { title: 'D', owner: 'other' },
      { title: 'E', from: 3 },
    ])
    expect(body).toMatchObject([
      { owner: 'me', from: 2 },
      { owner: 'me', from: 3 },
    ])
  })

  it('refuses more records than `writeRecords`', async () => {
    const api = await start({}, { limits: { writeRecords: 2 } })
    expect((await api.post('/books', [{ title: 'D' }, { title: 'E' }, { title: 'F' }])).status).toBe(413)
    expect((await api.delete('/books?id[gt]=0')).status).toBe(413)
    expect((await api.delete('/books?id[gt]=1')).body).toEqual({ count: 2 })
  })
})

describe('bulk writes with a provider', () => {
  it('needs a transaction', () => {
    expect(() => createHydro(library({ book: { bulk: true } }).options)).toThrow(
      'key "bulk": a bulk write is all or nothing',
    )
  })

  it('changes only the records that match, though the provider ignores the filter', async () => {
    const { options, Book, books } = library({ book: { bulk: true } })
    Book.processor.transaction = vi.fn((ctx, run) => run())
    const api = serve(options)
    expect((await api.post('/books', [{ title: 'X' }, { title: 'X' }])).body).toHaveLength(2)
    expect((await api.delete('/books?available=maybe')).status).toBe(400)
    expect((await api.delete('/books?title=X')).body).toEqual({ count: 2 })
    expect((await api.patch('/books?available=true', { title: 'Y' })).body).toEqual({ count: 2 })
    expect(books.map(book => book.title)).toEqual(['Y', 'Earthsea', 'Y'])
    expect(Book.processor.transaction).toHaveBeenCalledTimes(3)
  })
})
