import { gzipSync } from 'node:zlib'
import { createClient, HydroError } from '@muffe/hydro/client'
import { applyQuery } from '@muffe/hydro/core'
import { build } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { headerAuth } from '../support/api.js'
import { connect, failureOf, listen } from './connect.js'

const author = {
  name: 'Author',
  schema: z.object({ id: z.string(), name: z.string().min(1, 'Give a name').regex(/^[A-Z]/, 'Start with a capital') }),
  relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: { create: 'nested' } } },
}
const echo = ctx => ({ id: ctx.params.id, input: ctx.input })
const book = {
  name: 'Book',
  schema: z.object({
    id: z.string(),
    title: z.string().min(1, 'Give a title'),
    year: z.int().optional(),
    bought: z.date().optional(),
    authorId: z.string().optional(),
  }),
  relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId' } },
  customOperations: {
    checkout: { loadEntity: true, input: z.object({ userId: z.string() }), handler: echo },
    spotlight: { input: z.object({ year: z.int() }).optional(), handler: echo },
    rename: { scope: 'item', method: 'PUT', path: 'details/title', input: z.string(), handler: echo },
    shout: { input: z.string(), handler: echo },
    find: {
      method: 'GET',
      input: z.object({
        years: z.array(z.int()),
        open: z.boolean(),
        since: z.date(),
        by: z.object({ name: z.string() }),
      }),
      handler: echo,
    },
    reindex: { handler() {} },
    csv: { handler: () => new Response('a,b', { headers: { 'content-type': 'text/csv' } }) },
    whoami: { handler: ctx => ctx.auth },
  },
}
const operations = {
  books: { rename: { method: 'PUT', path: 'details/title' }, shout: { scope: 'collection' }, find: { method: 'GET' } },
}

async function library(options) {
  const { api, requests } = await connect({ resources: [author, book] }, { operations, ...options })
  const books = [{ id: '1', title: 'Dune', year: 1965 }, { id: '2', title: 'Messiah', year: 1969 }, { id: '3', title: 'a&b=c, d+' }]
  await api.authors.create({ id: 'a1', name: 'Frank', books })
  requests.length = 0
  return { api, requests, ids: async where => (await api.books.list({ where })).items.map(({ id }) => id).join() }
}

describe('records', () => {
  test('are created, read, updated and deleted', async () => {
    const { api } = await library()
    const made = await api.books.create({ title: 'Emma', bought: new Date(0) })
    expect(made).toEqual({ id: expect.any(String), title: 'Emma', bought: '1970-01-01T00:00:00.000Z' })
    expect(await api.books.update(made.id, { year: 1815 })).toEqual({ ...made, year: 1815 })
    expect(await api.books.get(made.id, { fields: ['year'] })).toEqual({ year: 1815 })
    expect(await api.books.delete(made.id)).toBeUndefined()
    expect(await failureOf(api.books.get(made.id))).toMatchObject({ status: 404, violations: [], fieldErrors: {} })
  })

  test('are listed by filter, order and page, with what they include', async () => {
    const { api } = await library()
    const query = { where: { year: { $gt: 1900 } }, sort: ['-year', 'title'], fields: 'title', include: ['author'], itemsPerPage: 1 }
    const writer = { id: 'a1', name: 'Frank' }
    expect(await api.books.list(query)).toEqual({ items: [{ title: 'Messiah', author: writer }], total: 2, hasMore: true })
    expect(await api.books.list({ ...query, page: 2 })).toEqual({ items: [{ title: 'Dune', author: writer }], total: 2, hasMore: false })
  })

  test.each(['a/b', 'a.b', 'a:b', '50%', 'é ü', 'a?b#c', '%2e%2e'])('may have the id %s', async (id) => {
    const { api } = await library()
    await api.books.create({ id, title: 'Odd' })
    expect(await api.books.get(id)).toEqual({ id, title: 'Odd' })
  })

  test.each([undefined, null, '', '.', '..', NaN, {}])('are never addressed by %s', async (id) => {
    const { api, requests } = await library()
    for (const call of ['get', 'update', 'delete']) await expect(api.books[call](id, {})).rejects.toThrow('is not the id of a record')
    expect(requests).toEqual([])
  })

  test('are sent as they were when the call was made', async () => {
    const { api } = await library({ headers: async () => ({}) })
    const form = { title: 'Emma' }
    const saving = api.books.create(form)
    form.title = ''
    expect((await saving).title).toBe('Emma')
  })
})

describe('a filter', () => {
  test.each([
    [{ title: 'a&b=c, d+' }, '3'],
    [{ year: null }, '3'],
    [{ year: [] }, ''],
    [{ year: [undefined] }, ''],
    [{ bought: { $gt: new Date(0) } }, ''],
    [{ title: undefined }, '1,2,3'],
    [{ year: { $gte: undefined, $lt: 1969 } }, '1'],
    [{ year: { $gte: undefined }, $not: { title: undefined }, $and: [{ title: undefined }] }, '1,2,3'],
    [{ $or: [{ title: undefined }, { year: 1969 }] }, '2'],
  ])('%o finds %j', async (where, found) => {
    expect(await (await library()).ids(where)).toBe(found)
  })

  test.each([NaN, Infinity, new Date('never'), new Set([1965]), () => 1965])('can\'t hold %s', async (year) => {
    await expect((await library()).ids({ year })).rejects.toThrow(/^where\.year is .* which a filter can't hold/)
  })

  test('reaches a provider that takes only equalities', async () => {
    const { api } = await connect({
      resources: [{ name: 'Echo', filters: ['q', 'n'], provider: { list: ctx => [ctx.query.filters] } }],
    })
    expect(await api.echoes.list({ where: { q: 'a', n: 1 } })).toEqual({ items: [{ q: 'a', n: '1' }] })
  })
})

describe('iterating a provider', () => {
  const records = Array.from({ length: 7 }, (_, index) => ({ id: String(index) }))
  const paged = ctx => applyQuery(records, ctx.query)

  test.each([
    ['counts', paged],
    ['tells only whether there is more', ctx => ({ items: paged(ctx).items, hasMore: ctx.query.pagination.page < 3 })],
    ['tells nothing', ctx => paged(ctx).items],
    ['ignores paging', () => records],
  ])('that %s gives each record once', async (_, list) => {
    const { api } = await connect({ resources: [{ name: 'Row', provider: { list } }] })
    expect(await Array.fromAsync(api.rows.iterate({ itemsPerPage: 3 }))).toEqual(records)
  })

  test('fetches no page before it is needed, and passes on a real 400', async () => {
    const { api, requests } = await connect({ resources: [{ name: 'Row', provider: { list: paged } }] })
    expect((await api.rows.iterate({ itemsPerPage: 3 }).next()).value).toEqual(records[0])
    expect(requests.join()).not.toContain('page=2')
    await expect(api.rows.iterate({ where: { size: 1 } }).next()).rejects.toThrow('"size"')
  })
})

describe('a custom operation', () => {
  test('takes an id where it is about one record', async () => {
    const { api, requests } = await library()
    expect(await api.books.checkout('1', { userId: 'u1' })).toEqual({ id: '1', input: { userId: 'u1' } })
    expect(await api.books.spotlight({ year: 1965 })).toEqual({ input: { year: 1965 } })
    expect(await api.books.spotlight()).toEqual({})
    expect(await api.books.shout('hey')).toEqual({ input: 'hey' })
    expect(await api.books.rename('1', 'Arrakis')).toEqual({ id: '1', input: 'Arrakis' })
    expect(requests.at(-1)).toBe('PUT /api/books/1/details/title')
  })

  test('has its input in the query on GET', async () => {
    const input = { years: [1965, 1969], open: false, since: new Date(0), by: { name: 'a&b' } }
    expect(await (await library()).api.books.find(input)).toEqual({ input: { ...input, since: input.since.toJSON() } })
  })

  test('may answer with nothing, or with a file', async () => {
    const { api } = await library()
    expect(await api.books.reindex()).toBeUndefined()
    expect(await (await api.books.csv()).text()).toBe('a,b')
  })
})

describe('a failure', () => {
  test('has each field\'s first message', async () => {
    const { api } = await library()
    const error = await failureOf(api.authors.create({ name: '', books: [{ title: 'Fine' }, { title: '' }] }))
    expect(error).toBeInstanceOf(HydroError)
    expect(error).toMatchObject({ name: 'HydroError', status: 422, title: 'Validation Failed' })
    expect(error.violations.map(({ propertyPath }) => propertyPath)).toEqual(['/name', '/name', '/books/1/title'])
    expect(error.fieldErrors).toEqual({ 'name': 'Give a name', 'books.1.title': 'Give a title' })
  })

  test('unescapes pointers, and takes any name for a field', () => {
    const violations = ['', '/a~1b~01', '/__proto__', '/constructor'].map(propertyPath => ({ propertyPath, message: 'No' }))
    expect(Object.keys(new HydroError({ status: 422, violations }).fieldErrors)).toEqual(['', 'a/b~1', '__proto__', 'constructor'])
  })

  test.each(['<h1>Down</h1>', '', 'null', '{"status":"down","violations":[null]}'])('with the body %j is a HydroError', async (body) => {
    const api = createClient({ baseURL: await listen((_, response) => response.writeHead(502).end(body)) })
    expect(await failureOf(api.books.list())).toMatchObject({ name: 'HydroError', status: 502, message: 'Bad Gateway', violations: [] })
  })

  test('of an aborted call is fetch\'s own', async () => {
    const { api } = await library()
    expect((await failureOf(api.books.list({ signal: AbortSignal.abort() }))).name).toBe('AbortError')
  })
})

test('headers are asked for at each call, and a call\'s own win', async () => {
  let calls = 0
  const { api } = await connect(
    { resources: [author, book], auth: { provider: headerAuth, defaultAccess: 'public' } },
    { headers: async () => ({ 'x-user': `u${++calls}` }) },
  )
  const who = async options => (await api.books.whoami(undefined, options)).userId
  expect([await who(), await who(), await who({ headers: { 'X-User': 'me' } })]).toEqual(['u1', 'u2', 'me'])
})

test('a client and its resources can be awaited and printed without a request', async () => {
  const { api, requests } = await library()
  expect(await api).toBe(api)
  expect(await api.books).toBe(api.books)
  expect(JSON.stringify(api)).toBe('{}')
  expect(requests).toEqual([])
})

test('the client is under 5 kB gzipped, and holds nothing else of hydro', async () => {
  const { outputFiles, metafile } = await build({
    entryPoints: ['dist/client/index.js'],
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    write: false,
    metafile: true,
    // It is loaded by the first call of `watch`.
    external: ['./live.js'],
  })
  expect(Object.keys(metafile.inputs).filter(path => !path.startsWith('dist/client/'))).toEqual([])
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(5000)
})
