import { describe, expect, test } from 'vitest'
import { databases } from '../support/databases.js'
import { launch, load, PATIENT } from './launch.js'
import { author, wholeAuthors } from './library.js'

describe.each(databases)('SIGKILL, on $name', (database) => {
  test('under load, every write that was answered is there, and none is there in part', async () => {
    const url = await database.create()
    const acknowledged = []
    for (const round of [1, 2]) {
      const app = await launch({ url })
      const writes = load(app, round)
      await expect.poll(() => writes.acknowledged.length, PATIENT).toBeGreaterThan(30 * round)
      await app.signal('SIGKILL')
      await writes.stop()
      acknowledged.push(...writes.acknowledged)
    }
    expect(await wholeAuthors(database, url)).toEqual(expect.arrayContaining(acknowledged))
  })

  test.each([
    ['nested', author('Lost')],
    ['bulk', [author('Lost'), author('Lost too')]],
  ])('a %s write that had yet to commit leaves nothing', async (_, body) => {
    const url = await database.create()
    const app = await launch({ url })
    await app.post('/authors', author('Kept'))
    const answer = app.post('/authors', body, { 'x-pause': 20_000 }).catch(() => 'none')
    await app.paused()
    await app.signal('SIGKILL')
    expect(await answer).toBe('none')
    expect(await wholeAuthors(database, url)).toEqual(['Kept'])
  })

  test('a migration that was cut short changes nothing, and the next start makes it', async () => {
    const url = await database.create()
    const old = await launch({ url })
    await old.post('/authors', author('Kept'))
    await old.signal('SIGKILL')
    const before = await database.query(url, 'SELECT * FROM authors')

    for (const dieAt of ['CREATE INDEX', 'COMMIT']) {
      await expect(launch({ url, grown: true, dieAt })).rejects.toThrow('SIGKILL')
      expect(await database.query(url, 'SELECT * FROM authors')).toEqual(before)
      await expect(database.query(url, 'SELECT * FROM shelves')).rejects.toThrow('shelves')
    }
    const app = await launch({ url, grown: true })
    expect((await app.get('/authors')).body).toMatchObject([{ name: 'Kept', rank: 7 }])
    expect((await app.post('/shelves', {})).status).toBe(201)
  })
})
