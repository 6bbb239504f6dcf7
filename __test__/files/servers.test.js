// Files over real connections, and through the client.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { bodyParser } from '@koa/bodyparser'
import { createClient } from '@muffe/hydro/client'
import { Validator } from '@seriousme/openapi-schema-validator'
import express from 'express'
import Koa from 'koa'
import { describe, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { book, formWith, png, serveFiles } from './support.js'

const servers = [
  { name: 'node:http', base: '', listener: hydro => hydro.handler },
  { name: 'Express', base: '/v1', parses: true, listener: hydro => express().use(express.json(), express.urlencoded()).use('/v1', hydro.handler) },
  { name: 'Express with a raw parser', base: '', listener: hydro => express().use(express.raw({ type: '*/*', limit: '1mb' }), hydro.handler) },
  { name: 'Koa', base: '', parses: true, listener: hydro => new Koa().use(bodyParser()).use(hydro.koa()).callback() },
]

async function start({ listener, base }, more) {
  const api = serveFiles({ resources: [book(more)] })
  await api.db.create('Book', { id: 'b' })
  const server = createServer(listener(api.hydro)).listen(0, '127.0.0.1')
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const origin = `http://127.0.0.1:${server.address().port}`
  return { api, origin, url: `${origin}${base}/api/books/b`, books: createClient({ baseURL: `${origin}${base}/api` }).books }
}

describe.each(servers)('$name', (server) => {
  test('takes bytes and forms, and sends files whole or in part', async () => {
    const { origin, url, books } = await start(server)
    const [bytes, progress] = [randomBytes(300_000), []]
    const file = new File([bytes], 'a b&c.json', { type: 'application/json' })
    const { attachment } = await books.upload('b', 'attachment', file, { onProgress: each => progress.push(each) })
    expect([attachment.name, progress]).toEqual(['a b&c.json', [0, 300_000].map(loaded => ({ loaded, total: 300_000 }))])
    const get = init => fetch(origin + attachment.url, init)
    expect(Buffer.from(await (await get()).arrayBuffer()).equals(bytes)).toBe(true)
    const part = await get({ headers: { range: 'bytes=5-9' } })
    expect([part.status, Buffer.from(await part.arrayBuffer())]).toEqual([206, bytes.subarray(5, 10)])
    const { headers } = await get({ method: 'HEAD' })
    expect([headers.get('content-length'), headers.get('content-type')]).toEqual(['300000', attachment.type])
    expect((await get({ headers: { 'if-none-match': headers.get('etag') } })).status).toBe(304)

    expect((await fetch(`${url}/cover`, { method: 'PUT', body: formWith([png(), 'a.png']) })).status).toBe(200)
    await expect(books.upload('b', 'cover', png('x'.repeat(1000)))).rejects.toMatchObject({ status: 413 })
    expect(await books.removeFile('b', 'attachment')).toEqual({ id: 'b', title: 'Emma', cover: expect.objectContaining({ name: 'a.png' }) })
  })

  test('never stores what a parser made of a file', async () => {
    const { url } = await start(server)
    const { status } = await fetch(`${url}/attachment`, { method: 'PUT', body: '{ "a": 1.0 }', headers: { 'content-type': 'application/json' } })
    expect(status).toBe(server.parses ? 415 : 200)
    if (!server.parses) expect(await (await fetch(`${url}/attachment`)).text()).toBe('{ "a": 1.0 }')
  })
})

test('an upload is refused before its end, and one that is cut off stores nothing', async () => {
  const { api, url } = await start(servers[0])
  const open = () => request(`${url}/cover`, { method: 'PUT' }).on('error', () => {})
  const [endless, cut] = [open(), open()]
  await new Promise(resolve => cut.write(png(), resolve))
  endless.write(png('x'.repeat(2000)))
  expect((await once(endless, 'response'))[0].statusCode).toBe(413)
  for (const each of [endless, cut]) each.destroy()
  await api.hydro.close()
  expect(await api.stored()).toEqual([])
})

test('the app\'s own operations named upload and removeFile keep their calls', async () => {
  const echo = { scope: 'item', input: z.string(), handler: ({ operation, input }) => ({ operation, input }) }
  const { books } = await start(servers[0], { customOperations: { upload: echo, removeFile: echo } })
  for (const operation of ['upload', 'removeFile']) expect(await books[operation]('b', 'cover')).toEqual({ operation, input: 'cover' })
  expect((await books.upload('b', 'cover', png(), { name: 'a.png' })).cover.name).toBe('a.png')
})

test('OpenAPI has the routes, and the file in the record', async () => {
  const document = (await serveFiles({ resources: [book()] }).get('/_openapi.json')).body
  expect(await new Validator().validate(document)).toEqual({ valid: true })
  const { paths, components } = document
  const { get, put, delete: remove } = paths['/api/books/{id}/cover']
  expect([get, put, remove].map(({ operationId }) => operationId)).toEqual(['downloadCoverOfBook', 'uploadCoverOfBook', 'removeCoverOfBook'])
  expect(Object.keys(put.requestBody.content)).toEqual(['application/octet-stream', 'multipart/form-data'])
  expect(Object.keys(put.responses)).toEqual(expect.arrayContaining(['200', '413', '415']))
  const holders = Object.entries(components.schemas).filter(([, { properties }]) => properties?.cover?.$ref?.endsWith('/StoredFile'))
  expect(holders.map(([name, { properties }]) => [name, properties.cover.readOnly])).toEqual([['Book', true]])
})
