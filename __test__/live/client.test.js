import { getEventListeners } from 'node:events'
import { createClient } from '@muffe/hydro/client'
import { expect, onTestFinished, test, vi } from 'vitest'
import { attempt, ROOT } from '../support/apps.js'
import { drain, liveRequest, openBoard, soon, watch } from './support.js'

/** `through` stands between the client and hydro, for requests to `_live`. */
function connect({ hydro }, through = send => send()) {
  const sent = []
  const fetch = (url, init) => {
    const send = () => hydro.fetch(new Request(url, init))
    if (!url.endsWith('/_live')) return send()
    sent.push(JSON.parse(init.body))
    return through(send, sent.at(-1), init.signal)
  }
  return { api: createClient({ baseURL: 'http://localhost/api', fetch, headers: { 'x-user': 'a' } }), sent }
}

function listen(start) {
  const [values, errors] = [[], []]
  const stop = start(value => values.push(value), { onError: error => errors.push(error) })
  onTestFinished(stop)
  return { values, errors, stop }
}

test('lists, records and aggregates share one connection, and get what the plain calls give', async () => {
  const server = openBoard()
  const { api, sent } = connect(server)
  await server.db.tasks.create({ title: 'First', project: { org: 'a', name: 'Ours' } })
  const watched = [
    [listen((...rest) => api.tasks.watch({ include: 'project' }, ...rest)), () => api.tasks.list({ include: 'project' })],
    [listen((...rest) => api.tasks.watch({ cursor: '', itemsPerPage: 1 }, ...rest)), () => api.tasks.list({ cursor: '', itemsPerPage: 1 })],
    [listen((...rest) => api.projects.watch(1, ...rest)), () => api.projects.get(1)],
    [listen((...rest) => api.projects.watch(1, { fields: 'open' }, ...rest)), () => api.projects.get(1, { fields: 'open' })],
    [listen((...rest) => api.tasks.watchAggregate({ sum: 'points' }, ...rest)), () => api.tasks.aggregate({ sum: 'points' })],
  ]
  for (const title of ['Second', 'Third']) {
    for (const [{ values }, read] of watched) await soon(() => values.at(-1)).toEqual(await read())
    await api.tasks.create({ title, projectId: 1 })
  }
  expect(sent).toHaveLength(1)

  await api.projects.delete(1)
  await soon(() => watched[2][0].errors).toMatchObject([{ name: 'HydroError', status: 404 }])
})

test('a listener hears no answer twice, and nothing once it is stopped, which ends the stream', async () => {
  const server = openBoard(undefined, {}, { limits: { liveStreams: 2 } })
  const { api } = connect(server)
  const first = listen((...rest) => api.tags.watch({}, ...rest))
  await soon(() => first.values).toHaveLength(1)
  const second = listen((...rest) => api.tags.watch({}, ...rest))
  await soon(() => second.values).toHaveLength(1)
  first.stop()
  await api.tags.create({ name: 'red' })
  await soon(() => second.values).toHaveLength(2)
  expect(first.values).toHaveLength(1)
  second.stop()
  await Promise.all([drain(server), drain(server)])
})

test('more queries than a stream takes get another', async () => {
  const { api, sent } = connect(openBoard())
  const pages = Array.from({ length: 51 }, (_, at) => listen((...rest) => api.tags.watch({ page: at + 1 }, ...rest)))
  await soon(() => pages.every(({ values }) => values.length === 1)).toBe(true)
  expect(sent.map(({ queries }) => Object.keys(queries).length)).toEqual([50, 1])
})

test('it keeps trying while the server is away, and reports a refusal once', async () => {
  const failures = [() => Promise.reject(new TypeError('fetch failed')), ...Array(2).fill(async () => new Response('', { status: 401 }))]
  const { api } = connect(openBoard(), send => (failures.shift() ?? send)())
  const { values, errors } = listen((...rest) => api.tags.watch({}, ...rest))
  await soon(() => values).toHaveLength(1)
  expect(errors).toMatchObject([{ status: 401 }])
})

test('it polls where a stream is held back, and at once after its own write', async () => {
  const server = openBoard()
  const held = signal => new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)))
  const { api, sent } = connect(server, (send, { once }, signal) => once ? send() : held(signal))
  const { values } = listen((...rest) => api.tags.watch({}, ...rest))
  await soon(() => values).toHaveLength(1)
  await api.tags.create({ name: 'own' })
  await soon(() => values.at(-1).total).toBe(1)
  await server.db.tags.create({ name: 'another\'s' })
  await soon(() => values.at(-1).total).toBe(2)
  expect(sent.map(({ once }) => once)).toEqual([undefined, ...Array(sent.length - 1).fill(true)])
})

test('it polls a server that has no room for another stream', async () => {
  const server = openBoard(undefined, {}, { limits: { liveStreams: 1 } })
  await watch(server, ['/tags'])
  const { api, sent } = connect(server)
  const { values, errors } = listen((...rest) => api.tags.watch({}, ...rest))
  await soon(() => values).toHaveLength(1)
  expect([sent.slice(0, 2).map(({ once }) => once), errors]).toEqual([[undefined, true], []])
})

test('a stopped query leaves nothing behind, in later requests or on its signal', async () => {
  const server = openBoard()
  // Each response ends after its first answers, and the next is asked for at once.
  const { api, sent } = connect(server, async (_, { queries }) => {
    const response = await server.hydro.fetch(new Request('http://localhost/api/_live', liveRequest(queries, 'a', { once: true })))
    return new Response((await response.text()).replace(/^retry: \d+/, 'retry: 10'))
  })
  const { signal } = new AbortController()
  const stop = api.notes.watch({}, () => {}, { signal })
  const { values } = listen((...rest) => api.tags.watch({}, ...rest))
  await soon(() => values).toHaveLength(1)
  stop()
  await soon(() => sent.at(-1).queries).toEqual({ 0: '/tags' })
  expect(getEventListeners(signal, 'abort')).toEqual([])
})

test('each listener of a record gets its own copy', async () => {
  const { api } = connect(openBoard())
  await api.tags.create({ name: 'red' })
  const [first, second] = [1, 2].map(() => listen((...rest) => api.tags.watch(1, ...rest)).values)
  await soon(() => [...first, ...second]).toHaveLength(2)
  first[0].name = 'edited in a form'
  expect(second[0].name).toBe('red')
})

test('a watch of hydro.as() doesn\'t keep the process alive after close()', async () => {
  const program = `import { createHydro } from '@muffe/hydro/core'
    import { z } from 'zod'
    const resources = [{ name: 'Tag', live: true, schema: z.object({ id: z.int() }) }]
    const hydro = createHydro({ resources, database: { url: ':memory:' } })
    await new Promise(resolve => hydro.as(null).tags.watch({}, resolve))
    await hydro.close()`
  const { code, output } = await attempt(ROOT, ['--input-type=module', '--eval', program])
  expect(code, output).toBe(0)
})

test('hydro.as() watches too, and a custom operation named watch keeps its calls', async () => {
  const handler = vi.fn(() => 'subscribed')
  const { hydro, db } = openBoard(undefined, { Note: { customOperations: { watch: { handler } } } })
  const api = hydro.as({ userId: 'a' })
  const { values } = listen((...rest) => api.notes.watch({ fields: 'text' }, ...rest))
  await db.notes.create({ org: 'b', text: 'theirs' })
  await db.notes.create({ org: 'a', text: 'ours' })
  await soon(() => values.at(-1)?.items).toEqual([{ text: 'ours' }])
  expect(await api.notes.watch()).toBe('subscribed')
})
