// Two instances on one database. For a longer search: SEED=7 STEPS=1000 npx vitest run __test__/live/instances.test.js
import { setTimeout as sleep } from 'node:timers/promises'
import { createClient } from '@muffe/hydro/client'
import * as fc from 'fast-check'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { postgres, sqlite } from '../support/databases.js'
import { pooled } from '../support/pooler.js'
import { collect, drain, expectCurrent, openBoard, soon, watch } from './support.js'

const setUps = [
  { name: 'SQLite', create: sqlite.create },
  { name: 'PostgreSQL', create: postgres.create },
  { name: 'PostgreSQL behind a pooler', create: async () => pooled(await postgres.create()) },
]

async function twoInstances(url) {
  const instances = [openBoard(url), openBoard(url)]
  await Promise.all(instances.map(({ hydro }) => hydro.ready()))
  return instances
}

const QUERIES = [
  ['tasks', { where: { done: false }, sort: '-points', itemsPerPage: 4, include: ['project', 'tags'] }],
  ['tasks', { where: { 'tags.name': 'tag 1' } }],
  ['tasks', { where: { projectId: 2 }, include: { notes: { limit: 1, sort: '-id' } } }],
  ['projects', {}],
  ['notes', { include: 'task' }],
]

const id = max => fc.integer({ min: 1, max })
const org = fc.constantFrom('a', 'b')
const step = (what, values) => fc.record(values).map(chosen => context => what(context, chosen))
/** Project 1 is of the organisation `c`, which no step touches. */
const project = fc.integer({ min: 2, max: 7 })
const task = fc.integer({ min: 2, max: 20 })
const steps = fc.oneof(
  step(({ db }, { org }) => db.projects.create({ org, name: org }), { org }),
  step(({ db }, { project, org }) => db.projects.update(project, { org }), { project, org }),
  { weight: 4, arbitrary: step(({ db }, { project }) => db.tasks.create({ projectId: project, title: 'new' }), { project }) },
  step(({ as }, { org, task }) => as(org).patch(`/tasks/${task}`, { done: true }), { org, task }),
  step(({ as }, { org }) => as(org).patch('/tasks?done=false', { points: { $inc: 1 } }), { org }),
  step(({ db }, { task, project }) => db.tasks.update(task, { projectId: project }), { task, project }),
  step(({ db }, { task, tags }) => db.tasks.update(task, { tags }), { task, tags: fc.uniqueArray(id(2)) }),
  step(({ db }, { org, task }) => db.notes.create({ org, taskId: task, text: org }), { org, task }),
  step(({ as }, { org, task }) => as(org).delete(`/tasks/${task}`), { org, task }),
  step(({ db }, { project }) => db.projects.delete(project), { project: fc.integer({ min: 4, max: 7 }) }),
  step(({ connections }, { at }) => connections.at(-1 - at % connections.length).drop(), { at: id(3) }),
)

describe.each(setUps)('on $name', ({ create }) => {
  test('each watcher ends on what a GET gives, and hears nothing of what it can\'t see', { timeout: 120_000 }, async () => {
    const instances = await twoInstances(await create())
    const { db } = instances[0]
    for (const org of ['c', 'a', 'b']) await db.tasks.create({ title: org, project: { org, name: org } })
    for (const name of ['tag 1', 'tag 2']) await db.tags.create({ name })

    const connections = []
    const watchers = ['a', 'b', 'c'].flatMap((user) => {
      const fetch = async (url, init) => {
        const response = await instances[connections.length % 2].hydro.fetch(new Request(url, init))
        if (!url.endsWith('/_live')) return response
        const dropping = new AbortController()
        const [seen, passed] = response.body.pipeThrough(new TransformStream(), dropping).tee()
        connections.push({ user, stream: collect(new Response(seen)), drop: () => dropping.abort() })
        return new Response(passed, response)
      }
      const api = createClient({ baseURL: 'http://localhost/api', fetch, headers: { 'x-user': user } })
      return QUERIES.map(([path, query]) => {
        const watcher = { list: () => api[path].list(query) }
        onTestFinished(api[path].watch(query, page => watcher.page = page))
        return watcher
      })
    })
    await soon(() => watchers.every(({ page }) => page)).toBe(true)

    const options = { seed: Number(process.env.SEED ?? 20), numRuns: Number(process.env.STEPS ?? 150), unbiased: true }
    const all = await fc.sample(steps, options)
    while (all.length > 0) {
      for (let round = 0; round < 8; round++) {
        const running = all.splice(0, 4).map(async (run, at) => run({ ...instances[at % 2], connections }))
        for (const { reason } of await Promise.allSettled(running)) {
          if (reason) expect([404, 409, 422, 503], reason.stack).toContain(reason.status)
        }
        await sleep(5)
      }
      for (const watcher of watchers) await soon(() => watcher.page).toEqual(await watcher.list())
    }

    expect(connections.length).toBeGreaterThan(3)
    for (const { user, stream } of connections) {
      for (const key of QUERIES.keys()) {
        const told = stream.of(String(key)).map(event => JSON.stringify(event))
        expect(told.filter((text, at) => text === told[at - 1])).toEqual([])
        if (user === 'c') expect(told.length).toBeLessThan(2)
      }
      expect(stream.text).not.toMatch(new RegExp(`"org":"[^${user}]"`))
    }
  })

  test('another instance\'s write wakes only the queries that it could affect', async () => {
    const url = await create()
    const beforeList = vi.fn()
    const [writer, watcher] = [openBoard(url), openBoard(url, { Note: { hooks: { beforeList } } })]
    const stream = await watch(watcher, ['/notes'], 'a')
    await writer.db.notes.create({ org: 'b', text: 'theirs' })
    await drain(writer, watcher)
    expect(beforeList).toHaveBeenCalledTimes(1)
    await writer.db.notes.create({ org: 'A ', text: 'theirs too' })
    await writer.db.notes.create({ org: 'a', text: 'ours' })
    await soon(() => stream.latest('/notes').body.map(({ text }) => text)).toEqual(['ours'])
    expect(JSON.stringify(await writer.db.sql`select * from _hydro_changes`)).not.toContain('theirs')
  })
})

test('a transaction that commits after a later one is still noticed', async () => {
  const url = await postgres.create()
  const [writer, watcher] = await twoInstances(url)
  // Holds a commit back, once its row in the log has its id.
  await postgres.run(url, `CREATE TABLE gate (id int);
    CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NEW; END $$;
    CREATE CONSTRAINT TRIGGER held AFTER INSERT ON gate INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hold()`)
  const stream = await watch(watcher, ['/notes'], 'a')
  const [locked, opened] = [Promise.withResolvers(), Promise.withResolvers()]
  const gate = writer.db.transaction(db => db.sql`select pg_advisory_xact_lock(1)`.then(locked.resolve).then(() => opened.promise))
  await locked.promise
  const late = writer.db.transaction(async (db) => {
    await db.sql`insert into gate values (1)`
    await db.notes.create({ org: 'a', text: 'late' })
  })
  await soon(() => postgres.query(url, 'SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = \'advisory\'')).toHaveLength(1)
  await drain(writer, watcher)
  opened.resolve()
  await Promise.all([gate, late])
  await soon(() => stream.latest('/notes').total).toBe(1)
})

test('a lost connection to PostgreSQL loses no change, and listening starts again', { timeout: 60_000 }, async () => {
  const url = await postgres.create()
  const [writer, watcher] = await twoInstances(url)
  const stream = await watch(watcher, ['/tags'])
  const listeners = () => postgres.query(url, 'SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND query LIKE \'LISTEN%\'')
  await soon(listeners).toHaveLength(1)
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  await postgres.run(url, 'SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()')
  await vi.waitFor(() => writer.db.tags.create({ name: 'meanwhile' }), { timeout: 10_000 })
  await expectCurrent(writer, stream, ['/tags'])
  await soon(listeners).toHaveLength(1)
  await stream.close()
  await soon(listeners).toHaveLength(0)
})

test.each([sqlite, postgres])('the log is pruned on $name, and an instance that fell behind reads everything again', async (database) => {
  const url = await database.create()
  const [writer, watcher] = await twoInstances(url)
  const stream = await watch(watcher, ['/notes'], 'a')
  await database.run(url, `BEGIN; INSERT INTO notes (org, text) VALUES ('a', 'its news was pruned');
    WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 10999)
    INSERT INTO _hydro_changes (origin, changes) SELECT 'other', '[]' FROM numbers; COMMIT`)
  await soon(() => stream.latest('/notes').total).toBe(1)
  await writer.db.tags.create({ name: 'row 11,000' })
  await soon(async () => Number((await database.query(url, 'SELECT count(*) AS n FROM _hydro_changes'))[0].n)).toBe(10_000)
})
