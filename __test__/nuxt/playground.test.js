import { beforeAll, expect, test } from 'vitest'
import { build, BUILD_TIMEOUT, copyApp, serveOutput } from '../support/apps.js'

let app

beforeAll(async () => {
  app = await serveOutput(await build(copyApp('playground')))
}, BUILD_TIMEOUT)

async function post(path, body) {
  const response = await app.send('POST', path, body)
  return { status: response.status, body: await response.json() }
}

test('the page lists the books with their authors', async () => {
  expect(await (await app.fetch('/')).text()).toMatch(/Solaris<\/cite> Stanisław Lem/)
})

test('filters, sorts, pages and narrows', async () => {
  const response = await app.fetch('/api/authors?country=US&featured=true&order[name]=asc&itemsPerPage=2&fields=name,bookCount')
  expect(response.headers.get('x-total-count')).toBe('3')
  expect(await response.json()).toMatchObject([
    { name: 'Frank Herbert', bookCount: 1 },
    { name: 'Octavia E. Butler', bookCount: 2 },
  ])
})

test('writes by reference', async () => {
  expect(await post('/api/books', { title: 'The Fifth Season', author: '/authors/a5' }))
    .toMatchObject({ status: 201, body: { authorId: 'a5', available: true } })
})

test('writes an author with books', async () => {
  const { body } = await post('/api/authors', { name: 'Martha Wells', country: 'US', books: [{ title: 'All Systems Red' }] })
  expect(await app.json(`/api/books?authorId=${body.id}`)).toMatchObject([{ title: 'All Systems Red' }])
})

test('runs custom operations', async () => {
  expect((await post('/api/books/1/checkout', { userId: 'u1' })).body).toEqual({ id: '1', available: false })
  expect((await post('/api/books/1/checkout', { userId: 'u2' })).status).toBe(409)
  expect((await post('/api/authors/spotlight', { country: 'US' })).body.map(author => author.id)).toEqual(['a1', 'a3', 'a4'])
})

test('names each field that is wrong', async () => {
  expect(await post('/api/authors', { name: '', country: 'USA' }))
    .toMatchObject({ status: 422, body: { violations: [{ propertyPath: '/name' }, { propertyPath: '/country' }] } })
})
