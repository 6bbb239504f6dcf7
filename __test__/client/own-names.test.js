// A custom operation named `aggregate`, `upsert` or `restore` is called, and not the built-in route.
import { createClient } from '@muffe/hydro/client'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { headerAuth } from '../support/api.js'
import { connect, failureOf, listen } from './connect.js'

const schema = z.object({ id: z.string(), title: z.string() })
const echo = {
  input: z.looseObject({}).optional(),
  handler: ctx => ({ operation: ctx.operation, id: ctx.params.id, input: ctx.input }),
}
const NAMES = ['aggregate', 'upsert', 'restore']
const input = { title: 'Dune', sum: 'title' }
const open = (book, options, clientOptions) => connect({ resources: [{ name: 'Book', schema, ...book }], ...options }, clientOptions)
const writes = requests => requests.filter(request => !request.startsWith('GET'))

describe.each(NAMES)('an operation named %s', (operation) => {
  test('is called on the collection', async () => {
    const { api, requests } = await open({ customOperations: { [operation]: echo } })
    expect(await api.books[operation](input)).toEqual({ operation, input })
    expect(writes(requests)).toEqual([`POST /api/books/${operation}`])
    requests.length = 0
    expect(await api.books[operation]()).toMatchObject({ operation })
    expect(requests).toHaveLength(1)
  })

  test('is called on a record', async () => {
    const { api, requests } = await open({ customOperations: { [operation]: { scope: 'item', ...echo } } })
    expect(await api.books[operation]('1', input)).toEqual({ operation, id: '1', input })
    expect(writes(requests)).toEqual([`POST /api/books/1/${operation}`])
    requests.length = 0
    await api.books[operation]('1', input)
    expect(requests).toHaveLength(1)
  })

  test('is called at the route that is listed, and nothing else is', async () => {
    const route = { method: 'PUT', path: 'other', scope: 'item' }
    const { api, requests } = await open(
      { customOperations: { [operation]: { ...route, ...echo } } },
      {},
      { operations: { books: { [operation]: route } } },
    )
    await api.books[operation]('1', input)
    expect(requests).toEqual(['PUT /api/books/1/other'])
  })

  test('may be a registered action', async () => {
    const { api } = await open({}, { actions: { [operation]: echo } })
    expect(await api.books[operation](input)).toEqual({ operation, input })
  })

  test('has its own failure thrown', async () => {
    const { api } = await open({ customOperations: { [operation]: { loadEntity: true, ...echo } } })
    expect(await failureOf(api.books[operation]('1', input))).toMatchObject({ status: 404, detail: expect.stringContaining('Book') })
  })

  test('keeps an input that only has the names of options', async () => {
    const { api } = await open({ customOperations: { [operation]: echo } })
    const odd = { signal: 'buy', headers: ['a', 'b'], where: { n: NaN } }
    expect((await api.books[operation](odd)).input).toEqual({ ...odd, where: { n: null } })
  })
})

test.each([
  ['is closed', { endpoints: { get: false } }],
  ['needs a caller', { auth: { operations: { get: 'authenticated' } } }],
  ['has a record for any id', { provider: { get: ctx => ({ id: ctx.params.id, title: 'Any' }) } }],
])('an operation named aggregate is found where `get` %s', async (_, book) => {
  const { api } = await open({ ...book, customOperations: { aggregate: echo } }, { auth: { provider: headerAuth, defaultAccess: 'public' } })
  expect(await api.books.aggregate(input)).toEqual({ operation: 'aggregate', input })
})

test('an operation named upsert is found before a PUT could reach anything', async () => {
  const { api, requests } = await open({ upsert: true, customOperations: { upsert: { scope: 'item', ...echo } } })
  await api.books.upsert('1', input)
  expect(requests).toEqual(['GET /api/books/1/upsert', 'POST /api/books/1/upsert'])
})

test('upsert writes nothing while it can\'t tell which is meant', async () => {
  const methods = []
  const baseURL = await listen((request, response) => response.writeHead(503).end(void methods.push(request.method)))
  const { books } = createClient({ baseURL })
  for (const id of [1, 2]) expect((await failureOf(books.upsert(id, input))).status).toBe(503)
  expect(methods).toEqual(['GET', 'GET'])
})

test('an operation of another name at that path is never called', async () => {
  const routes = { rollUp: { path: 'aggregate' }, merge: { path: '/upsert', scope: 'item' } }
  const customOperations = { rollUp: { ...routes.rollUp, ...echo }, merge: { ...routes.merge, ...echo } }
  const { api, requests } = await open({ customOperations }, {}, { operations: { books: routes } })
  await failureOf(api.books.aggregate())
  await failureOf(api.books.upsert('1', input))
  expect(requests).toEqual(['GET /api/books/_aggregate', 'PUT /api/books/1'])
})
