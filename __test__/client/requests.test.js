// What the client sends, with no server behind it.
import { createClient } from '@muffe/hydro/client'
import { describe, expect, test } from 'vitest'
import { resources } from '../../dist/client/resource.js'

function recording(operations = { aggregate: false, upsert: false }) {
  const sent = []
  async function fetch(url, { method, headers, body }) {
    const { pathname, searchParams } = new URL(url, 'http://localhost')
    sent.push({ line: `${method} ${pathname}`, query: Object.fromEntries(searchParams), headers, body })
    return Response.json([])
  }
  return { books: createClient({ baseURL: '/api', fetch, operations: { books: operations } }).books, sent, fetch }
}

describe('an include', () => {
  const queryOf = async (include) => {
    const { books, sent } = recording()
    await books.list({ include })
    return sent[0].query
  }

  test('has its options under its dotted path', async () => {
    const replies = { limit: 2, include: ['user.team', 'likes'] }
    const comments = { where: { open: true, body: undefined }, sort: ['-a', 'b'], limit: 3, fields: 'id', include: { replies } }
    expect(await queryOf({ author: true, comments })).toEqual({
      'include': 'author,comments,comments.replies,comments.replies.user.team,comments.replies.likes',
      'include[comments][filter]': '{"open":true}',
      'include[comments][sort]': '-a,b',
      'include[comments][limit]': '3',
      'include[comments][fields]': 'id',
      'include[comments.replies][limit]': '2',
    })
  })

  test.each([
    [{}, {}],
    [{ author: false, tags: undefined }, {}],
    [{ tags: { where: { name: undefined }, sort: [], include: {} } }, { include: 'tags' }],
    [{ tags: { include: 'a,b' } }, { include: 'tags,tags.a,tags.b' }],
  ])('%j gives %j', async (include, query) => {
    expect(await queryOf(include)).toEqual(query)
  })

  test('names the place of a value that its filter can\'t hold', async () => {
    await expect(queryOf({ a: { include: { b: { where: { n: NaN } } } } })).rejects.toThrow('include.a.include.b.where.n is NaN')
  })
})

test('an aggregate has its lists with commas', async () => {
  const { books, sent } = recording()
  await books.aggregate({ where: { a: 1 }, groupBy: ['genre', 'at:month'], sum: 'price', avg: [], sort: '-count', deleted: 'only' })
  expect(sent).toMatchObject([{ line: 'GET /api/books/_aggregate' }])
  expect(sent[0].query).toEqual({ filter: '{"a":1}', groupBy: 'genre,at:month', sum: 'price', sort: '-count', deleted: 'only' })
})

test('upsert and restore send their options as headers', async () => {
  const { books, sent } = recording()
  const form = { title: 'Emma' }
  const saving = books.upsert(7, form, { ifMatch: '"1"' })
  form.title = ''
  await saving
  await books.restore(7, { headers: { 'x-user': 'ada' } })
  expect(sent).toMatchObject([{ line: 'PUT /api/books/7', body: '{"title":"Emma"}' }, { line: 'POST /api/books/7/restore', body: undefined }])
  expect([sent[0].headers.get('if-match'), sent[1].headers.get('x-user')]).toEqual(['"1"', 'ada'])
})

test.each([undefined, '', '..'])('upsert and restore never address %j', async (id) => {
  const { books, sent } = recording({ upsert: false, restore: false })
  for (const call of ['upsert', 'restore']) await expect(books[call](id, {})).rejects.toThrow('is not the id of a record')
  expect(sent).toEqual([])
})

describe('a long query', () => {
  const where = { title: 'a'.repeat(7000) }
  const query = new URLSearchParams({ filter: JSON.stringify(where) }).toString()

  test('is one of more than 7,000 characters', async () => {
    const { books, sent } = recording()
    for (const length of [7000, 7001]) await books.list({ search: 'a'.repeat(length - 'search='.length) })
    expect(sent.map(({ line }) => line)).toEqual(['GET /api/books', 'POST /api/books/_query'])
  })

  test.each([
    ['POST /api/books/_query', books => books.list({ where }), {}],
    ['POST /api/books/_aggregate/_query', books => books.aggregate({ where }), {}],
    ['DELETE /api/books/_query', books => books.deleteMany({ where }), {}],
    ['PATCH /api/books/_query', books => books.updateMany({ where }, { a: null }, { merge: true }), { body: '{"a":null}', type: 'application/merge-patch+json' }],
  ])('goes in the body of %s', async (line, call, rest) => {
    const { books, sent } = recording()
    await call(books)
    expect([sent[0].line, sent[0].query, JSON.parse(sent[0].body)]).toEqual([line, {}, { query, ...rest }])
    expect(sent[0].headers.get('content-type')).toBe('application/vnd.hydro.query+json')
  })

  test('has Nuxt refresh only if it is a write', async () => {
    const written = []
    const { books } = resources({ baseURL: '/api', fetch: recording().fetch, outline: () => ({}), written: path => written.push(path) })
    await books.list({ where })
    await books.aggregate({ where })
    expect(written).toEqual([])
    await books.deleteMany({ where })
    expect(written).toEqual(['books'])
  })
})
