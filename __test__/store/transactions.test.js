import { setTimeout as sleep } from 'node:timers/promises'
import { defineResource } from '@muffe/hydro/core'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { databases, postgres, sqlite } from '../support/databases.js'
import { start } from './app.js'

const memory = { name: ':memory:', create: async () => ':memory:' }
const note = options => defineResource({ name: 'Note', schema: z.object({ id: z.string(), n: z.int().default(0) }), ...options })
const stop = new Error('Stop')

/** Keeps a transaction open, with one note written, until `finish` is called. */
async function hold(app) {
  const [written, gate] = [Promise.withResolvers(), Promise.withResolvers()]
  const done = app.db.transaction(async () => {
    await app.db.create('Note', { id: 'held' })
    written.resolve()
    await gate.promise
  }).catch(error => error)
  await written.promise
  return { done, finish: error => (error ? gate.reject(error) : gate.resolve(), done) }
}

afterEach(() => vi.useRealTimers())

describe.each([...databases, memory])('transactions on $name', (database) => {
  const open = async options => start(await database.create(), [note(options)])

  test('a throw undoes every write', async () => {
    const { db, pluck } = await open()
    await expect(db.transaction(async () => {
      await db.create('Note', { id: 'a' })
      expect(await db.count('Note')).toBe(1)
      throw stop
    })).rejects.toBe(stop)
    expect(await pluck('/notes')).toEqual([])
  })

  test('a failure that is caught leaves the transaction usable', async () => {
    const { db, pluck } = await open()
    await db.transaction(async () => {
      await db.create('Note', { id: 'a' })
      await expect(db.create('Note', { id: 'a' })).rejects.toMatchObject({ status: 409 })
      await expect(db.transaction(async () => {
        await db.create('Note', { id: 'b' })
        throw stop
      })).rejects.toBe(stop)
      await db.create('Note', { id: 'c' })
    })
    expect(await pluck('/notes')).toEqual(['a', 'c'])
  })

  test('savepoints that run side by side undo only their own work', async () => {
    const { db, pluck } = await open()
    await db.transaction(() => Promise.allSettled(['a', 'b', 'c', 'd'].map(id => id === 'd'
      ? db.create('Note', { id })
      : db.transaction(async () => {
          await db.create('Note', { id })
          await sleep(5)
          if (id === 'b') throw stop
        }))))
    expect(await pluck('/notes')).toEqual(['a', 'c', 'd'])
  })

  test('the rest of a failed transaction is not stored by itself', async () => {
    const { db, pluck } = await open()
    let late
    await expect(db.transaction(() => {
      late = sleep(20).then(() => db.create('Note', { id: 'late' }))
      throw stop
    })).rejects.toBe(stop)
    await expect(late).rejects.toThrow(/rolled back/)
    expect(await pluck('/notes')).toEqual([])
  })

  test('a call that outlives its transaction does not join a later one', async () => {
    const app = await open()
    const gate = Promise.withResolvers()
    let late
    await app.db.transaction(() => void (late = gate.promise.then(() => app.db.create('Note', { id: 'late' }))))
    const other = await hold(app)
    gate.resolve()
    await sleep(20)
    await other.finish(stop)
    await late
    expect(await app.pluck('/notes')).toEqual(['late'])
  })

  test('another request neither sees nor joins an open transaction', async () => {
    const app = await open()
    const held = await hold(app)
    const [read, write] = [app.get('/notes/held'), app.post('/notes', { id: 'other' })]
    await (database === memory ? sleep(20) : read)
    await held.finish(stop)
    expect([(await read).status, (await write).status]).toEqual([404, 201])
    expect(await app.pluck('/notes')).toEqual(['other'])
  })

  test('updates at once lose none of each other\'s work', async () => {
    const beforeUpdate = ctx => sleep(1).then(() => void (ctx.input.n = ctx.entity.n + 1))
    const app = await open({ hooks: { beforeUpdate } })
    await app.post('/notes', { id: 'a' })
    await Promise.all(Array.from({ length: 30 }, () => app.patch('/notes/a', {})))
    expect(await app.pluck('/notes', 'n')).toEqual([30])
  })

  test('of 20 nested writes at once, the one that fails late is never seen', async () => {
    const app = await start(await database.create(), [
      defineResource({
        name: 'Author',
        schema: z.object({ id: z.int(), name: z.string() }),
        relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: { create: 'nested' } } },
      }),
      defineResource({
        name: 'Book',
        schema: z.object({ id: z.int(), title: z.string(), authorId: z.int() }),
        unique: [['authorId', 'title']],
        hooks: { afterCreate: () => sleep(2) },
      }),
    ])
    let writing = true
    const seen = new Set()
    const reader = (async () => {
      while (writing) {
        for (const { name, books } of (await app.get('/authors?include=books')).body) seen.add(`${name.slice(0, 4)} ${books.length}`)
        await sleep(1)
      }
    })()
    const answers = await Promise.all(Array.from({ length: 20 }, (_, n) =>
      app.post('/authors', { name: n === 9 ? 'Fail' : `Good ${n}`, books: [{ title: 'One' }, { title: n === 9 ? 'One' : 'Two' }] })))
    await expect.poll(() => seen.size).toBeGreaterThan(0)
    writing = false
    await reader
    expect(answers.map(({ status }) => status)).toEqual(answers.map((_, n) => n === 9 ? 409 : 201))
    expect([...seen]).toEqual(['Good 2'])
    expect([await app.db.count('Author'), await app.db.count('Book')]).toEqual([19, 38])
  })

  test('a hook that never returns can\'t hold the transaction for good', async () => {
    const app = await open()
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    const held = await hold(app)
    await vi.advanceTimersByTimeAsync(30_000)
    vi.useRealTimers()
    expect(await held.done).toMatchObject({ status: 503 })
    expect((await app.post('/notes', { id: 'held' })).status).toBe(201)
  })

  test('closing lets a running transaction finish', async () => {
    const app = await open()
    const held = await hold(app)
    const closed = app.hydro.close()
    await sleep(20)
    expect(await held.finish()).toBeUndefined()
    await closed
  })
})

test('a wait for a writer that doesn\'t finish ends in a 503, and service resumes', async () => {
  async function blocked(database, instances) {
    const first = await start(await database.create(), [note()])
    const second = instances === 1 ? first : await start(first.url, [note()])
    const held = await hold(first)
    const refused = await second.post('/notes', { id: 'held' })
    await held.finish(stop)
    return [refused.status, (await second.post('/notes', { id: 'held' })).status]
  }
  const outcomes = await Promise.all([blocked(memory, 1), blocked(sqlite, 1), blocked(sqlite, 2), blocked(postgres, 1)])
  expect(outcomes).toEqual(Array(4).fill([503, 201]))
})
