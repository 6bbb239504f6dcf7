import { applyQuery, createHydro } from '@muffe/hydro/core'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'
import { databases, sqlite } from '../support/databases.js'
import { library, memory } from '../support/library.js'

const schema = z.object({
  id: z.string(),
  title: z.string(),
  note: z.string().optional(),
  year: z.int().optional(),
  authorId: z.string().optional(),
})
const books = [
  { id: '1', title: 'Élan vital', note: 'torn cover', year: 1907, authorId: 'a' },
  { id: '2', title: 'Война и мир', year: 1869, authorId: 'b' },
  { id: '3', title: '100% ΟΔΟΣ', note: 'vital' },
]

function applying() {
  const records = []
  return { ...memory(records), provider: { appliesWhere: true, list: ctx => applyQuery(records, ctx.query) } }
}

async function start(database, book) {
  const api = serve({
    resources: [
      {
        name: 'Book',
        schema,
        search: ['title', 'note'],
        relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId' } },
        ...book,
      },
      {
        name: 'Author',
        schema: z.object({ id: z.string(), name: z.string() }),
        auth: { scope: () => ({ id: 'a' }) },
      },
    ],
    auth: { provider: headerAuth, defaultAccess: 'public' },
    database: { url: await database.create() },
  })
  for (const [id, name] of [
    ['a', 'Bergson'],
    ['b', 'Tolstoy'],
  ]) { await api.db.create('Author', { id, name }) }
  for (const record of books) await api.db.create('Book', record)
  return {
    ...api,
    found: async (search, user) => (await api.as(user).get(`/books?${search}`)).body.map(book => book.id).join(''),
  }
}

describe.each([
  ...databases.map(database => [database.name, database, () => ({})]),
  ['a provider that applies filters', sqlite, applying],
  ['a provider that ignores them', sqlite, memory],
])('search on %s', (_, database, source) => {
  it('matches every word in any field, in any script and case', async () => {
    const api = await start(database, source())
    const cases = {
      'VITAL': '13',
      'cover  éLAN': '1',
      'ВОЙНА': '2',
      'οδος': '3',
      '%': '3',
      '_': '',
      'vital мир': '',
      ' ': '123',
    }
    for (const [text, ids] of Object.entries(cases)) {
      expect([text, await api.found(`search=${encodeURIComponent(text)}&fields=id`)]).toEqual([text, ids])
    }
    expect((await api.get('/books?search=vital&itemsPerPage=1')).headers['x-total-count']).toBe('2')
  })

  it('passes over a field that the caller can\'t read', async () => {
    const api = await start(database, { ...source(), auth: { fields: { note: { read: 'authenticated' } } } })
    expect([await api.found('search=vital'), await api.found('search=vital', 'u')]).toEqual(['1', '13'])
  })
})

describe.each(databases)('search on $name', (database) => {
  it('combines with filters, and looks through relationships only at what the caller may see', async () => {
    const api = await start(database, { search: ['title', 'note', 'author.name'] })
    expect(await api.found('search=vital&year[lt]=2000')).toBe('1')
    expect([await api.found('search=bergson'), await api.found('search=tolstoy')]).toEqual(['1', ''])
    expect(
      (await api.get(`/books?search=${Array.from({ length: 100 }, (_, index) => index).join('+')}`)).status,
    ).toBe(400)
  })
})

it('tells a provider the text', async () => {
  const { options, Book } = library({ book: { search: ['title'] } })
  await serve(options).get('/books?search=du+ne')
  expect(Book.provider.list.mock.calls[0][0].query.search).toBe('du ne')
})

it.each([
  [['available'], 'not a string'],
  [['author.name'], 'appliesWhere'],
])('refuses to search %j', (search, reason) => {
  expect(() => createHydro(library({ book: { search } }).options)).toThrow(reason)
})
