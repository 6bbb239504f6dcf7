import { once } from 'node:events'
import { createServer } from 'node:http'
import { bodyParser } from '@koa/bodyparser'
import express from 'express'
import Koa from 'koa'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { build, BUILD_TIMEOUT, createApp, NITRO, serveOutput } from '../support/apps.js'
import { collect, liveRequest, openBoard, soon, SSE } from './support.js'

const listeners = {
  'node:http': hydro => hydro.handler,
  'Express': hydro => express().use(express.json()).use(hydro.handler),
  'Koa': hydro => new Koa().use(bodyParser()).use(hydro.koa()).callback(),
}

describe.each(Object.entries(listeners))('on %s', (_, listenerOf) => {
  async function start(options) {
    const api = openBoard(undefined, {}, options)
    const server = createServer(listenerOf(api.hydro)).listen(0, '127.0.0.1')
    await once(server, 'listening')
    onTestFinished(() => void server.close().closeAllConnections())
    return { ...api, server, url: `http://127.0.0.1:${server.address().port}/api` }
  }

  test('streams flow, and end when the server closes', async () => {
    const { db, server, url } = await start()
    const streams = [await fetch(`${url}/tags`, { headers: SSE }), await fetch(`${url}/_live`, liveRequest({ a: '/tags' }))].map(collect)
    await db.tags.create({ name: 'red' })
    await soon(() => streams.map(({ events }) => events.at(-1)?.total)).toEqual([1, 1])
    await once(server.close(), 'close')
    await soon(() => streams.map(({ hasEnded }) => hasEnded)).toEqual([true, true])
  })

  test('a client that leaves frees its stream, and nothing is logged', async () => {
    const log = vi.spyOn(console, 'error')
    onTestFinished(() => log.mockRestore())
    const { url } = await start({ limits: { liveStreams: 1 } })
    const open = async () => collect(await fetch(`${url}/tags`, { headers: SSE }))
    const first = await open()
    await soon(() => first.events).toHaveLength(1)
    await first.close()
    await soon(async () => (await open()).response.status).toBe(200)
    expect(log.mock.calls).toEqual([])
  })
})

describe('in a built Nitro app', () => {
  let output
  const resource = (name, extra = '') => `import { defineResource } from '#hydro'
    import { z } from 'zod'
    export default defineResource({ name: '${name}', schema: z.object({ id: z.int() }), live: true, ${extra} })`

  beforeAll(async () => {
    output = await build(createApp({
      'nitro.config.ts': `export default defineNitroConfig({
        compatibilityDate: '2026-01-01',
        srcDir: 'server',
        baseURL: '/app/',
        experimental: { asyncContext: true },
        modules: ['@muffe/hydro/nitro'],
        hydro: { database: { url: ':memory:' } },
      })`,
      'server/resources/memo.ts': resource('Memo'),
      'server/resources/safe.ts': resource('Safe'),
      'server/resources/door.ts': resource('Door'),
      'server/resources/film.ts': resource('Film'),
      'server/resources/wage.ts': resource('Wage', `auth: { operations: { list: { roles: ['boss'] } } },
        hooks: { afterRead: ({ result }) => Object.assign(result, { from: useEvent().context.from }) }`),
      'server/hydro.config.ts': `export default {
        auth: { provider: ({ raw }) => ({ userId: 1, roles: [raw.context.role] }), defaultAccess: 'public' },
      }`,
      'server/api/films.get.ts': 'export default defineEventHandler(() => ["own"])',
      'server/middleware/guard.ts': `let role = 'boss'
        export default defineEventHandler((event) => {
          if (event.path === '/demote') return role = 'clerk'
          if (event.path.startsWith('/api/safes') && !getHeader(event, 'x-user')) throw createError({ statusCode: 401 })
          if (event.path.startsWith('/api/doors')) return sendRedirect(event, '/login')
          if (event.path.startsWith('/api/wages')) Object.assign(event.context, { role, from: getRequestIP(event) })
        })`,
    }), NITRO)
  }, BUILD_TIMEOUT)

  const watching = async (app, paths, user) => {
    const queries = Object.fromEntries(paths.map(path => [path, `/${path}`]))
    const stream = collect(await app.fetch('/app/api/_live', liveRequest(queries, user)))
    await soon(() => paths.every(stream.latest)).toBe(true)
    return stream
  }

  test('each query passes the app\'s middleware, as its URL would', async () => {
    const app = await serveOutput(output)
    const paths = ['memos', 'safes', 'doors', 'films']
    const statuses = stream => paths.map(path => stream.latest(path).status)
    const [guest, member] = [await watching(app, paths), await watching(app, paths, 'ann')]
    expect([statuses(guest), statuses(member)]).toEqual([[200, 401, 403, 403], [200, 200, 403, 403]])
    await app.send('POST', '/app/api/safes', {}, { 'x-user': 'ann' })
    await soon(() => member.latest('safes').total).toBe(1)
    expect(guest.events).toHaveLength(4)
  })

  test('what middleware tells the auth provider is found out anew', async () => {
    const app = await serveOutput(output)
    const streams = [await watching(app, ['wages']), collect(await app.fetch('/app/api/wages', { headers: SSE }))]
    const latest = () => streams.map(({ events }) => events.at(-1))
    await app.send('POST', '/app/api/wages', {})
    await soon(() => latest().map(event => event?.body)).toEqual(Array(2).fill([{ id: 1, from: '127.0.0.1' }]))
    await app.fetch('/app/demote')
    await app.send('POST', '/app/api/wages', {})
    await soon(() => latest().map(({ status }) => status)).toEqual([403, 403])
  })

  test('open streams don\'t hold up a shutdown', async () => {
    const app = await serveOutput(output, { NITRO_SHUTDOWN_TIMEOUT: '600000' })
    const stream = await watching(app, ['memos'])
    await app.stop()
    await soon(() => stream.hasEnded).toBe(true)
    expect(app.output).not.toMatch(/error/i)
  })
})
