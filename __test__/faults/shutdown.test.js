import { setTimeout as sleep } from 'node:timers/promises'
import { beforeAll, describe, expect, test } from 'vitest'
import { start } from '../store/app.js'
import { build, BUILD_TIMEOUT, createApp, NITRO, serveOutput } from '../support/apps.js'
import { databases } from '../support/databases.js'
import { launch, PATIENT } from './launch.js'
import { author, resources, times, wholeAuthors } from './library.js'

describe.each(databases)('on $name', (database) => {
  test('SIGTERM lets a running write finish, and the process then ends by itself', async () => {
    const url = await database.create()
    const app = await launch({ url })
    const answer = app.post('/authors', author('Running'), { 'x-pause': 300, 'connection': 'close' })
    await app.paused()
    expect(await app.signal('SIGTERM')).toBe(0)
    expect((await answer).status).toBe(201)
    expect(await wholeAuthors(database, url)).toEqual(['Running'])
  })

  test('close() lets the writes that wait for a connection finish', async () => {
    const app = await start(await database.create(), resources)
    const writes = times(25, () => app.db.create('Book', { title: 'Queued' }))
    await sleep(0)
    await Promise.all([...writes, app.hydro.close()])
    expect(await database.query(app.url, 'SELECT id FROM books')).toHaveLength(25)
  })

  test('close() waits for a request that is before its transaction, or after it', async () => {
    const [authors, books] = resources
    const afterCommit = ({ db, result }) =>
      result.name === 'Running' && sleep(50).then(() => db.create('Author', author('Follower')))
    const middlewares = [(_, next) => sleep(50).then(next)]
    const app = await start(await database.create(), [{ ...authors, hooks: { afterCommit } }, books], { middlewares })
    const answer = app.post('/authors', author('Running'))
    await app.hydro.close()
    expect(await wholeAuthors(database, app.url)).toEqual(['Follower', 'Running'])
    expect((await answer).status).toBe(201)
  })
})

describe('a built Nitro server', () => {
  let output

  beforeAll(async () => {
    output = await build(
      createApp({
        'nitro.config.ts': `export default { compatibilityDate: '2026-01-01', modules: ['@muffe/hydro/nitro'] }`,
        'server/resources/note.ts': `import { z } from 'zod'
        export default {
          name: 'Note',
          schema: z.object({ id: z.string() }),
          hooks: { afterCreate: () => console.log('paused') ?? new Promise(resolve => setTimeout(resolve, 800)) },
        }`,
      }),
      NITRO,
    )
  }, BUILD_TIMEOUT)

  test.each(databases)('on $name, SIGTERM lets writes finish, even one whose client has left', async (database) => {
    const url = await database.create()
    const app = await serveOutput(output, { NUXT_HYDRO_DATABASE_URL: url })
    const leaving = new AbortController()
    const answer = app.send('POST', '/api/notes', { id: 'waited' })
    await expect.poll(() => app.output, PATIENT).toContain('paused')
    app.fetch('/api/notes', { method: 'POST', body: '{"id":"left"}', signal: leaving.signal }).catch(() => {})
    await expect.poll(() => app.output, PATIENT).toMatch(/paused\s+paused/)
    leaving.abort()
    expect(await app.stop()).toBe(0)
    expect((await answer).status).toBe(201)
    expect(await database.query(url, 'SELECT id FROM notes ORDER BY id')).toEqual([{ id: 'left' }, { id: 'waited' }])
  })
})
