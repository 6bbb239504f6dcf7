import { setTimeout as sleep } from 'node:timers/promises'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { start } from '../store/app.js'
import { databases, postgres, sqlite } from '../support/databases.js'
import { launch, load, PATIENT } from './launch.js'
import { author, resources, times, wholeAuthors } from './library.js'

test.each(databases)(
  'on $name, two instances that start at once both migrate and write',
  async (database) => {
    const url = await database.create()
    const apps = await Promise.all([launch({ url }), launch({ url })])
    const loads = apps.map((app, n) => load(app, n, { 'x-pause': 5 }))
    await expect
      .poll(() => Math.min(...loads.map(({ acknowledged }) => acknowledged.length)), PATIENT)
      .toBeGreaterThan(80)
    await Promise.all(loads.map(({ stop }) => stop()))
    expect(loads.map(({ statuses }) => [...statuses])).toEqual([[201], [201]])
    expect(await wholeAuthors(database, url)).toEqual(loads.flatMap(({ acknowledged }) => acknowledged).sort())
  },
)

test('an instance whose transactions follow without a gap doesn\'t starve another on its SQLite file', async () => {
  const busy = await start(await sqlite.create(), resources)
  const other = await start(busy.url, resources)
  let running = true
  const loops = times(2, async () => {
    while (running) await busy.db.transaction(() => sleep(5))
  })
  await sleep(10)
  const { status } = await other.post('/authors', author('Other'))
  running = false
  await Promise.all(loops)
  expect(status).toBe(201)
})

describe('nested writes that meet on PostgreSQL', () => {
  beforeEach(() => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {})
    return () => log.mockRestore()
  })

  async function seeded() {
    const app = await start(await postgres.create(), resources)
    await app.seed('Author', [
      { id: 'a', name: 'Old', books: [{ id: 'b', title: 'Old' }] },
      { id: 'other', name: 'Old' },
    ])
    return app
  }

  test('a write that only refers to a record doesn\'t wait for its lock', async () => {
    const app = await seeded()
    await app.db.transaction(async () => {
      await app.db.update('Author', 'a', { name: 'By id' })
      await app.db.update('Author', { where: { id: 'a' } }, { name: 'By filter' })
      expect((await app.post('/books', { title: 'Beside', author: 'a' })).status).toBe(201)
    })
  })

  test('in a deadlock one is whole, and the other is a 503 that can be sent again', async () => {
    const app = await seeded()
    const { promise: met, resolve } = Promise.withResolvers()
    let arrivals = 0
    const crossing = (first, second, name) =>
      app.db
        .transaction(async () => {
          await app.db.update('Author', first, { name })
          if (++arrivals === 2) resolve()
          await met
          await app.db.update('Author', second, { name })
          return name
        })
        .catch(error => error.status)
    const outcomes = await Promise.all([crossing('a', 'other', 'One'), crossing('other', 'a', 'Two')])
    expect([
      ['One', 503],
      [503, 'Two'],
    ]).toContainEqual(outcomes)
    const winner = outcomes.find(outcome => outcome !== 503)
    expect(await app.pluck('/authors', 'name')).toEqual([winner, winner])
    expect(await crossing('a', 'other', 'Again')).toBe('Again')
  })

  test('writes that come from both ends of a relationship are each whole or a 503', async () => {
    const app = await seeded()
    const answers = await Promise.all(
      times(4, n =>
        n % 2
          ? app.patch('/authors/a', { name: `${n}`, books: [{ id: 'b', title: `${n}` }] })
          : app.patch('/books/b', { title: `${n}`, author: { id: 'a', name: `${n}` } })),
    )
    expect(answers.filter(({ status }) => status !== 200 && status !== 503)).toEqual([])
    const { body } = await app.get('/books/b?include=author')
    expect(body.author.name).toBe(body.title)
    expect(answers[body.title].status).toBe(200)
  })
})
