import { applyQuery } from '@muffe/hydro/core'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { library } from '../support/library.js'

/** The `ctx.query` that the provider gets for a query string, or the problem. */
async function queryOf(search, book) {
  const { options, Book } = library({ book })
  const { status, body } = await serve(options).get(`/books?${search}`)
  return status === 200 ? Book.provider.list.mock.calls[0][0].query : body
}

describe('ctx.query', () => {
  it('holds the filters, the order, the page and the fields', async () => {
    expect(await queryOf('title=Dune&order[title]=asc&page=2&itemsPerPage=10&fields=id,title')).toEqual({
      filters: { title: 'Dune' },
      sort: [{ field: 'title', direction: 'asc' }],
      pagination: { page: 2, itemsPerPage: 10, offset: 10 },
      fields: ['id', 'title'],
      where: { field: 'title', op: 'eq', value: 'Dune' },
    })
  })

  it.each([
    ['unknown=1&authorId=a1&utm=%ff', {}],
    ['title=a,b&available=maybe', { title: 'a,b', available: 'maybe' }],
    ['title=a&title=b', { title: ['a', 'b'] }],
    ['title[]=a&title[1]=b', { title: ['a', 'b'] }],
    ['title=a+b%2Bc%26', { title: 'a b+c&' }],
    ['title=100%', { title: '100%' }],
    ['title[eq]=a&filter={"available":false}', { title: 'a', available: 'false' }],
  ])('has the filters of %s', async (search, filters) => {
    expect((await queryOf(search)).filters).toEqual(filters)
  })

  it.each([
    'order[title]=DESC&order[id]=asc',
    'order%5Btitle%5D=desc&sort=id',
    'sort=-title,id',
    'sort[]=-title&sort[]=id&sort[]=title',
  ])('has the order of %s', async (search) => {
    expect((await queryOf(search)).sort).toEqual([
      { field: 'title', direction: 'desc' },
      { field: 'id', direction: 'asc' },
    ])
  })

  it.each([
    ['', 1, 10],
    ['page=0&itemsPerPage=-1', 1, 1],
    ['page=&pageSize=999', 1, 50],
    ['page=3&perPage=5', 3, 5],
    ['page=9223372036854775807', 900719925474099, 10],
    ['page=99999999999999999999999&itemsPerPage=1', Number.MAX_SAFE_INTEGER, 1],
  ])('clamps %j', async (search, page, itemsPerPage) => {
    const { pagination } = await queryOf(search, { pagination: { default: 10, max: 50 } })
    expect(pagination).toEqual({ page, itemsPerPage, offset: (page - 1) * itemsPerPage })
    expect(Number.isSafeInteger(pagination.offset)).toBe(true)
  })

  it.each([
    ['page=1.5', '"page"'],
    ['itemsPerPage=ten', '"itemsPerPage"'],
    ['order[title]=up', '"order[title]"'],
    ['order=title', 'order[title]=asc'],
    ['sort=titel', 'Did you mean "title"?'],
    ['title=%ff', '"title"'],
    ['title[includes]=a', '"title"'],
    ['title=a&filter={"title":"b"}', '"title"'],
    ['filter={"$or":[{"title":"a"},{"title":"b"}]}', '$or'],
    ['filter={"authorId":"a1"}', '"authorId"'],
    ['filter={broken', '"filter"'],
    ['filter[title]=a&filter[title][$eq]=b', 'filter[title][$eq]'],
    ['include=autor', 'Did you mean "author"?'],
    ['include=author.books.author.books', 'more than 3'],
  ])('refuses %s', async (search, named) => {
    expect(await queryOf(search)).toMatchObject({ status: 400, detail: expect.stringContaining(named) })
  })

  it('lets a name in `filters` win over the newer parameters', async () => {
    const query = await queryOf('sort=new&include=all&order=7&order[title]=asc', {
      filters: ['sort', 'include', 'order'],
    })
    expect(query).toMatchObject({ filters: { sort: 'new', include: 'all', order: '7' }, sort: [{ field: 'title' }] })
  })

  it('refuses an unknown parameter with `strictQuery`', async () => {
    expect((await queryOf('titel=a', { strictQuery: true })).detail).toContain('Did you mean "title"?')
    expect((await queryOf('title=a&page=1', { strictQuery: true })).filters).toEqual({ title: 'a' })
  })

  it('gives one typed tree to a provider that applies it, whatever the spelling', async () => {
    const records = [1989, 1990, 2000].map(year => ({ id: String(year), year }))
    const seen = []
    const list = ({ query }) => (seen.push(query.where), applyQuery(records, query))
    const schema = z.object({ id: z.string(), year: z.int() })
    const api = serve({
      resources: [{ name: 'Film', schema, filters: ['year'], provider: { list, appliesWhere: true } }],
    })
    for (const search of [
      'year[gte]=1990&year[lt]=2000',
      'year.$gte=1990&year[$lt]=2000',
      'filter[year.$gte]=1990&filter[year.$lt]=2000',
      'filter[$and][1][year][$lt]=2000&filter[$and][0][year][$gte]=1990',
      'filter={"year":{"$gte":1990}}&filter={"year.$lt":"2000"}',
    ]) {
      expect((await api.get(`/films?${search}`)).body).toEqual([records[1]])
      expect(seen.pop()).toEqual({
        and: [
          { field: 'year', op: 'gte', value: 1990 },
          { field: 'year', op: 'lt', value: 2000 },
        ],
      })
    }
    expect((await api.get('/films?year=abc')).status).toBe(400)
  })
})

describe('the answer of a list', () => {
  it('has the paging headers', async () => {
    const { headers } = await serve(library().options).get('/books?x=<a,b>&page=2&itemsPerPage=1')
    const url = '/api/books?x=%3Ca%2Cb%3E&itemsPerPage=1&page='
    expect(headers).toMatchObject({
      'x-total-count': '3',
      'x-has-more': 'true',
      'link': `<${url}1>; rel="first", <${url}1>; rel="prev", <${url}3>; rel="next", <${url}3>; rel="last"`,
    })
  })

  it.each([
    [[], [undefined, undefined]],
    [{ items: [], hasMore: true }, [undefined, 'true']],
    [{ items: [{}], total: 1n }, ['1', 'false']],
  ])('has only the headers that the provider gives: case %#', async (page, expected) => {
    const { headers } = await serve(library({ book: { provider: { list: () => page } } }).options).get('/books')
    expect([headers['x-total-count'], headers['x-has-more']]).toEqual(expected)
  })

  it('narrows records by `fields`, `except` and `hidden`, and never changes the provider\'s own', async () => {
    const record = Object.freeze({ id: '1', title: 'Dune', available: true, loans: 3 })
    const api = serve(
      library({
        book: { hidden: ['available'], filters: [], provider: { list: () => [record], get: () => record } },
        writable: {},
      }).options,
    )
    expect((await api.get('/books')).body).toEqual([{ id: '1', title: 'Dune', loans: 3 }])
    expect((await api.get('/books?fields=loans,available,nothing')).body).toEqual([{ loans: 3 }])
    expect((await api.get('/books/1?except=title')).body).toEqual({ id: '1', loans: 3 })
  })

  it('hides fields of a record that keeps them behind toJSON, and of one that the provider embeds', async () => {
    class Row {
      values = { id: '1', title: 'Dune', available: true, author: { id: 'a1', name: 'Herbert' } }
      toJSON() {
        return this.values
      }
    }
    const book = { hidden: ['available'], filters: [], provider: { list: () => [new Row()] } }
    const api = serve(library({ book, author: { hidden: ['name'] }, writable: {} }).options)
    expect((await api.get('/books')).body).toEqual([{ id: '1', title: 'Dune', author: { id: 'a1' } }])
  })
})
