import { describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { library } from '../support/library.js'

const withOperations = customOperations => serve(library({ book: { customOperations } }).options)

describe('custom operations', () => {
  it('validates the input and the output of an item operation', async () => {
    const api = withOperations({
      checkout: {
        name: 'checkout',
        method: 'POST',
        scope: 'item',
        path: 'checkout',
        input: z.object({ userId: z.string().min(1) }),
        output: z.object({ id: z.string(), by: z.string() }),
        handler: ctx => ({ id: ctx.params.id, by: ctx.input.userId, internal: true }),
      },
    })
    expect(await api.post('/books/1/checkout', { userId: 'u' })).toMatchObject({
      status: 200,
      text: '{"id":"1","by":"u"}',
    })
    expect(await api.post('/books/1/checkout', { userId: '' })).toMatchObject({ status: 422, paths: ['/userId'] })
    expect((await api.post('/books/1/checkout')).status).toBe(422)
    expect((await api.get('/books/1/checkout')).headers.allow).toBe('POST, OPTIONS')
  })

  it('takes no body where the input is optional, and leaves the record of that id reachable', async () => {
    const input = z.object({ country: z.string() }).optional()
    const api = withOperations({
      1: { method: 'POST', scope: 'collection', input, handler: ctx => [ctx.input?.country] },
    })
    expect((await api.post('/books/1')).body).toEqual([null])
    expect((await api.post('/books/1', { country: 'US' })).body).toEqual(['US'])
    expect((await api.get('/books/1')).body.title).toBe('Dune')
  })

  it('loads the provider\'s own record with `loadEntity`, or answers 404', async () => {
    const handler = vi.fn((ctx) => {
      ctx.entity.available = false
      return ctx.entity
    })
    const api = withOperations({
      take: { scope: 'item', loadEntity: true, handler },
      peek: { scope: 'item', handler: ({ loadEntity }) => loadEntity() },
    })
    expect((await api.post('/books/9/take')).status).toBe(404)
    expect(handler).not.toHaveBeenCalled()
    await api.post('/books/1/take')
    expect((await api.post('/books/1/peek')).body.available).toBe(false)
    expect((await api.post('/books/9/peek')).text).toBe('null')
  })

  it('takes the input of a GET from the query, typed by its schema', async () => {
    const input = z.object({
      limit: z.int(),
      exact: z.boolean().default(false),
      tags: z.array(z.string()),
      sort: z.string(),
    })
    const api = withOperations({ find: { method: 'GET', path: 'by/tags', input, handler: ctx => ctx.input } })
    expect((await api.get('/books/by/tags?limit=5&tags=007&sort=best')).body).toEqual({
      limit: 5,
      exact: false,
      tags: ['007'],
      sort: 'best',
    })
    expect((await api.get('/books/by/tags?limit=many&tags[]=a&sort=x')).paths).toEqual(['/limit'])
  })

  it('gives a collection operation the list\'s query, and refuses a bad one only if it is read', async () => {
    const api = withOperations({
      page: { method: 'GET', handler: ctx => ctx.query.pagination },
      ping: { method: 'GET', handler: () => 'pong' },
    })
    expect((await api.get('/books/page?page=2')).body.offset).toBe(30)
    expect((await api.get('/books/page?page=x')).status).toBe(400)
    expect((await api.get('/books/ping?page=x')).body).toBe('pong')
  })

  it('answers with a Response, or with nothing, and leaves an upload for the handler to read', async () => {
    const api = withOperations({
      upload: { method: 'PUT', handler: async ctx => new Response(await ctx.request.raw.text(), { status: 202 }) },
      forget: { method: 'DELETE', scope: 'item', handler() {} },
    })
    expect(await api.put('/books/upload', 'a,b', { 'content-type': 'text/csv' })).toMatchObject({
      status: 202,
      text: '"a,b"',
    })
    expect((await api.delete('/books/1/forget')).status).toBe(204)
  })

  it('makes output that fails its schema a 500', async () => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {})
    const api = withOperations({
      count: { output: z.object({ total: z.number() }), handler: () => ({ total: 'secret' }) },
    })
    expect(await api.post('/books/count')).toMatchObject({ status: 500, text: expect.not.stringContaining('total') })
    expect(log.mock.calls[0].at(-1).message).toContain('/total')
  })

  it('serves a resource that has nothing else', async () => {
    const api = serve({
      resources: [
        { name: 'Status', path: 'status', customOperations: { ping: { method: 'GET', handler: () => 1 } } },
      ],
    })
    expect((await api.get('/status/ping')).body).toBe(1)
    expect((await api.get('/status')).status).toBe(405)
  })
})
