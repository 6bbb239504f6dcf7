import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { ids, onSqlite, stored } from '../access/backends.js'
import { own, records, relationships, schemas, shelf } from '../access/shelf.js'
import { serve } from '../support/api.js'

describe('a registered action', () => {
  test('is for all resources or for one, and the most specific wins', async () => {
    const api = await shelf(onSqlite, {
      actions: { who: () => 'all' },
      book: { customOperations: { who: { handler: () => 'own' } } },
      tag: { customOperations: { who: { handler: () => 'own' } } },
    })
    api.hydro.registerActions({ 'Tag:who': () => 'registered', 'books:only': () => 'only' })
    const answers = await Promise.all(['authors', 'books', 'tags'].map(path => api.post(`/${path}/who`)))
    expect(answers.map(({ body }) => body)).toEqual(['all', 'own', 'registered'])
    expect([(await api.post('/books/only')).status, (await api.post('/authors/only')).status]).toEqual([200, 405])
  })

  test('has the input, middleware and rule of a custom operation', async () => {
    const api = await shelf(onSqlite, {
      book: { auth: { scope: own, operations: { archive: { roles: ['editor'] } } } },
      actions: {
        'books:archive': {
          loadEntity: true,
          input: z.object({ note: z.string() }),
          middlewares: ({ state }) => void (state.status = 'archived'),
          handler: ({ db, entity, input, state }) => db.update('Book', entity.id, { ...input, ...state }),
        },
      },
    })
    const archive = (user, id, body) => api.as(user).post(`/books/${id}/archive`, body)
    const answers = [await archive('u1', 1, {}), await archive('u1:editor', 2, {}), await archive('u1:editor', 1, {})]
    expect(answers.map(({ status }) => status)).toEqual([403, 404, 422])
    expect((await archive('u1:editor', 1, { note: 'n' })).body).toMatchObject({ note: 'n', status: 'archived' })
  })

  test('on a relationship has the parent, and only related records', async () => {
    const api = await shelf(onSqlite, { author: { auth: { scope: own } } })
    const handler = ({ action, entity }) => `${action.params.associated.name}: ${entity.title}`
    api.hydro.registerAction('authors.books:cite', { scope: 'item', handler })
    expect((await api.as('u1').post('/authors/a1/books/1/cite')).body).toBe('Herbert: Dune')
    for (const url of ['/authors/a1/books/2/cite', '/authors/a2/books/2/cite', '/books/1/cite']) {
      expect((await api.as('u1').post(url)).status, url).toBe(404)
    }
  })

  test('under the name of a write does its work, after the same validation and rules', async () => {
    const create = vi.fn(({ input }) => ({ id: 'queued', ...input, note: 'secret' }))
    const api = await shelf(onSqlite, {
      book: { hidden: ['note'], auth: { default: 'authenticated' } },
      actions: {
        'books:create': create,
        'books:destroy': ({ db, entity }) => db.update('Book', entity.id, { status: 'gone' }),
      },
    })
    expect([
      (await api.post('/books', { title: 'T' })).status,
      (await api.as('u1').post('/books', {})).status,
    ]).toEqual([401, 422])
    expect(create).not.toHaveBeenCalled()
    const created = await api.as('u1').post('/books', { title: 'T' })
    expect([created.status, created.body]).toEqual([201, { id: 'queued', title: 'T' }])
    expect([(await api.as('u1').delete('/books/1')).status, (await api.as('u1').delete('/books/9')).status]).toEqual([
      204,
      404,
    ])
    expect((await stored(api, 'Book')).map(({ status }) => status)).toEqual(['gone', 'live', 'draft', 'draft'])
  })

  test('under the name of a read is held to the scope', async () => {
    const api = await shelf(onSqlite, {
      book: { auth: { scope: own } },
      actions: {
        'books:list': ({ db }) => db.list('Book'),
        'books:get': ({ entity }) => ({ ...entity, title: 'Other' }),
      },
    })
    const list = await api.as('u1').get('/books')
    expect([ids(list), list.headers['x-total-count']]).toEqual([['1'], undefined])
    expect([(await api.as('u1').get('/books/1')).body.title, (await api.as('u1').get('/books/2')).status]).toEqual([
      'Other',
      404,
    ])
  })

  test.each([
    ['boks:archive', () => {}, /boks/],
    ['authors.nope:archive', () => {}, /authors\.nope/],
    ['books:list', { method: 'POST', handler() {} }, /method/],
    ['books:archive', {}, /handler/],
  ])('with a mistake stops start-up: %s', async (name, action, message) => {
    const { hydro } = await shelf(onSqlite)
    hydro.registerAction(name, action)
    await expect(hydro.ready()).rejects.toThrow(message)
  })
})

describe('resources that are added later', () => {
  const Author = { name: 'Author', schema: schemas.Author, relationships: { books: relationships.books } }
  const Book = { name: 'Book', schema: schemas.Book, relationships: { author: relationships.author } }

  test('may refer to each other, and get the actions that were there before', async () => {
    const api = serve({ actions: { ping: ({ resource }) => resource } })
    api.hydro.define(Author)
    expect(['Author', 'authors', 'Book'].map(api.hydro.isDefined)).toEqual([true, true, false])
    api.hydro.define(Book)
    expect((await api.post('/authors', { name: 'N', books: [{ title: 'T' }] })).status).toBe(201)
    expect((await api.post('/books/ping')).body).toBe('Book')
  })

  test('join a store that is in use', async () => {
    const api = await shelf(onSqlite)
    await api.hydro.import([{ name: 'Tag', schema: schemas.Tag }])
    expect((await api.post('/tags', { label: 'new' })).status).toBe(201)
    expect((await api.get('/books')).body).toEqual(records.Book)
  })

  test('may come from a folder', async () => {
    const directory = mkdtempSync(join(tmpdir(), 'hydro-import-'))
    onTestFinished(() => rmSync(directory, { recursive: true }))
    writeFileSync(
      join(directory, 'clock.mjs'),
      'export default { name: "Clock", customOperations: { tick: { handler: () => 1 } } }',
    )
    writeFileSync(join(directory, 'notes.md'), 'Not a resource')
    const api = serve({})
    await api.hydro.import({ directory })
    expect((await api.post('/clocks/tick')).body).toBe(1)
  })

  test('are checked like the rest', async () => {
    const { hydro } = await shelf(onSqlite)
    hydro.define(Book)
    await expect(hydro.ready()).rejects.toThrow(/Book/)
  })
})
