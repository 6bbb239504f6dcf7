import { AsyncLocalStorage } from 'node:async_hooks'
import { StatementSync } from 'node:sqlite'
import { createHydro, UnauthorizedError } from '@muffe/hydro/core'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { board, collect, drain, expectCurrent, liveRequest, openBoard, soon, SSE, watch } from './support.js'

const get = ({ hydro }, path, headers) => hydro.fetch(new Request(`http://localhost/api${path}`, { headers }))
const post = ({ hydro }, init) => hydro.fetch(new Request('http://localhost/api/_live', init))
const silenced = () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  return log
}

async function filled(url, more, options) {
  const api = openBoard(url, more, options)
  for (const org of ['a', 'b']) {
    const { id } = await api.db.projects.create({ org, name: `of ${org}` })
    const task = await api.db.tasks.create({ projectId: id, title: `${org} 1` })
    await api.db.notes.create({ org, taskId: task.id, text: org })
  }
  return api
}

describe.each(databases)('on $name', (database) => {
  test('a GET that asks for a stream is answered at once, and again after each change', async () => {
    const api = await filled(await database.create())
    const stream = collect(await get(api, '/tasks?done=false&fields=title', { ...SSE, 'x-user': 'a' }))
    expect(Object.fromEntries(stream.response.headers)).toMatchObject({
      'content-type': 'text/event-stream',
      'cache-control': 'private, no-store, no-transform',
    })
    await soon(() => stream.events).toEqual([{ status: 200, total: 1, hasMore: false, body: [{ title: 'a 1' }] }])
    await api.as('a').patch('/tasks/1', { done: true })
    await soon(() => stream.events.slice(1)).toEqual([{ status: 200, total: 0, hasMore: false, body: [] }])
  })

  test('every kind of write reaches every kind of query', async () => {
    const api = await filled(await database.create())
    const { db } = api
    const urls = [
      '/tasks?include=project,notes,tags',
      '/tasks/1',
      '/tasks?tags.name=red',
      '/tasks?sort=-project.name&itemsPerPage=1',
      '/tasks/_aggregate?groupBy=done&sum=points',
      '/projects',
      '/projects?include[tasks][limit]=1&include[tasks][sort]=-id',
      '/projects/1/tasks',
      '/tasks/1/tags',
      '/notes',
      '/tags',
    ]
    const stream = await watch(api, urls, 'a')
    const writes = [
      () => api.as('a').post('/tasks', [{ projectId: 1, title: 'x' }, { projectId: 1, title: 'y' }]),
      () => api.as('a').patch('/tasks?title=x', { points: { $inc: 2 } }),
      () => db.tags.create({ name: 'red' }),
      () => api.as('a').put('/tasks/1/tags/1'),
      () => db.tags.delete(1),
      () => api.as('a').post('/tags/1/restore'),
      () => db.projects.update(2, { org: 'a' }),
      () => db.projects.update(1, { name: 'zeta' }),
      () => db.sql`update tasks set done = ${true} where id = ${1}`,
      () => db.transaction(() => db.notes.update(2, { org: 'a' })),
      () => api.hydro.execute({ resource: 'tasks', action: 'create', params: { values: { projectId: 2, title: 'z' } } }, { auth: { userId: 'a' } }),
      () => db.projects.delete(1),
      () => db.sql`delete from projects`,
    ]
    for (const write of writes) {
      const before = stream.events.length
      await write()
      await expectCurrent(api, stream, urls, 'a')
      expect(stream.events.length, String(write)).toBeGreaterThan(before)
    }
    expect(stream.latest('/tasks/1').status).toBe(404)
  })

  test('a write that the caller can\'t see, or that is undone, sends nothing', async () => {
    const api = await filled(await database.create())
    const stream = await watch(api, ['/tasks?include=project,notes', '/projects'], 'a')
    await api.as('b').post('/tasks', { projectId: 2, title: 'theirs' })
    await api.db.projects.delete(2)
    await api.db.tasks.update(1, { secret: 'hush' })
    await api.db.transaction(async () => {
      await api.db.tasks.update(1, { title: 'undone' })
      throw new Error('No')
    }).catch(() => {})
    await drain(api)
    expect(stream.events).toHaveLength(2)
  })

  test('a write wakes only the queries that it could affect, and a burst is answered together', async () => {
    const beforeList = vi.fn()
    const api = await filled(await database.create(), { Note: { hooks: { beforeList } } })
    const stream = await watch(api, ['/notes'], 'a')
    const { id } = await api.db.notes.create({ org: 'b', text: 'theirs' })
    await api.db.notes.update(id, { text: 'still theirs' })
    await api.db.notes.delete(id)
    await api.db.projects.create({ org: 'a', name: 'no note' })
    await drain(api)
    expect(beforeList).toHaveBeenCalledTimes(1)

    await Promise.all(Array.from({ length: 60 }, () => api.db.notes.create({ org: 'a', text: 'burst' })))
    await soon(() => stream.latest('/notes').total).toBe(61)
    expect(beforeList.mock.calls.length).toBeLessThan(30)
  })

  test('a refused write leaves its transaction usable, and names the record that was taken', async () => {
    const api = openBoard(await database.create(), { Tag: { unique: ['name'], bulk: true } })
    await api.db.transaction(async (db) => {
      await db.tags.create({ name: 'red' })
      await expect(db.tags.create({ name: 'red' })).rejects.toMatchObject({ status: 409 })
      await db.tags.create({ name: 'blue' })
    })
    expect(await api.post('/tags', [{ name: 'green' }, { name: 'blue' }])).toMatchObject({ status: 409, paths: ['/1/name'] })
    expect(await api.db.tags.count()).toBe(2)
  })

  test('a table of another program: its triggers, its cascades, a view, and notify()', async () => {
    const url = await database.create()
    const trigger = database.name === 'SQLite'
      ? 'CREATE TRIGGER noted AFTER INSERT ON sales BEGIN UPDATE shops SET sold = sold + 1; END'
      : `CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN UPDATE shops SET sold = sold + 1; RETURN NEW; END $$;
         CREATE TRIGGER noted AFTER INSERT ON sales FOR EACH ROW EXECUTE FUNCTION note()`
    await database.run(url, `CREATE TABLE shops (id integer PRIMARY KEY, sold integer NOT NULL);
      CREATE TABLE sales (id integer PRIMARY KEY);
      CREATE TABLE signs (id integer PRIMARY KEY, shop integer REFERENCES shops ON DELETE CASCADE);
      CREATE VIEW totals AS SELECT id, sold FROM shops; ${trigger};
      INSERT INTO shops VALUES (1, 0); INSERT INTO signs VALUES (1, 1)`)
    const sold = z.int()
    const resources = Object.entries({ Shop: { sold }, Sale: {}, Sign: { shop: z.int().nullable() }, Total: { sold } })
      .map(([name, fields]) => ({ name, live: true, schema: z.object({ id: z.int(), ...fields }) }))
    const open = () => serve({ resources, database: { url, autoMigrate: false } })
    const refusal = await open().hydro.ready().catch(error => error.message)
    expect(refusal).toContain('Live queries need the table "_hydro_changes"')
    await database.run(url, refusal.split('Create it:')[1])

    const api = open()
    const urls = ['/shops', '/signs', '/totals']
    const stream = await watch(api, urls)
    for (const write of [
      () => api.db.sales.create({ id: 1 }),
      () => api.db.shops.update(1, { sold: 5 }),
      () => database.run(url, 'INSERT INTO signs VALUES (2, 1)').then(() => api.hydro.notify('Sign')),
      () => api.db.shops.delete(1),
    ]) {
      await write()
      await expectCurrent(api, stream, urls)
    }
    expect(stream.latest('/signs').body).toEqual([])
    await expect(api.hydro.notify('Sing')).rejects.toThrow('There is no resource "Sing"')
  })
})

test('without `live`, the header is ignored, and there is no route and no table', async () => {
  const api = serve({ resources: board().map(resource => ({ ...resource, live: false })) })
  expect(await api.get('/tags', undefined, SSE)).toMatchObject({ status: 200, body: [] })
  expect((await api.post('/_live', { queries: { a: '/tags' } })).status).toBe(404)
  expect(await api.db.sql`select name from sqlite_schema where name = '_hydro_changes'`).toEqual([])
  await expect(api.hydro.notify('Tag')).resolves.toBeUndefined()
})

test('each query of a stream has its own answer, which may be a refusal', async () => {
  const count = { method: 'GET', handler: () => 1 }
  const api = await filled(undefined, { Note: { live: false }, Tag: { customOperations: { count } } })
  const stream = await watch(api, {
    'open': '/tags',
    'closed': '/tasks',
    'wrong': '/tags?sort=nothing',
    'not "live"\n': '/notes',
    'custom': '/tags/count',
    'prefixed': '/api/tags',
    'dots': '/tags/%2e%2e',
  })
  expect(Object.fromEntries(stream.events.map(({ key, status }) => [key, status])))
    .toEqual({ 'open': 200, 'closed': 401, 'wrong': 400, 'not "live"\n': 400, 'custom': 400, 'prefixed': 400, 'dots': 400 })
  expect(stream.latest('prefixed').body.detail).toContain('without the prefix')
})

test.each([
  [{}, 'needs "queries"'],
  [{ queries: {} }, 'needs "queries"'],
  [{ queries: ['/tags'] }, 'needs "queries"'],
  [{ queries: { a: 1 } }, 'The query "a" must be a URL'],
  [{ queries: { a: '/tags' }, once: 'yes' }, '"once" must be true or false'],
  [{ queries: { ['k'.repeat(201)]: '/tags' } }, '200 bytes'],
  [{ queries: { a: '/tags', b: '/tags', c: '/tags' } }, '2 queries at most'],
])('a bad request for a stream is a 400: %j', async (body, detail) => {
  const answer = await openBoard(undefined, {}, { limits: { liveQueries: 2 } }).post('/_live', body)
  expect([answer.status, answer.body.detail]).toEqual([400, expect.stringContaining(detail)])
})

test('streams are limited, a closed one frees its place, and a poll takes none', async () => {
  const api = openBoard(undefined, {}, { limits: { liveStreams: 1 } })
  const first = await watch(api, ['/tags'])
  const refused = await post(api, liveRequest({ a: '/tags' }))
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '1'])
  expect(await (await post(api, liveRequest({ a: '/tags' }, undefined, { once: true }))).text())
    .toBe('retry: 5000\n\nevent: result\ndata: {"key":"a","status":200,"total":0,"hasMore":false,"body":[]}\n\n')
  await first.close()
  await watch(api, ['/tags'])
})

test('the answers of one stream are limited together', async () => {
  const api = openBoard(undefined, {}, { limits: { answerBytes: 50_000 } })
  await api.db.tags.create({ name: 'x'.repeat(20_000) })
  const { events } = await watch(api, { a: '/tags', b: '/tags', c: '/tags' })
  expect(events.map(({ status }) => status).sort()).toEqual([200, 200, 400])
  expect(events.find(({ status }) => status === 400).body.detail).toContain('in all (limits.answerBytes)')
})

test('a slow reader gets only the latest answer', async () => {
  const api = openBoard()
  const { id } = await api.db.tags.create({ name: '0' })
  const unread = await get(api, `/tags/${id}`, SSE)
  const eager = await watch(api, { tag: `/tags/${id}` })
  for (const name of ['1', '2', '3']) {
    await api.db.tags.update(id, { name })
    await soon(() => eager.latest('tag').body.name).toBe(name)
  }
  await drain(api)
  const late = collect(unread)
  await soon(() => late.events.map(({ body }) => body.name)).toEqual(['3'])
})

test('a stream has heartbeats, and ends after five minutes or at close()', async () => {
  vi.useFakeTimers({ toFake: ['Date'] })
  onTestFinished(() => vi.useRealTimers())
  const api = openBoard()
  const stream = await watch(api, ['/tags'])
  vi.setSystemTime(Date.now() + 16_000)
  await soon(() => stream.text).toContain('\n\n:\n\n')
  expect(stream.hasEnded).toBe(false)
  vi.setSystemTime(Date.now() + 5 * 60_000)
  await soon(() => stream.hasEnded).toBe(true)

  const last = await watch(api, ['/tags'])
  await api.hydro.close()
  await soon(() => last.hasEnded).toBe(true)
})

describe('the caller', () => {
  const user = { name: 'User', schema: z.object({ id: z.string(), role: z.string(), seen: z.int().default(0) }), live: true }
  const report = { name: 'Report', schema: z.object({ id: z.int() }), live: true, auth: { default: { roles: ['boss'] } } }

  test('who loses a role gets the refusal, and no more data', async () => {
    const provider = async ({ headers }) => {
      const found = await api.db.users.get(headers.get('x-user'))
      if (!found) throw new UnauthorizedError()
      await api.db.users.update(found.id, { seen: { $inc: 1 } })
      return { userId: found.id, roles: [found.role] }
    }
    const api = serve({ resources: [user, report], auth: { provider } })
    for (const id of ['ann', 'bob']) await api.db.users.create({ id, role: 'boss' })
    const [ann, bob] = [await watch(api, ['/reports'], 'ann'), await watch(api, ['/reports'], 'bob')]
    await api.db.users.update('ann', { role: 'clerk' })
    await soon(() => ann.latest('/reports').status).toBe(403)
    await api.db.reports.create({})
    await soon(() => bob.latest('/reports').total).toBe(1)
    await api.db.users.delete('ann')
    await soon(() => ann.events.map(({ status }) => status)).toEqual([200, 403, 401])
    // The provider's own write doesn't set its query off again and again.
    expect((await api.db.users.get('bob')).seen).toBeLessThan(5)
  })

  test('shares an answer with others only if nothing could tell them apart', async () => {
    const tenant = new AsyncLocalStorage()
    let reads = 0
    const schema = z.object({ id: z.int(), tenant: z.string(), pay: z.int().default(1) })
    const api = serve({
      auth: { provider: headerAuth, defaultAccess: 'public' },
      resources: [
        { name: 'Wage', schema, live: true, auth: { fields: { pay: { read: { roles: ['boss'] } } } } },
        { name: 'Memo', schema, live: true, auth: { scope: () => ({ tenant: tenant.getStore() }) } },
      ],
    })
    const callers = ['a:boss', 'b:boss', 'c:clerk', 'd:clerk', undefined]
    const streams = await Promise.all(callers.map(caller => tenant.run(caller ?? 'none', () => watch(api, ['/wages', '/memos'], caller))))
    const spies = ['all', 'iterate'].map(name => vi.spyOn(StatementSync.prototype, name))
    onTestFinished(() => spies.forEach(spy => spy.mockRestore()))
    await tenant.run('a:boss', () => api.db.wages.create({ tenant: 'x' }))
    await soon(() => streams.map(stream => stream.latest('/wages').body[0]?.pay ?? stream.latest('/wages').total * 10))
      .toEqual([1, 1, 10, 10, 10])
    for (const spy of spies) reads += spy.mock.contexts.filter(({ sourceSQL }) => /^SELECT.*FROM "wages"/s.test(sourceSQL)).length
    expect(reads).toBe(3)

    await tenant.run('a:boss', () => api.db.sql`insert into memos (tenant, pay) values ('a:boss', 1), ('c:clerk', 2)`)
    await soon(() => streams.map(stream => stream.latest('/memos').body.map(({ pay }) => pay))).toEqual([[1], [], [2], [], []])
  })
})

describe('the app\'s code', () => {
  test('sees ctx.live when it answers again, and may not write then', async () => {
    const log = silenced()
    const counting = guard => ({
      async afterRead({ db, live, result }) {
        if (!(guard && live)) await db.tasks.update(result.id, { points: { $inc: 1 } })
      },
    })
    const guarded = await filled(undefined, { Task: { hooks: counting(true), aggregate: false } })
    const stream = await watch(guarded, ['/tasks/1'], 'a')
    await soon(() => stream.latest('/tasks/1').body.points).toBe(2)
    await drain(guarded)
    expect((await guarded.db.tasks.get(1)).points).toBe(2)

    const careless = await filled(undefined, { Task: { hooks: counting(false), aggregate: false } })
    const failing = await watch(careless, ['/tasks/1'], 'a')
    await soon(() => failing.latest('/tasks/1').status).toBe(500)
    expect(log.mock.calls.join()).toContain('Skip the write when ctx.live is true')
    expect((await careless.db.tasks.get(1)).points).toBe(2)
  })

  test('has its reads watched, by db, db.sql and ctx.api', async () => {
    const afterRead = async ({ db, api, result }) => Object.assign(result, {
      notes: await db.notes.count(),
      tasks: (await db.sql`select count(*) as n from (select replace(title, 'a', 'b') from "tasks")`)[0].n,
      projects: (await api.projects.list()).total,
    })
    const api = await filled(undefined, { Tag: { hooks: { afterRead } } })
    await api.db.tags.create({ name: 'red' })
    const stream = await watch(api, ['/tags/1'], 'a')
    const writes = {
      notes: [{ org: 'b', text: '' }, 3],
      tasks: [{ projectId: 2, title: '' }, 3],
      projects: [{ org: 'a', name: '' }, 2],
    }
    for (const [path, [data, count]] of Object.entries(writes)) {
      await api.db[path].create(data)
      await soon(() => stream.latest('/tags/1').body[path]).toBe(count)
    }
  })

  test('is tried again after a failure, with no write', async () => {
    silenced()
    const beforeList = vi.fn().mockRejectedValueOnce(new Error('Down'))
    const stream = await watch(openBoard(undefined, { Tag: { hooks: { beforeList } } }), ['/tags'])
    await soon(() => stream.events.map(({ status }) => status)).toEqual([500, 200])
  })

  test('may be a provider, in an app with no store', async () => {
    const items = []
    const api = serve({
      resources: [{
        name: 'Item',
        live: true,
        schema: z.object({ id: z.string() }),
        provider: { list: () => [...items] },
        processor: { create: ({ input }) => items[items.push(input) - 1] },
        customOperations: { clear: { handler: () => void items.splice(0) } },
      }],
    })
    const stream = await watch(api, ['/items'])
    const writes = [() => api.post('/items', { id: 'a' }), () => api.post('/items/clear'), () => {
      items.push({ id: 'b' })
      return api.hydro.notify('items')
    }]
    for (const write of writes) {
      await write()
      await expectCurrent(api, stream, ['/items'])
    }
    expect(stream.events).toHaveLength(4)
  })
})

test('`live` needs something to read', () => {
  expect(() => createHydro({ resources: [{ ...board()[3], endpoints: { list: false, get: false } }] }))
    .toThrow('Resource "Tag", key "live": a live query is a list or a get')
})

test('OpenAPI has the streams', async () => {
  const { body: { paths } } = await openBoard(undefined, { Note: { live: false } }).get('/_openapi.json')
  const types = (path, method = 'get') => Object.keys(paths[`/api${path}`][method].responses[200].content)
  expect([types('/tasks'), types('/tasks/{id}'), types('/tasks/_aggregate')]).toEqual(Array(3).fill(['application/json', 'text/event-stream']))
  expect([types('/notes'), types('/tasks/{id}', 'patch'), types('/_live', 'post')])
    .toEqual([['application/json'], ['application/json'], ['text/event-stream']])
})
