// Behind a proxy that strips a path, the URLs that hydro writes lead back through that proxy.
import { once } from 'node:events'
import express from 'express'
import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'

const resources = [
  { name: 'Shelf', schema: z.object({ id: z.int() }) },
  {
    name: 'Book',
    schema: z.object({ id: z.int(), shelfId: z.int().optional() }),
    relationships: { shelf: { kind: 'belongsTo', target: 'Shelf', foreignKey: 'shelfId', writable: { create: 'reference' } } },
  },
]

/** Gives a `fetch` that reaches hydro only by way of `/v1`. */
async function behindProxy(mount, options) {
  const { hydro } = serve({ resources, publicPath: 'v1/', ...options })
  const server = express().use(mount || '/', hydro.handler).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return (url, body) => {
    expect(url).toMatch(/^\/v1\//)
    const init = body && { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) }
    return fetch(`http://127.0.0.1:${server.address().port}${url.slice('/v1'.length)}`, init)
  }
}

test.each([['', '/api'], ['/shop', '/api'], ['', '']])('mounted at %j, with the prefix %j', async (mount, prefix) => {
  const send = await behindProxy(mount, { prefix })
  const root = `/v1${mount}${prefix}`

  const shelf = (await send(`${root}/shelves`, {})).headers.get('location')
  expect(shelf).toBe(`${root}/shelves/1`)
  for (const id of [1, 2]) expect(await (await send(`${root}/books`, { shelf })).json()).toEqual({ id, shelfId: 1 })

  for (const list of ['books?', 'books?cursor=&']) {
    const link = (await send(`${root}/${list}itemsPerPage=1`)).headers.get('link')
    expect(await (await send(/<([^>]+)>; rel="next"/.exec(link)[1])).json()).toMatchObject([{ id: 2 }])
  }

  for (const [path, body] of [['/books/9'], ['/books?page=x'], ['/books/1', {}]]) {
    expect((await (await send(root + path, body)).json()).instance).toBe(root + path)
  }

  expect((await (await send(`${root}/_openapi.json`)).json()).servers).toEqual([{ url: `/v1${mount}` }])
  const urls = (await (await send(`${root}/_docs`)).text()).match(/\/[^"&\s]*\/_(?:openapi|docs)[^"&\s]*/g)
  expect(urls.length).toBeGreaterThan(1)
  for (const url of urls) expect((await send(url)).status).toBe(200)
})

test('hydro serves the path without it, and the app sees the URL as it arrived', async () => {
  const urls = []
  const api = serve({ resources, publicPath: '/v1', middlewares: ctx => void urls.push(ctx.request.url) })
  expect((await api.get('/books')).status).toBe(200)
  expect((await api.get('/nothing')).body.instance).toBe('/v1/api/nothing')
  expect(urls).toEqual(['/api/books'])
})

test.each(['https://example.com/v1', '//example.com:80', '/v1?x', '/:tenant', 1])('%j stops start-up', (publicPath) => {
  expect(() => serve({ publicPath })).toThrow('key "publicPath"')
})
