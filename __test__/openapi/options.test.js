import { expect, test } from 'vitest'
import * as z from 'zod'
import { serve } from '../support/api.js'
import { contractOf } from './contract.js'
import { inMemory } from './library.js'

const schema = z.object({
  id: z.string(),
  title: z.string(),
  cover: z.object({ colour: z.string().optional() }).optional(),
})
const contractFor = options => contractOf(serve({ resources: [{ name: 'Book', schema, ...options }] }).hydro)

test('bulk writes have operations of their own', async () => {
  const { send, uncalled, operations, parametersOf } = await contractFor({ bulk: true })
  await send(201, 'POST /api/books', [
    { id: '1', title: 'Dune' },
    { id: '2', title: 'Emma' },
  ])
  await send(201, 'POST /api/books', { id: '3', title: 'Dune' })
  expect((await send(200, 'PATCH /api/books?title=Dune', { title: 'Dune I' })).body).toEqual({ count: 2 })
  expect((await send(200, 'DELETE /api/books?title[includes]=dune')).body).toEqual({ count: 2 })
  await send(400, 'DELETE /api/books')

  expect(uncalled()).toEqual(['listBooks', 'getBook', 'updateBook', 'deleteBook'])
  expect(operations.map(({ operationId }) => operationId)).toEqual(
    expect.arrayContaining(['updateBooks', 'deleteBooks']),
  )
  expect(parametersOf('DELETE', '/api/books')).toEqual(['id', 'title', 'cover', 'cover.colour', 'filter', 'title[includes]', 'cover.colour[includes]'])
})

test('entity tags are described, with their headers and statuses', async () => {
  const { send, parametersOf } = await contractFor({ etag: true })
  const { headers, described } = await send(201, 'POST /api/books', { id: '1', title: 'Dune' })
  const tag = headers.get('etag')
  expect(Object.keys(described.headers)).toEqual(['Location', 'ETag'])
  await send(304, 'GET /api/books/1', undefined, { 'if-none-match': tag })
  await send(200, 'PATCH /api/books/1', { title: 'Emma' }, { 'if-match': tag })
  await send(412, 'PATCH /api/books/1', { title: 'Emma' }, { 'if-match': tag })
  await send(412, 'DELETE /api/books/1', undefined, { 'if-match': tag })
  expect(['GET', 'PATCH', 'DELETE'].map(method => parametersOf(method, '/api/books/1').at(-1))).toEqual([
    'If-None-Match',
    'If-Match',
    'If-Match',
  ])
})

test('a cursor, a search and a merge patch are described', async () => {
  const { send, parametersOf } = await contractFor({ search: ['title'] })
  for (const id of ['1', '2']) await send(201, 'POST /api/books', { id, title: 'Dune', cover: { colour: 'sand' } })
  const { headers, described } = await send(200, 'GET /api/books?search=dune&cursor=&itemsPerPage=1')
  expect(Object.keys(described.headers).filter(name => headers.has(name))).toEqual([
    'X-Has-More',
    'Link',
    'X-Next-Cursor',
  ])
  expect(parametersOf('GET', '/api/books')).toEqual(expect.arrayContaining(['search', 'cursor']))
  await send(200, 'PATCH /api/books/1', { cover: { colour: null } }, { 'content-type': 'application/merge-patch+json' })
})

test('what a resource lacks is not described', async () => {
  const { document } = await contractFor(inMemory())
  expect(JSON.stringify(document)).not.toMatch(/cursor|search|ETag|If-Match|"304"|"412"|updateBooks/i)
})
