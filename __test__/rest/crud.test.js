import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { library, memory } from '../support/library.js'

describe('the five routes', () => {
  it('list, get, create, update and delete', async () => {
    const { resources, books } = library()
    const api = serve({ resources })

    expect(await api.get('/books')).toMatchObject({
      status: 200,
      body: books,
      headers: { 'content-type': 'application/json' },
    })
    expect(await api.get('/books/1')).toMatchObject({ status: 200, body: books[0] })
    expect(await api.post('/books', { title: 'Emma', stray: 1 })).toMatchObject({
      status: 201,
      text: '{"id":"b1","title":"Emma","available":true}',
      headers: { location: '/api/books/b1' },
    })
    expect((await api.patch('/books/2', { title: 'Tehanu' })).body).toEqual({
      id: '2',
      title: 'Tehanu',
      authorId: 'a2',
      available: false,
    })
    expect(await api.delete('/books/1')).toMatchObject({ status: 204, text: '' })
    expect(books.map(book => book.id)).toEqual(['2', '3', 'b1'])
  })

  it('answers 404 for a missing record, without calling the processor', async () => {
    const { resources, Book } = library()
    const api = serve({ resources })
    for (const answer of [
      await api.get('/books/9'),
      await api.patch('/books/9', { title: 'X' }),
      await api.delete('/books/9'),
    ]) {
      expect(answer).toMatchObject({
        status: 404,
        body: { detail: 'Book "9" was not found.', instance: '/api/books/9' },
      })
    }
    expect(Book.processor.update).not.toHaveBeenCalled()
    expect(Book.processor.delete).not.toHaveBeenCalled()
  })

  it('drops the id of a PATCH if it matches the URL, and refuses another', async () => {
    const { resources, Book } = library()
    const api = serve({ resources })
    expect((await api.patch('/books/1', { id: '1', title: 'X' })).status).toBe(200)
    expect(Book.processor.update.mock.calls[0][0].input).toEqual({ title: 'X' })
    expect(await api.patch('/books/1', { id: '2' })).toMatchObject({ status: 422, paths: ['/id'] })
  })

  it.each([
    [undefined, 400],
    [null, 422],
    [[], 422],
    ['text', 422],
  ])('refuses the body %j with %i', async (body, status) => {
    expect((await serve(library().options).post('/books', body)).status).toBe(status)
  })

  it('gives the functions their context', async () => {
    const { resources, Book, books } = library()
    await serve({ resources }).patch('/books/1?x=1', { title: 'X' }, { 'x-trace': 't' })
    const [ctx] = Book.processor.update.mock.calls[0]
    expect(ctx).toMatchObject({ resource: 'Book', operation: 'update', params: { id: '1' }, auth: null, state: {} })
    expect(ctx.request).toMatchObject({ method: 'PATCH', url: '/api/books/1?x=1', raw: expect.any(Request) })
    expect(ctx.request.headers.get('x-trace')).toBe('t')
    expect([ctx.entity.title, books[0].title]).toEqual(['Dune', 'X'])
  })

  it('keeps `this` for a provider that is an instance of a class', async () => {
    class Shelf {
      records = [{ id: '1' }]
      list() {
        return this.records
      }

      create(ctx) {
        return this.records[this.records.push(ctx.input) - 1]
      }
    }
    const shelf = new Shelf()
    const api = serve({
      resources: [{ name: 'Box', schema: z.object({ id: z.string() }), provider: shelf, processor: shelf }],
    })
    await api.post('/boxes', { id: '2' })
    expect((await api.get('/boxes')).body).toEqual([{ id: '1' }, { id: '2' }])
  })

  it('writes without loading where there is no provider', async () => {
    const processor = { update: ctx => ({ id: ctx.params.id, ...ctx.input }), delete() {} }
    const api = serve({ resources: [{ name: 'Note', schema: z.object({ text: z.string() }), processor }] })
    expect((await api.patch('/notes/7', { text: 'x' })).body).toEqual({ id: '7', text: 'x' })
    expect((await api.delete('/notes/7')).status).toBe(204)
  })

  it('addresses records by `idField`', async () => {
    const { provider } = memory()
    const schema = z.object({ slug: z.string(), title: z.string() })
    const processor = { create: ctx => ctx.input, update: ctx => ({ ...ctx.entity, ...ctx.input }) }
    provider.get = ctx => ({ slug: ctx.params.id, title: 'Old' })
    const api = serve({ resources: [{ name: 'BlogPost', idField: 'slug', schema, provider, processor }] })
    expect((await api.post('/blog-posts', { slug: 'a b', title: 'T' })).headers.location).toBe('/api/blog-posts/a%20b')
    expect((await api.patch('/blog-posts/x', { slug: 'y' })).paths).toEqual(['/slug'])
  })
})

describe('methods and paths', () => {
  it('answers 405 with Allow', async () => {
    const api = serve(library().options)
    expect(await api.put('/books/1', {})).toMatchObject({
      status: 405,
      headers: { 'allow': 'GET, HEAD, PATCH, DELETE, OPTIONS', 'content-type': 'application/problem+json' },
    })
    expect(await api.delete('/books/')).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD, POST, OPTIONS' } })
  })

  it('closes what `endpoints` turns off, and what has no function', async () => {
    const { resources, Book } = library({ book: { endpoints: { create: false, get: false } } })
    delete Book.processor.delete
    const api = serve({ resources })
    expect((await api.post('/books', { title: 'X' })).status).toBe(405)
    expect((await api.get('/books/1')).headers.allow).toBe('PATCH, OPTIONS')
    expect((await api.post('/authors/a1/books', { title: 'X' })).status).toBe(405)
    expect((await api.post('/authors', { name: 'N', books: [{ title: 'X' }] })).status).toBe(201)
  })

  it('answers HEAD with the headers of GET, a trailing slash with the list, and OPTIONS to anyone', async () => {
    const api = serve(library().options)
    const { headers, body } = await api.get('/books')
    expect(await api.head('/books')).toMatchObject({ status: 200, text: '', headers })
    expect((await api.get('/books/')).body).toEqual(body)
    const denied = serve({ ...library().options, auth: { enabled: true } })
    expect(await denied.options('/books')).toMatchObject({
      status: 204,
      headers: { allow: 'GET, HEAD, POST, OPTIONS' },
    })
  })

  it.each(['/nothing', '/books/1/nothing', '/books//', '/booksx', ''])('has nothing at %j', async (path) => {
    expect(await serve(library().options).get(path)).toMatchObject({ status: 404, body: { title: 'Not Found' } })
  })

  it.each(['a.b', 'a/b', 'a:b', '50%', 'é ü', '%41', 'a+b'])(
    'decodes the id %j once, in a URL and in a reference',
    async (id) => {
      const { resources, authors } = library()
      authors.push({ id, name: 'Odd' })
      const api = serve({ resources })
      expect((await api.get(`/authors/${encodeURIComponent(id)}`)).body.id).toBe(id)
      for (const author of [id, `/authors/${encodeURIComponent(id)}`]) {
        expect((await api.post('/books', { title: 'X', author })).body.authorId).toBe(id)
      }
    },
  )

  it.each(['%zz', '%', '%ff'])('refuses the id %j', async (id) => {
    expect(await serve(library().options).get(`/books/${id}`)).toMatchObject({
      status: 400,
      body: { detail: expect.stringContaining(id) },
    })
  })

  it('serves below another prefix, and a path of several parts', async () => {
    const { hydro } = serve({
      prefix: 'v2/',
      resources: [{ name: 'Tag', path: '/admin/tags', provider: { list: () => [] } }],
    })
    expect((await hydro.fetch(new Request('http://localhost/v2/admin/tags'))).status).toBe(200)
    expect((await hydro.fetch(new Request('http://localhost/v2x/admin/tags'))).status).toBe(404)
  })
})

describe('a write from another origin', () => {
  const plain = { 'content-type': 'text/plain' }
  it.each([
    [{ ...plain, 'sec-fetch-site': 'cross-site' }, 403],
    [{ ...plain, 'sec-fetch-site': 'same-site' }, 403],
    [{ ...plain, origin: 'https://elsewhere.example' }, 403],
    [{ ...plain, origin: 'null' }, 403],
    [{ ...plain, 'sec-fetch-site': 'cross-site', 'authorization': 'Basic eA==' }, 403],
    [{ 'content-type': 'text/plain; application/json', 'sec-fetch-site': 'cross-site' }, 403],
    [{ ...plain, 'sec-fetch-site': 'same-origin' }, 201],
    [{ ...plain, origin: 'http://localhost' }, 201],
    [{ 'sec-fetch-site': 'cross-site' }, 201],
  ])('with %j is a %i', async (headers, status) => {
    expect((await serve(library().options).post('/books', { title: 'X' }, headers)).status).toBe(status)
  })
})
