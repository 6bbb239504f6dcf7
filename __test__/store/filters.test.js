import { applyQuery, defineResource } from '@muffe/hydro/core'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { databases } from '../support/databases.js'
import { filtered, serve } from './app.js'

const authors = [{ id: 'a1', name: 'Ursula' }, { id: 'a2', name: 'Frank' }, { id: 'a3', name: 'Nobody' }]
const books = [
  { id: 1, title: '007', year: 1953, available: true, authorId: 'a1', tags: ['spy', 'old'], day: '2024-01-01', at: '2024-01-01T10:00:00+02:00' },
  { id: 2, title: '7', year: 1995, available: false, authorId: 'a2', tags: ['old'], day: '2024-03-31', at: '2024-01-01T09:00:00Z' },
  { id: 3, title: '100%', year: 2001, available: true, authorId: 'a1', tags: [], day: '2024-04-01', at: '2023-12-31T23:59:59.9999Z' },
  { id: 4, title: '1000', year: 2001, available: false, authorId: 'a2', code: 5 },
  { id: 5, title: 'a_b', authorId: 'a2', code: 'five' },
  { id: 6, title: 'axb', authorId: 'a2', code: true },
  { id: 7, title: 'Élan', authorId: 'a2' },
  { id: 8, title: 'ΟΔΟΣ İzmir [*?\\^', authorId: 'a2' },
  { id: 9, title: '' },
]

const book = z.object({
  id: z.int(),
  title: z.string(),
  year: z.int().optional(),
  available: z.boolean().optional(),
  authorId: z.string().optional(),
  tags: z.array(z.string()).optional(),
  day: z.iso.date().optional(),
  at: z.iso.datetime({ offset: true }).optional(),
  code: z.union([z.string(), z.number(), z.boolean()]).optional(),
  secret: z.string().optional(),
})

/** With `provide`, the same resources are served from memory. */
function resources(provide = () => ({})) {
  return [
    defineResource({
      name: 'Author',
      schema: z.object({ id: z.string(), name: z.string() }),
      filters: ['books', 'books.year', 'books.title'],
      relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId' } },
      ...provide(authors.map(author => ({ ...author, books: books.filter(({ authorId }) => authorId === author.id) }))),
    }),
    defineResource({
      name: 'Book',
      schema: book,
      hidden: ['secret'],
      filters: [...Object.keys(book.shape).filter(field => field !== 'secret'), 'author', 'author.name'],
      sortable: ['title', 'year', 'at', 'available', 'author.name'],
      relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId' } },
      ...provide(books.map(record => ({ ...record, author: authors.find(({ id }) => id === record.authorId) }))),
    }),
  ]
}

const sources = [
  ...databases.map(database => ({
    name: database.name,
    async open() {
      const app = await serve(await database.create(), resources())
      await app.seed('Author', authors)
      await app.seed('Book', books)
      return app
    },
  })),
  {
    name: 'applyQuery',
    open: () => serve(':memory:', resources(records => ({
      provider: { appliesWhere: true, list: ctx => applyQuery(records, ctx.query) },
    }))),
  },
]

describe.each(sources)('filters and sorts on $name', (source) => {
  let app
  beforeAll(async () => {
    vi.stubEnv('TZ', 'America/Los_Angeles')
    app = await source.open()
  })
  afterAll(async () => {
    vi.unstubAllEnvs()
    await app.hydro.close()
  })

  test.each([
    ['title=007', [1]],
    ['title=007&title=7', [1, 2]],
    ['available=false', [2, 4]],
    ['available=FALSE', [2, 4]],
    ['available=0', [2, 4]],
    ['year[gte]=1990&year[lt]=2000', [2]],
    ['filter[year.$gte]=2001', [3, 4]],
    ['title[includes]=%25', [3]],
    ['title[includes]=a_b', [5]],
    ['title[includes]=élan', [7]],
    ['title[startsWith]=οδος', [8]],
    ['title[includes]=izmir', [8]],
    ['title[endWith]=[*%3F%5C^', [8]],
    ['title[includes]=.', []],
    ['authorId[ne]=a2', [1, 3, 9]],
    ['title=%00', []],
    ['day=2024-01-01', [1]],
    ['at=2024-01-01T10:00:00+02:00', [1]],
    ['at=2024-01-01T08:00:00Z', [1]],
    ['at=2023-12-31T23:59:59.9999Z', [3]],
    ['tags=old', [1, 2]],
    ['code=5', [4]],
    ['code=true', [6]],
    ['author.name=Ursula', [1, 3]],
    ['sort=at&at[exists]=true', [3, 1, 2]],
    ['sort=-year,-title', [4, 3, 2, 1, 8, 7, 6, 5, 9]],
    ['sort=available', [2, 4, 1, 3, 5, 6, 7, 8, 9]],
    ['sort=author.name', [2, 4, 5, 6, 7, 8, 1, 3, 9]],
    ['sort=-author.name', [1, 3, 2, 4, 5, 6, 7, 8, 9]],
    ['sort=title&page=2&itemsPerPage=4', [2, 5, 6, 7]],
  ])('?%s', async (query, ids) => {
    expect(await app.pluck(`/books?${query}`)).toEqual(ids)
  })

  test.each([
    [{ year: null }, [5, 6, 7, 8, 9]],
    [{ year: { $ne: null } }, [1, 2, 3, 4]],
    [{ year: [1953, 1995] }, [1, 2]],
    [{ year: { $in: [] } }, []],
    [{ year: { $in: [1953, null] } }, [1, 5, 6, 7, 8, 9]],
    [{ year: { $notIn: [2001] } }, [1, 2, 5, 6, 7, 8, 9]],
    [{ year: { $ne: [2001] } }, [1, 2]],
    [{ year: { $between: [1953, 1995] } }, [1, 2]],
    [{ year: { $notBetween: [1953, 1995] } }, [3, 4]],
    [{ $not: { year: { $between: [1953, 1995] } } }, [3, 4, 5, 6, 7, 8, 9]],
    [{ year: { $or: [{ $lt: 1960 }, { $gt: 2000 }] } }, [1, 3, 4]],
    [{ $or: [{ title: 7 }, { year: 1953, available: true }] }, [1, 2]],
    [{ '$or': [], 'id.$lt': 3 }, [1, 2]],
    [{ title: { $includes: ['%', '_'] } }, [3, 5]],
    [{ authorId: { $notIncludes: '2' } }, [1, 3]],
    [{ title: { $empty: true } }, [9]],
    [{ authorId: { $exists: false } }, [9]],
    [{ available: { $isTruly: true } }, [1, 3]],
    [{ available: { $isFalsy: true } }, [2, 4, 5, 6, 7, 8, 9]],
    [{ tags: { $match: ['old', 'spy', 'old'] } }, [1]],
    [{ tags: { $notMatch: ['old'] } }, [1, 3]],
    [{ tags: { $anyOf: ['spy', 'new'] } }, [1]],
    [{ tags: { $noneOf: 'old' } }, [3, 4, 5, 6, 7, 8, 9]],
    [{ tags: { $arrayNotEmpty: true } }, [1, 2]],
    [{ day: { $dateOn: '2024Q1' } }, [1, 2]],
    [{ day: { $dateOn: '2024-04-01-08:00' } }, [3]],
    [{ day: { $dateNotOn: '2024-03' } }, [1, 3]],
    [{ day: { $dateBetween: ['2024W01', '2024-03-31'] } }, [1, 2]],
    [{ day: { $dateNotAfter: '9999' } }, [1, 2, 3]],
    [{ at: { $dateBefore: 2024 } }, [3]],
    [{ at: { $dateAfter: '2024-01-01T08' } }, [2]],
    [{ at: { $dateOn: '2024-01-01+01:00' } }, [1, 2, 3]],
    [{ author: null }, [9]],
    [{ author: 'a1' }, [1, 3]],
    [{ $not: { author: { name: 'Frank' } } }, [1, 3, 9]],
  ])('%j', async (filter, ids) => {
    expect(await app.pluck(filtered('/books', filter))).toEqual(ids)
  })

  test.each([
    [{ 'books.year': 2001, 'books.title': '007' }, []],
    [{ $and: [{ 'books.year': 2001 }, { 'books.title': '007' }] }, ['a1']],
    [{ 'books.$exists': true }, ['a1', 'a2']],
    [{ 'books.$notExists': true }, ['a3']],
  ])('authors by %j', async (filter, ids) => {
    expect(await app.pluck(filtered('/authors', filter))).toEqual(ids)
  })

  test('a day is the same day in any time zone', async () => {
    expect(await app.pluck('/books?id=1', 'day')).toEqual(['2024-01-01'])
  })

  test.each([[1, 3, 7], [3, 3, 7], [9, 3, 7], [1, 30, 7]])('page %i of size %i has the whole total', async (page, size, total) => {
    const { headers } = await app.get(`/books?id[gt]=2&page=${page}&itemsPerPage=${size}`)
    expect(headers['x-total-count']).toBe(String(total))
  })

  test.each([
    ['/books?available=maybe', /"available".*true or false/],
    ['/books?title[eqq]=x', /"title".*\$eqq.*"\$eq"/],
    ['/books?year=abc', /"year".*whole number/],
    ['/books?year=9007199254740993', /"year".*whole number between/],
    ['/books?year=99999999999999999999', /"year"/],
    ['/books?filter={broken', /filter/],
    ['/books?year[includes]=1', /"year".*\$includes/],
    ['/books?year[between]=1', /"year".*two values/],
    ['/books?day[dateOn]=2023-02-29', /"day".*period/],
    ['/books?title[gt]=%00', /"title".*NUL/],
    [`/books?title[includes]=${'a'.repeat(1001)}`, /"title".*1000 characters/],
    [filtered('/books', { titel: 'x' }), /"titel".*"title"/],
    [filtered('/books', { secret: 'x' }), /can't be filtered by "secret"/],
    [filtered('/books', { author: { id: 'a1' } }), /"author.id"/],
    [filtered('/books', { author: { books: { $and: [] } } }), /"author.books"/],
    [filtered('/books', { year: {} }), /"year" has no condition/],
    [filtered('/books', { $gt: 1 }), /"\$gt"/],
    [filtered('/books', { $or: { year: 1 } }), /"\$or" needs a list/],
    [filtered('/books', { $or: Array(200).fill({ id: 1 }) }), /more than 200/],
    [filtered('/books', { id: Array(1001).fill(1) }), /1000/],
    [filtered('/books', { [`${'$not.'.repeat(100)}id`]: 1 }), /nested/],
  ].map(([path, detail]) => [decodeURIComponent(path).slice(0, 70), path, detail]))('%j is a 400', async (_, path, detail) => {
    expect(await app.get(path)).toMatchObject({ status: 400, body: { detail: expect.stringMatching(detail) } })
  })

  test('a hint never names a hidden field', async () => {
    expect((await app.get(filtered('/books', { secrt: 'x' }))).body.detail).not.toContain('secret')
  })

  test('the server\'s filters know no allow-list and no limits', async () => {
    expect(await app.db.count('Book', { secret: null, author: { id: 'a1' } })).toBe(2)
    expect(await app.db.count('Book', { $or: [] })).toBe(0)
    expect(await app.db.count('Book', { $or: Array.from({ length: 3000 }, (_, id) => ({ id })) })).toBe(9)
    expect(await app.db.count('Book', { id: Array.from({ length: 70_000 }, (_, id) => id) })).toBe(9)
  })
})
