import { once } from 'node:events'
import { createServer } from 'node:http'
import { connect } from 'node:net'
import { gzipSync } from 'node:zlib'
import { bodyParser } from '@koa/bodyparser'
import { createHydro, defineResource } from '@muffe/hydro/core'
import express from 'express'
import Koa from 'koa'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'

const LIMIT = 1000
const JSON_TYPE = { 'content-type': 'application/json' }
const books = [{ id: '1', title: 'Élan' }]
const cancelled = vi.fn()
const create = vi.fn(ctx => ({ ...ctx.input, id: '2' }))
const reading = handler => ({ method: 'GET', scope: 'collection', handler })
const chunk = new TextEncoder().encode('x'.repeat(1024))

const hydro = createHydro({
  limits: { bodyBytes: LIMIT },
  resources: [defineResource({
    name: 'Book',
    schema: z.object({ id: z.string().optional(), title: z.string() }),
    provider: { list: () => ({ items: books, total: 5 }), get: ctx => ({ id: ctx.params.id, title: 'Dune' }) },
    processor: { create, delete() {} },
    customOperations: {
      caller: reading(({ request }) => ({ ip: request.ip, tag: request.headers.get('x-tag') })),
      export: reading(() => new Response('id\n1\n', {
        status: 202,
        headers: [['content-type', 'text/csv'], ['set-cookie', 'a=1'], ['set-cookie', 'b=2']],
      })),
      moved: reading(() => new Response(null, { status: 302, headers: { location: '/elsewhere' } })),
      endless: reading(() => new Response(new ReadableStream({
        pull: stream => stream.enqueue(chunk),
        cancel: cancelled,
      }))),
      broken: reading(() => new Response(new ReadableStream({
        start: stream => stream.enqueue(chunk),
        pull: stream => stream.error(new Error('The source failed')),
      }))),
    },
  })],
})

function inExpress(base, ...parsers) {
  const app = express()
  for (const parser of parsers) app.use(parser)
  return app.use(base || '/', hydro.handler).use((_, response) => response.end('the app\'s own'))
}

function inKoa(...before) {
  const app = Object.assign(new Koa(), { silent: true })
  for (const middleware of [...before, hydro.koa()]) app.use(middleware)
  return app.use(context => context.body = 'the app\'s own').callback()
}

/** Mounts what follows, as koa-mount does. */
function mount(context, next) {
  context.path = context.path.slice('/v1'.length)
  return next()
}

async function listen(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  const close = () => {
    server.closeAllConnections()
    server.close()
  }
  return { port, close, fetch: (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init) }
}

const servers = [
  { name: 'fetch', streams: true, last: true },
  { name: 'node:http', listener: hydro.handler, streams: true, last: true },
  { name: 'Express', listener: inExpress(''), streams: true },
  { name: 'Express, mounted', listener: inExpress('/v1'), streams: true, base: '/v1' },
  { name: 'Express with a JSON parser', listener: inExpress('', express.json(), express.urlencoded()) },
  { name: 'Express with a raw parser', listener: inExpress('', express.raw({ type: '*/*' })) },
  { name: 'Express with a text parser', listener: inExpress('', express.text({ type: '*/*' })) },
  { name: 'Koa', listener: inKoa(), streams: true },
  { name: 'Koa with a parser, mounted', listener: inKoa(bodyParser(), mount), base: '/v1' },
]

describe.each(servers)('$name', ({ listener, streams, last, base = '' }) => {
  let server
  const call = (path, init) => listener
    ? server.fetch(base + path, init)
    : hydro.fetch(new Request(`http://localhost${path}`, init))
  const post = (body, headers = JSON_TYPE) => call('/api/books', { method: 'POST', headers, body, duplex: 'half' })

  beforeAll(async () => {
    if (listener) server = await listen(listener)
  })
  afterAll(() => server?.close())

  test('lists, with links that keep the mount path', async () => {
    const response = await call('/api/books?itemsPerPage=1#top')
    expect(response.headers.get('content-type')).toContain('application/json')
    expect(response.headers.get('link')).toContain(`<${base}/api/books?`)
    expect(await response.json()).toEqual(books)
  })

  test('decodes an id once', async () => {
    expect(await (await call('/api/books/a%2Fb%2541')).json()).toMatchObject({ id: 'a/b%41' })
  })

  test('answers HEAD with the length and no body', async () => {
    const response = await call('/api/books', { method: 'HEAD' })
    expect(Number(response.headers.get('content-length'))).toBe(Buffer.byteLength(JSON.stringify(books)))
    expect([response.status, await response.text()]).toEqual([200, ''])
  })

  test('answers a delete with an empty 204', async () => {
    const response = await call('/api/books/1', { method: 'DELETE' })
    expect([response.status, await response.text()]).toEqual([204, ''])
  })

  test('passes on a URL that is not hydro\'s, or answers 404 if nothing follows', async () => {
    const response = await call('/api/films')
    if (last) expect(await response.json()).toMatchObject({ status: 404 })
    else expect(await response.text()).toBe('the app\'s own')
  })

  test('tells a handler who is calling', async () => {
    const caller = await (await call('/api/books/caller', { headers: { 'x-tag': 'a' } })).json()
    expect(caller).toEqual({ tag: 'a', ip: listener && '127.0.0.1' })
  })

  test.each([
    ['whole', () => post('{"title":"Élan"}')],
    ['in chunks', () => post(ReadableStream.from([Buffer.from('{"title":'), Buffer.from('"Élan"}')]))],
    ['gzipped', () => post(gzipSync('{"title":"Élan"}'), { ...JSON_TYPE, 'content-encoding': 'gzip' })],
    ['in Latin-1', () => post(Buffer.from('{"title":"Élan"}', 'latin1'), { 'content-type': 'text/plain; charset=iso-8859-1' })],
  ])('reads a body sent %s', async (_, send) => {
    const response = await send()
    expect([response.status, await response.json()]).toEqual([201, { id: '2', title: 'Élan' }])
  })

  test('refuses an empty body and a form', async () => {
    expect((await post('')).status).toBe(400)
    expect((await post('title=Dune', { 'content-type': 'application/x-www-form-urlencoded' })).status).toBe(415)
  })

  test('takes a body at the limit, and refuses one byte more', async () => {
    const sized = size => JSON.stringify({ title: 'x'.repeat(size - '{"title":""}'.length) })
    expect((await post(sized(LIMIT))).status).toBe(201)
    expect(await (await post(sized(LIMIT + 1))).json()).toMatchObject({ status: 413, title: 'Payload Too Large' })
  })

  if (streams) {
    test('refuses a body that never ends, and goes on', async () => {
      const response = await post(new ReadableStream({ start: stream => stream.enqueue(chunk) }))
      expect(response.status).toBe(413)
      expect((await call('/api/books')).status).toBe(200)
    })
  }

  test('sends a Response with its status and every cookie', async () => {
    const response = await call('/api/books/export')
    expect(response.headers.getSetCookie()).toEqual(['a=1', 'b=2'])
    expect([response.status, response.headers.get('content-type'), await response.text()])
      .toEqual([202, 'text/csv', 'id\n1\n'])
    const moved = await call('/api/books/moved', { redirect: 'manual' })
    expect([moved.status, moved.headers.get('location'), await moved.text()]).toEqual([302, '/elsewhere', ''])
  })

  test.each(['GET', 'HEAD'])('stops a streamed Response that nobody reads, on %s', async (method) => {
    cancelled.mockClear()
    const response = await call('/api/books/endless', { method })
    await response.body?.cancel()
    expect(response.status).toBe(200)
    await vi.waitFor(() => expect(cancelled).toHaveBeenCalledOnce(), 10_000)
  })

  test('never passes a stream that failed for a whole answer', async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => logged.mockRestore())
    await expect(call('/api/books/broken').then(response => response.text())).rejects.toThrow()
    expect((await call('/api/books')).status).toBe(200)
  })

  if (listener && streams) {
    test('writes nothing for a client that leaves in mid-body', async () => {
      create.mockClear()
      const head = `POST ${base}/api/books HTTP/1.1\r\nhost: localhost\r\ncontent-length: 99\r\n\r\n`
      await once(connect(server.port, '127.0.0.1').end(`${head}{"title":"Dune"}`).resume(), 'close')
      expect((await call('/api/books')).status).toBe(200)
      expect(create).not.toHaveBeenCalled()
    })
  }
})

test('adds to the cookies and exposed headers of a middleware in front', async () => {
  const server = await listen(inExpress('', (_, response, next) => {
    response.set({ 'set-cookie': 'first=1', 'access-control-expose-headers': 'x-trace' })
    next()
  }))
  onTestFinished(server.close)
  expect((await server.fetch('/api/books/export')).headers.getSetCookie()).toEqual(['first=1', 'a=1', 'b=2'])
  const list = await server.fetch('/api/books', { headers: { origin: 'http://other.test' } })
  expect(list.headers.get('access-control-expose-headers')).toMatch(/^x-trace, .*x-total-count/i)
})

test('says so when a middleware in front has thrown the body away', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  const server = await listen(inExpress('', (request, _, next) => request.resume().on('end', next)))
  onTestFinished(server.close)
  expect((await server.fetch('/api/books', { method: 'POST', body: '{"title":"Dune"}' })).status).toBe(500)
  expect(logged.mock.calls.flat().join()).toContain('kept no copy')
})

describe('the handler', () => {
  async function listening(create) {
    const hydro = createHydro({ resources: [{ name: 'Book', schema: z.object({}), processor: { create } }] })
    const server = createServer(hydro.handler).listen(0, '127.0.0.1')
    onTestFinished(() => server.close())
    await once(server, 'listening')
    const post = () => fetch(`http://127.0.0.1:${server.address().port}/api/books`, { method: 'POST', body: '{}' })
    return { hydro, server, post }
  }

  test('has written its answers by the time that close() ends', async () => {
    const { hydro, server, post } = await listening(() => {
      hydro.close().then(() => server.closeAllConnections())
      return {}
    })
    expect((await post()).status).toBe(201)
  })

  test('answers while the app\'s tests fake the timers', async () => {
    const { post } = await listening(() => {
      vi.useFakeTimers({ toFake: ['setImmediate'] })
      onTestFinished(() => vi.useRealTimers())
      return {}
    })
    expect((await post()).status).toBe(201)
  })
})
