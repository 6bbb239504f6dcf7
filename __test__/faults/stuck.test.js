import { once } from 'node:events'
import { createServer } from 'node:http'
import { connect } from 'node:net'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { start } from '../store/app.js'
import { databases } from '../support/databases.js'
import { author, resources, times, wholeAuthors } from './library.js'

describe.each(databases)('on $name', (database) => {
  /** An app whose `afterCreate` runs `hook` for authors named Stuck. */
  async function withHook(hook) {
    const [authors, books] = resources
    const afterCreate = ctx => ctx.result.name === 'Stuck' ? hook(ctx) : undefined
    return start(await database.create(), [{ ...authors, hooks: { afterCreate } }, books])
  }

  function fakeTime() {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] })
    onTestFinished(() => vi.useRealTimers())
  }

  test('a hook that never returns is a 503, and what it writes later is refused', async () => {
    let entered = Promise.withResolvers()
    const app = await withHook(async (ctx) => {
      const late = Promise.withResolvers()
      const write = late.promise.then(() => ctx.db.create('Author', author('Late')))
      entered.resolve(() => late.resolve() ?? write)
      await new Promise(() => {})
    })
    // More of them than PostgreSQL's pool has connections.
    for (let n = 0; n < 11; n++, entered = Promise.withResolvers()) {
      fakeTime()
      const answer = app.post('/authors', author('Stuck'))
      const writeLate = await entered.promise
      await vi.advanceTimersByTimeAsync(30_000)
      vi.useRealTimers()
      expect((await answer).status).toBe(503)
      await expect(writeLate()).rejects.toThrow('rolled back')
    }
    expect((await app.post('/authors', author('Next'))).status).toBe(201)
    expect(await wholeAuthors(database, app.url)).toEqual(['Next'])
  })

  test('a hook that polls the database for ever is ended too', async () => {
    let polls = 0
    const app = await withHook(async ({ db }) => {
      for (; polls < 40; polls++) {
        await db.count('Book')
        vi.advanceTimersByTime(20_000)
      }
    })
    fakeTime()
    const answer = await app.post('/authors', author('Stuck'))
    vi.useRealTimers()
    expect(answer).toMatchObject({ status: 503, body: { detail: expect.stringContaining('10 minutes') } })
    expect(polls).toBeGreaterThan(29)
    expect(await wholeAuthors(database, app.url)).toEqual([])
  })

  /** Sends the first `length` characters of a POST, and gives a way to hang up once the server has the request. */
  async function caller(app) {
    const server = createServer(app.hydro.handler)
    await once(server.listen(0, '127.0.0.1'), 'listening')
    onTestFinished(() => void server.close())
    return async (name, length) => {
      const body = JSON.stringify(author(name))
      const socket = connect(server.address().port, '127.0.0.1')
      socket.write(
        `POST /api/authors HTTP/1.1\r\nHost: a\r\nContent-Length: ${body.length}\r\n\r\n${body.slice(0, length)}`,
      )
      const [, response] = await once(server, 'request')
      return () => socket.destroy() && once(response, 'close')
    }
  }

  test('clients that stall in the body hold nothing, and write nothing when they leave', async () => {
    const app = await start(await database.create(), resources)
    const call = await caller(app)
    const hangUps = []
    for (const name of times(11, String)) hangUps.push(await call(name, -1))
    expect((await app.post('/authors', author('Beside'))).status).toBe(201)
    await Promise.all(hangUps.map(hangUp => hangUp()))
    await app.hydro.close()
    expect(await wholeAuthors(database, app.url)).toEqual(['Beside'])
  })

  test('a write whose client leaves goes on to its end', async () => {
    const [entered, left] = times(2, () => Promise.withResolvers())
    const app = await withHook(() => entered.resolve() ?? left.promise)
    const hangUp = await (await caller(app))('Stuck')
    await entered.promise
    left.resolve(await hangUp())
    expect((await app.post('/authors', author('Next'))).status).toBe(201)
    await app.hydro.close()
    expect(await wholeAuthors(database, app.url)).toEqual(['Next', 'Stuck'])
  })
})
