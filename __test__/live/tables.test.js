// Live queries beside migrations, tables that are no resource's, and tables that hydro didn't make.
import { defineMigration } from '@muffe/hydro/core'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { databases, postgres, sqlite } from '../support/databases.js'
import { liveRequest, soon, watch } from './support.js'

const tag = more => ({ name: 'Tag', live: true, schema: z.object({ id: z.int(), name: z.string() }), ...more })

/** Serves tables as they are, once the change log has been added to them as start-up advises. */
async function serveExisting(database, url, resource) {
  const open = () => serve({ resources: [resource], database: { url, autoMigrate: false } })
  await open().hydro.ready().catch(({ message }) => database.run(url, message.split('Create it:')[1]))
  return open()
}

describe.each(databases)('on $name', (database) => {
  test('a migration reaches the live queries of the instances that are still running', async () => {
    const options = { resources: [tag()], database: { url: await database.create() } }
    const old = serve(options)
    await old.db.tags.create({ name: 'red' })
    const stream = await watch(old, ['/tags/1'])
    const rename = defineMigration(db => db.tags.update(1, { name: 'crimson' }))
    await serve({ ...options, migrations: { rename } }).hydro.ready()
    await soon(() => stream.latest('/tags/1').body.name).toBe('crimson')
  })

  test('db.sql is watched also on a table that is no resource\'s', async () => {
    const url = await database.create()
    await database.run(url, 'CREATE TABLE bans (id integer)')
    const scope = async ({ db }) => (await db.sql`select id from bans`).length === 0
    const [watcher, writer] = [1, 2].map(() => serve({ resources: [tag({ auth: { scope } })], database: { url } }))
    await writer.db.tags.create({ name: 'red' })
    const stream = await watch(watcher, ['/tags/1'])
    await writer.db.sql`insert into bans values (1)`
    await soon(() => stream.latest('/tags/1').status).toBe(404)
  })

  test('a check that waits for the commit gives the same error with `live` as without', async () => {
    const url = await database.create()
    await database.run(url, `CREATE TABLE tags (id integer PRIMARY KEY, parent integer REFERENCES tags DEFERRABLE INITIALLY DEFERRED);
      INSERT INTO tags VALUES (1, NULL), (2, 1)`)
    const schema = z.object({ id: z.int(), parent: z.int().nullable() })
    const refusals = async (live) => {
      const { db } = await serveExisting(database, url, tag({ schema, live }))
      const refusal = write => write.then(() => 'stored', ({ status, detail }) => `${status} ${detail}`)
      return [
        await refusal(db.tags.create({ id: 3, parent: 9 })),
        await refusal(db.tags.update(2, { parent: 9 })),
        await refusal(db.tags.delete(1)),
      ]
    }
    const without = await refusals(false)
    expect(without).toEqual(Array(3).fill(expect.stringMatching(/^409 /)))
    expect(await refusals(true)).toEqual(without)
  })
})

test('a row that ON CONFLICT REPLACE removes is noticed', async () => {
  const url = await sqlite.create()
  await sqlite.run(url, `CREATE TABLE tags (id integer PRIMARY KEY, name text NOT NULL UNIQUE ON CONFLICT REPLACE);
    INSERT INTO tags VALUES (1, 'red')`)
  const api = await serveExisting(sqlite, url, tag())
  const stream = await watch(api, ['/tags/1'])
  await api.db.tags.create({ id: 2, name: 'red' })
  await soon(() => stream.latest('/tags/1').status).toBe(404)
})

test('a role that may not use the change log is told what to grant', async () => {
  const url = await postgres.create()
  const role = new URL(url).pathname.slice(1)
  await serve({ resources: [tag()], database: { url } }).hydro.ready()
  await postgres.run(url, `CREATE ROLE ${role} LOGIN; GRANT ALL ON tags TO ${role}`)
  const limited = Object.assign(new URL(url), { username: role }).href
  const api = serve({ resources: [tag()], database: { url: limited, autoMigrate: false } })
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())

  const advice = 'Grant the database role SELECT, INSERT and DELETE on it'
  await expect(api.db.tags.create({ name: 'red' })).rejects.toThrow(advice)
  expect((await api.hydro.fetch(new Request('http://localhost/api/_live', liveRequest({ all: '/tags' })))).status).toBe(500)
  expect(log.mock.calls.flat().join()).toContain(advice)

  await postgres.run(url, `GRANT SELECT, INSERT, DELETE ON _hydro_changes TO ${role}`)
  const stream = await watch(api, ['/tags'])
  await api.db.tags.create({ name: 'blue' })
  await soon(() => stream.latest('/tags').body).toMatchObject([{ name: 'blue' }])
})
