import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { contractOf } from './contract.js'
import { ADMIN, inMemory, library } from './library.js'

const SAMPLES = { 'integer': 1, 'number': 1.5, 'boolean': true, 'string': 'title', 'date-time': '2024-01-31T09:30:00Z' }

function sampleOf(schema) {
  if (schema.anyOf) return sampleOf(schema.anyOf[0])
  if (schema.type === 'array') return Array(schema.minItems ?? 1).fill(sampleOf(schema.items))
  return schema.description?.startsWith('A period') ? '2024' : SAMPLES[schema.format ?? schema.type]
}

describe.each([
  ['the store', undefined],
  ['providers', () => inMemory()],
  ['providers that apply where', () => inMemory({ appliesWhere: true })],
])('with %s', (_, source) => {
  const hydro = library(source)
  let contract, send
  beforeAll(async () => {
    contract = await contractOf(hydro)
    send = contract.send
  })
  afterAll(() => hydro.close())

  test('every operation answers as it is described', async () => {
    await send(201, 'POST /api/tags', { id: 't1', label: 'desert' })
    await send(201, 'POST /api/authors', { id: 'a1', name: 'Frank', email: 'f@example.com', books: [{ id: 'b1', title: 'Dune' }] })
    await send(201, 'POST /api/books', { id: 'b2', title: 'Messiah', author: '/api/authors/a1', tags: ['t1'], published: '1969-10-15T00:00:00Z' })
    await send(201, 'POST /api/authors/a1/books', { id: 'b3', title: 'Children' })
    await send(201, 'POST /api/reviews', { id: 'r1', book: 'b1', stars: 5, text: 'Sandy' }, ADMIN)
    await send(201, 'POST /api/reviews', { id: 'r2', bookId: 'b1', stars: 4 }, ADMIN)

    await send(200, 'PATCH /api/authors/a1', { books: ['b2', 'b3', { id: 'b1', year: 1965 }, { title: 'Heretics' }] })
    await send(200, 'PATCH /api/authors/a1/books/b1', { available: false })
    await send(200, 'PATCH /api/books/b1/reviews/r1', { stars: 3 })
    await send(200, 'PATCH /api/books/b2/tags/t1', { label: 'sand' })
    await send(200, 'PATCH /api/books/b2', {})
    await send(200, 'PATCH /api/reviews/r1', { text: 'Very sandy' })
    await send(200, 'PATCH /api/tags/t1', { label: 'dunes' })

    await send(204, 'PUT /api/books/b1/tags', ['t1'])
    await send(204, 'DELETE /api/books/b1/tags/t1')
    await send(204, 'PUT /api/books/b1/tags/t1')
    await send(201, 'POST /api/books/b1/tags', { label: 'spice' })

    for (const path of [
      'authors?include=books.tags',
      'authors/a1',
      'authors/a1/profile',
      'authors/a1/books',
      'authors/a1/books/b1',
      'books?include=author,reviews,tags',
      'books?fields=title',
      'books/b2?except=id,title',
      'books/b1/author',
      'books/b1/reviews',
      'books/b1/reviews/r1',
      'books/b1/tags',
      'books/b1/tags/t1',
      'books/bestsellers?limit=2&genres=a&genres=b',
      'reviews',
      'reviews/r1?include=book',
      'reviews/r1/book',
      'tags',
      'tags/t1',
    ]) {
      await send(200, `GET /api/${path}`)
      await send(200, `GET /api/${path}`, undefined, ADMIN)
    }
    await send(200, 'POST /api/books/b1/checkout', { userId: 'u1' })
    await send(204, 'POST /api/books/reindex')

    await send(201, 'POST /api/authors', { id: 'a2', name: 'Brian', email: 'b@example.com' })
    await send(204, 'DELETE /api/authors/a2', undefined, ADMIN)
    await send(204, 'DELETE /api/books/b1/reviews/r2')
    await send(204, 'DELETE /api/reviews/r1')
    await send(204, 'DELETE /api/authors/a1/books/b3')
    await send(201, 'POST /api/books', { id: 'b4', title: 'Chapterhouse' })
    await send(204, 'DELETE /api/books/b4')
    expect(contract.uncalled()).toEqual([])
  })

  test('a record whose link was cleared fits its schema', async () => {
    await send(201, 'POST /api/authors', { id: 'a3', name: 'Ursula', email: 'u@example.com', books: [{ id: 'b5', title: 'Tehanu' }] })
    const { body } = await send(200, 'PATCH /api/books/b5?include=author', { author: null })
    expect(body.author).toBeNull()
    expect(body.authorId).toBe(source ? null : undefined)
    await send(404, 'GET /api/books/b5/author')
  })

  test('the headers that are described are sent', async () => {
    const answers = [await send(201, 'POST /api/books', { title: 'Emma' }), await send(200, 'GET /api/books?itemsPerPage=1')]
    const names = answers
      .flatMap(({ described, headers }) => Object.keys(described.headers).filter(name => headers.has(name)))
    expect(names).toEqual(['Location', 'X-Total-Count', 'X-Has-More', 'Link'])
  })

  test('errors are problems with a status that the operation names', async () => {
    await send(400, 'GET /api/books?page=x')
    await send(400, 'DELETE /api/books/%zz')
    await send(401, 'POST /api/reviews', {})
    await send(403, 'DELETE /api/authors/a1', undefined, { authorization: 'guest' })
    await send(404, 'GET /api/authors/nobody/books')
    await send(415, 'POST /api/books', {}, { 'content-type': 'application/json; charset=unheard-of' })
    await send(422, 'POST /api/books', { title: '' })
    await send(422, 'GET /api/books/bestsellers?limit=0')
  })

  test('every parameter of a list is taken, with each value that it names', async () => {
    const { parameters } = contract.document.paths['/api/books'].get
    for (const { name, schema } of parameters.filter(parameter => parameter.schema)) {
      for (const value of schema.enum ?? schema.items?.enum ?? schema.examples ?? [sampleOf(schema)]) {
        await send(200, `GET /api/books?${new URLSearchParams({ [name]: value })}`)
      }
    }
    expect(parameters.length).toBeGreaterThan(10)
  })
})

test('every operator that the filter lists for a field is taken', async () => {
  const hydro = library()
  const { schemas, resolve, send, accepts } = await contractOf(hydro)
  const fields = Object.entries(schemas.BookFilter.properties).filter(([name]) => !name.startsWith('$'))
  const filters = fields.flatMap(([field, condition]) => Object.entries(resolve(condition).anyOf[1].properties)
    .map(([operator, operand]) => ({ $not: { [field]: { [operator]: sampleOf(resolve(operand)) } } })))
  for (const filter of filters) {
    expect(accepts('BookFilter', filter)).toBe(true)
    await send(200, `GET /api/books?filter=${encodeURIComponent(JSON.stringify(filter))}`)
  }
  expect(filters).toContainEqual({ $not: { published: { $dateOn: '2024' } } })
  expect([{ unlisted: 1 }, { year: { $includes: '9' } }].map(filter => accepts('BookFilter', filter))).toEqual([false, false])
  await hydro.close()
})

test.each([
  { year: null },
  { year: [1965, null] },
  { year: { $ne: null, $in: 1965 } },
  { title: { $eq: ['Dune', 'Emma'], $includes: ['un', 'mm'] } },
])('the filter %j is described, as it is taken', async (filter) => {
  const hydro = library()
  const { send, accepts } = await contractOf(hydro)
  expect(accepts('BookFilter', filter)).toBe(true)
  await send(200, `GET /api/books?filter=${encodeURIComponent(JSON.stringify(filter))}`)
  await hydro.close()
})

test('what is refused for its form alone isn\'t described as valid', async () => {
  const hydro = library()
  const { send, accepts, document } = await contractOf(hydro)
  const [safe, unsafe] = [Number.MAX_SAFE_INTEGER, Number.MAX_SAFE_INTEGER + 1]
  for (const [status, more] of [[201, { year: safe }], [422, { year: unsafe }], [422, { id: '' }], [422, { author: '' }]]) {
    expect(accepts('BookCreate', { title: 'Dune', ...more }), JSON.stringify(more)).toBe(status === 201)
    await send(status, 'POST /api/books', { title: 'Dune', ...more })
  }
  for (const [status, year] of [[200, -safe], [400, -unsafe]]) {
    expect(accepts('BookFilter', { year: { $gt: year } })).toBe(status === 200)
    await send(status, `GET /api/books?year[gt]=${year}`)
  }
  const parameters = document.paths['/api/books'].get.parameters.filter(({ name }) => name.startsWith('year'))
  expect(parameters.map(({ schema }) => schema)).toEqual(Array(5).fill({ type: 'integer', minimum: -safe, maximum: safe }))
  await hydro.close()
})
