// `hydro.as()` and `ctx.api`.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient } from '@muffe/hydro/client'
import { defineResource, ForbiddenError, NotFoundError, ValidationError } from '@muffe/hydro/core'
import express from 'express'
import { createApp, defineEventHandler, toNodeListener } from 'h3'
import Koa from 'koa'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { ann, idsOf, openDesk, staff } from './desk.js'

const outcome = promise =>
  promise.catch(({ status, detail, fieldErrors }) => ({ status, detail, fieldErrors }))

describe.each(databases)('on $name', (database) => {
  test.each([[null, ''], [ann, 'ann'], [staff, 'sam:staff']])('as(%o) gets what the client gets over HTTP', async (auth, user) => {
    const customOperations = {
      echo: { method: 'GET', path: 'say', input: z.object({ n: z.int() }), handler: ({ input }) => input },
      touch: { loadEntity: true, handler: ({ entity }) => entity },
    }
    const inside = await openDesk(database, { customOperations })
    const outside = await openDesk(database, { customOperations })
    const overHttp = createClient({
      baseURL: 'http://localhost/api',
      headers: { 'x-user': user },
      fetch: (url, init) => outside.hydro.fetch(new Request(url, init)),
      operations: { tickets: { echo: { method: 'GET', path: 'say' } } },
    })
    const calls = [
      api => api.tickets.list({ where: { noteCount: { $gt: 0 } }, include: { notes: { limit: 1 } } }),
      api => api.tickets.list({ itemsPerPage: 2, page: 2 }),
      api => api.tickets.list({ where: { secret: 's1' } }),
      api => api.tickets.list({ where: { subject: Array.from({ length: 900 }, (_, n) => `Ticket ${n}`) }, fields: ['id'] }),
      api => Array.fromAsync(api.tickets.iterate({ itemsPerPage: 4, sort: '-value' })),
      api => Array.fromAsync(api.tickets.iterate({ itemsPerPage: 4, sort: 'noteCount' })),
      api => api.tickets.get(2, { include: 'tags' }),
      api => api.tickets.aggregate({ groupBy: 'state', max: 'due' }),
      api => api.tickets.create({ subject: '', ownerId: 'ann' }),
      api => api.tickets.create({ subject: 'Mine', ownerId: 'bob' }),
      api => api.tickets.update(1, { place: { city: 'Bern' } }, { merge: true }),
      api => api.tickets.update(1, { urgent: false }, { ifMatch: '"stale"' }),
      api => api.tickets.withETag.get(1).then(({ etag }) => api.tickets.withETag.get(1, { ifNoneMatch: etag })),
      api => api.tickets.upsert(40, { subject: 'Put', ownerId: 'ann' }),
      api => api.tickets.updateMany({ where: { state: 'new' } }, { value: { $inc: 1 } }),
      api => api.tickets.echo({ n: 3 }),
      api => api.tickets.touch(3),
      api => api.tickets.delete(3),
      api => api.tickets.list(),
    ]
    for (const call of calls) {
      expect(await outcome(call(inside.hydro.as(auth))), String(call)).toEqual(await outcome(call(overHttp)))
    }
  })

  test('calls join a transaction, and a failed one leaves it usable', async () => {
    const committed = []
    const afterCommit = ({ result }) => committed.push(result?.subject)
    const { hydro, db } = await openDesk(database, { hooks: { afterCommit } })
    committed.length = 0
    const api = hydro.as(ann)
    await expect(db.transaction(async () => {
      const { id } = await api.tickets.create({ subject: 'Undone', ownerId: 'ann' })
      expect(await api.tickets.get(id)).toMatchObject({ subject: 'Undone' })
      throw new Error('Stop')
    })).rejects.toThrow('Stop')
    await db.transaction(async () => {
      await expect(api.tickets.create({ subject: 'Not mine', ownerId: 'bob' })).rejects.toThrow(ForbiddenError)
      await Promise.all(['A', 'B'].map(subject => api.tickets.create({ subject, ownerId: 'ann' })))
      expect(committed).toEqual([])
    })
    expect([await db.tickets.count(), committed.sort()]).toEqual([14, ['A', 'B']])
  })

  test('ctx.api acts for each of many overlapping callers, and fails with the write that called it', async () => {
    const afterCreate = async ({ api, result, auth }) => {
      await sleep(1)
      await api.notes.create({ ticketId: result.id, text: auth.userId, internal: result.urgent })
    }
    const api = await openDesk(database, { hooks: { afterCreate } })
    const users = Array.from({ length: 20 }, (_, n) => `user${n}`)
    const answers = await Promise.all(users.map((user, n) =>
      api.as(user).post('/tickets', { subject: 'Help', ownerId: user, urgent: n % 2 === 1 })))
    expect(answers.map(({ status }) => status)).toEqual(users.map((_, n) => n % 2 ? 403 : 201))
    const { items } = await api.db.tickets.list({ where: { subject: 'Help' }, include: 'notes' })
    expect(items.map(({ ownerId, notes }) => notes.map(note => note.text === ownerId))).toEqual(Array(10).fill([true]))
  })
})

test('an error is the server\'s own, with the client\'s fieldErrors and a stack', async () => {
  const { hydro } = await openDesk()
  const error = await hydro.as(ann).tickets.create({ subject: '', ownerId: 'ann' }).catch(error => error)
  expect(error).toBeInstanceOf(ValidationError)
  expect([Object.keys(error.fieldErrors), error.stack]).toEqual([['subject'], expect.stringContaining('client.test.js')])
  await expect(hydro.as(ann).tickets.get(2)).rejects.toThrow(NotFoundError)
})

test.each([
  [hydro => hydro.as(undefined), 'It got undefined'],
  [hydro => hydro.as('ann'), 'It got string'],
  [hydro => hydro.as({ id: 'ann' }), 'an object with no "userId"'],
  [hydro => hydro.as(ann).tikets.list(), 'The resources are at: tickets, notes'],
  [hydro => hydro.as(ann).tickets.close(1), 'POST /tickets/1/close. The resource has no such operation'],
  [hydro => hydro.as(ann).tickets.list({ signal: AbortSignal.abort() }), 'aborted'],
])('%s throws', async (call, message) => {
  const { hydro } = await openDesk()
  await expect(async () => call(hydro)).rejects.toThrow(message)
})

test('it works where only the action dialect is served, under any prefix', async () => {
  const { hydro } = await openDesk(undefined, {}, { dialects: ['actions'], prefix: '/v2' })
  expect(idsOf(await hydro.as(ann).tickets.list({ where: { state: 'new' } }))).toEqual([3, 9])
  expect((await hydro.fetch(new Request('http://localhost/v2/tickets/_aggregate'))).headers.get('content-type')).not.toContain('problem')
})

describe('as(request) identifies the sender, and hands on their headers and address', () => {
  const whoAmI = {
    handler: ({ auth, request }) => ({
      user: auth.userId,
      ip: request.ip,
      line: `${request.method} ${request.url}`,
      headers: ['x-tenant', 'if-match', 'content-encoding'].map(name => request.headers.get(name)),
      isSame: request.raw.mark,
    }),
  }
  const ask = (hydro, raw) => hydro.as(Object.assign(raw, { mark: true })).tickets.whoAmI()
  const headers = { 'x-user': 'ann', 'x-tenant': 'acme', 'if-match': '"a"', 'content-encoding': 'identity' }
  const expected = { user: 'ann', line: 'POST /api/tickets/whoAmI', headers: ['acme', null, null], isSame: true }

  test.each(Object.entries({
    h3: hydro => toNodeListener(createApp().use(defineEventHandler(event => ask(hydro, event)))),
    express: hydro => express().use(async (request, response) => response.json(await ask(hydro, request))),
    koa: hydro => new Koa().use(async context => void (context.body = await ask(hydro, context))).callback(),
  }))('in %s', async (_, listenerFor) => {
    const { hydro } = await openDesk(undefined, { customOperations: { whoAmI } })
    const server = createServer(listenerFor(hydro)).listen(0, '127.0.0.1')
    onTestFinished(() => server.close())
    await once(server, 'listening')
    const response = await fetch(`http://127.0.0.1:${server.address().port}/page`, { headers })
    expect(await response.json()).toEqual({ ...expected, ip: '127.0.0.1' })
  })

  test('of a Request, once for all its calls', async () => {
    const provider = vi.fn(headerAuth).mockRejectedValueOnce(new Error('Down'))
    const { hydro } = await openDesk(undefined, { customOperations: { whoAmI } }, { auth: { provider } })
    const api = hydro.as(Object.assign(new Request('http://localhost/page', { headers }), { mark: true }))
    await expect(api.tickets.whoAmI()).rejects.toThrow('Down')
    expect(await Promise.all([api.tickets.whoAmI(), api.tickets.whoAmI()])).toEqual([expected, expected])
    expect(provider).toHaveBeenCalledTimes(2)
  })
})

test('the headers of a call can\'t change whom it acts for', async () => {
  const { hydro } = await openDesk()
  await expect(hydro.as(null).tickets.list({ headers: { 'x-user': 'sam:staff' } })).rejects.toMatchObject({ status: 401 })
})

test('an answer that used ctx.api is private, and follows a caller that middleware has set', async () => {
  const summary = defineResource({
    name: 'Summary',
    middlewares: (ctx) => {
      if (ctx.action.params.as) ctx.auth = staff
    },
    auth: { default: 'public' },
    provider: { list: async ({ api }) => [{ id: (await api.tickets.list()).total }] },
  })
  const api = await openDesk()
  api.hydro.define(summary)
  expect(await api.as('ann').get('/summaries')).toMatchObject({ body: [{ id: 6 }], headers: { 'cache-control': 'private' } })
  expect((await api.get('/summaries?as=staff')).body).toEqual([{ id: 12 }])
})

test('a rule that calls its own operation ends in an error that says so', async () => {
  const hasTickets = async ({ api }) => (await api.tickets.list()).total > 0
  const { hydro } = await openDesk(undefined, { auth: { default: hasTickets } })
  await expect(hydro.as(ann).tickets.list()).rejects.toThrow('nested 32 deep, at /tickets')
})

test('a call that schedules the next may go on for ever', async () => {
  const { promise, resolve, reject } = Promise.withResolvers()
  const tick = {
    input: z.object({ left: z.int() }),
    handler: ({ api, input: { left } }) =>
      left === 0 ? resolve('done') : void setTimeout(() => api.tickets.tick({ left: left - 1 }).catch(reject), 2),
  }
  const { hydro } = await openDesk(undefined, { customOperations: { tick } })
  await hydro.as(ann).tickets.tick({ left: 40 })
  expect(await promise).toBe('done')
})

test('a provider\'s operation that holds its record can write it through ctx.api', async () => {
  const counter = { id: '1', n: 0 }
  const api = serve({
    resources: [defineResource({
      name: 'Counter',
      schema: z.object({ id: z.string(), n: z.int() }),
      provider: { get: async () => sleep(1, { ...counter }) },
      processor: { update: ({ input }) => Object.assign(counter, input), transaction: (_, run) => run() },
      customOperations: {
        twice: {
          loadEntity: true,
          transaction: true,
          handler: ({ api }) => Promise.all([1, 2].map(() => api.counters.update('1', { n: { $inc: 1 } }))),
        },
      },
    })],
  })
  await Promise.all([1, 2, 3].map(() => api.post('/counters/1/twice')))
  expect(counter.n).toBe(6)
})

test('an app that keeps something of its own in ctx.api finds it again', async () => {
  const seen = []
  const api = await openDesk(undefined, {
    middlewares: (ctx) => {
      ctx.api = 'mine'
    },
    aggregate: false,
    hooks: { afterRead: ctx => seen.push({ ...ctx }.api) },
  })
  expect([(await api.as('ann').get('/tickets/1')).status, seen]).toEqual([200, ['mine']])
})
