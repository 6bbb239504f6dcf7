// Scripts, the seed, and `db.sql`.
import { defineMigration, defineSeed } from '@muffe/hydro/core'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { databases } from '../support/databases.js'
import { captureLog, earlier, everything, post, run } from './support.js'

const log = captureLog()
const titled = post({ title: z.string() })
const adding = (title, options) => defineMigration(db => db.create('Post', { title }), options)
const titles = posts => posts.map(({ title }) => title)
afterEach(() => vi.unstubAllEnvs())

describe.each(databases)('on $name', (database) => {
  test('scripts run once, in the order of their names', async () => {
    const url = await database.create()
    const migrations = { '002': adding('b'), '001': adding('a'), '003': adding('old', { existingOnly: true }) }
    await Promise.all([1, 2, 3].map(() => run(url, [titled], { migrations })))
    migrations['000'] = adding('c', { existingOnly: true })
    expect(titles(await run(url, [titled], { migrations }))).toEqual(['a', 'b', 'c'])
  })

  test('a script runs after the fills, and before the constraints and the drops', async () => {
    const url = await earlier(database, [post({ title: z.string(), tag: z.string() })], { Post: [{ title: 'a', tag: 'x' }, { title: 'a', tag: 'y' }] })
    const resources = [
      post({ name: z.string(), size: z.int(), tagId: z.string() }, {
        unique: ['name'],
        relationships: { label: { kind: 'belongsTo', target: 'Tag', foreignKey: 'tagId' } },
        migrate: { name: { from: 'title' }, size: { fill: row => row.id }, tag: { drop: true } },
      }),
      { name: 'Tag', schema: z.object({ id: z.string() }) },
    ]
    async function split(db) {
      for (const { id, tag, size } of await db.sql`select id, tag, size from posts`) {
        await db.create('Tag', { id: tag })
        await db.update('Post', id, { tagId: tag, name: `a${size}` })
      }
      await db.create('Post', { name: 'new', size: 0, tagId: 'x' })
    }
    expect(await run(url, resources, { migrations: { split } })).toEqual([
      { id: 1, name: 'a1', size: 1, tagId: 'x' },
      { id: 2, name: 'a2', size: 2, tagId: 'y' },
      { id: 3, name: 'new', size: 0, tagId: 'x' },
    ])
    await expect(database.run(url, 'DELETE FROM tags')).rejects.toThrow(/foreign key/i)
  })

  test.each([
    ['throws', () => Promise.reject(new Error('No luck')), /nothing was changed: the script b threw: No luck/],
    ['leaves a required field empty', () => {}, /nothing was changed.*"size" is now required/s],
  ])('if a script %s, the whole migration is undone', async (_, b, reason) => {
    const url = await earlier(database, [titled], { Post: [{ title: 'a' }] })
    const before = await everything(database, url)
    const a = db => db.update('Post', 1, { title: 'changed' })
    await expect(
      run(url, [post({ title: z.string(), size: z.int() })], { migrations: { a, b } }),
    ).rejects.toThrow(reason)
    expect(await everything(database, url)).toEqual(before)
  })

  test('a script\'s deletes cascade, or are refused, while a table is being rebuilt', async () => {
    const version = (title, onDelete) => [post({ title, parentId: z.int().optional() }, {
      relationships: { parent: { kind: 'belongsTo', target: 'Post', foreignKey: 'parentId', onDelete } },
    })]
    const records = { Post: [{ title: 'a' }, { title: 'b', parentId: 1 }, { title: 'c', parentId: 2 }, { title: 'd' }] }
    const migrate = async onDelete => run(await earlier(
      database,
      version(z.string(), onDelete),
      records,
    ), version(z.string().optional(), onDelete), {
      migrations: { prune: db => db.delete('Post', 1) },
    })
    const url = await earlier(database, version(z.string(), 'cascade'), records)
    const migrations = { prune: db => db.delete('Post', 1) }
    // The old rule holds until the scripts have run.
    expect(titles(await run(url, version(z.string(), 'setNull'), { migrations }))).toEqual(['d'])
    expect(titles(await migrate('cascade'))).toEqual(['d'])
    expect(await migrate('setNull')).toMatchObject([{ id: 2 }, { id: 3, parentId: 2 }, { id: 4 }])
    await expect(migrate('restrict')).rejects.toThrow(/nothing was changed.*refer/)
  })

  test('without autoMigrate, a script that is due is a warning', async () => {
    expect(await run(await earlier(database, [titled]), [titled], { autoMigrate: false, migrations: { a: adding('a') } })).toEqual([])
    expect(log.warn).toEqual([expect.stringContaining('The script a hasn\'t run')])
  })

  describe('the seed', () => {
    const seed = defineSeed(hydro => hydro.execute({ resource: 'posts', action: 'create', params: { values: { title: 'a' } } }))

    test('runs once on a new database in development, before the first request', async () => {
      vi.stubEnv('NODE_ENV', 'development')
      const url = await database.create()
      const counts = []
      const hooks = { afterCommit: async ({ db }) => counts.push(await db.count('Post')) }
      await Promise.all([1, 2, 3].map(() => run(url, [{ ...titled, hooks }], { seed })))
      expect([titles(await run(url, [titled], { seed })), counts]).toEqual([['a'], [1]])
      expect(await run(await earlier(database, [titled]), [titled], { seed })).toEqual([])
    })

    test('doesn\'t run in production', async () => {
      expect(await run(await database.create(), [titled], { seed })).toEqual([])
    })

    test('is undone if it fails, and runs again at the next start', async () => {
      vi.stubEnv('NODE_ENV', 'development')
      const url = await database.create()
      const failing = hydro => seed(hydro).then(() => hydro.db.create('Post', {}))
      await expect(run(url, [titled], { seed: failing })).rejects.toThrow(/The seed failed.*\/title/s)
      expect(titles(await run(url, [titled], { seed }))).toEqual(['a'])
    })
  })

  describe('db.sql', () => {
    test('binds its values, and gives rows', async () => {
      const { db } = await start(
        await database.create(),
        [post({ title: z.string(), on: z.boolean(), at: z.date(), tags: z.array(z.int()) })],
      )
      const record = { title: '\'); DROP TABLE posts; -- ? $1', on: true, at: new Date(5), tags: [1] }
      await db.sql`insert into posts (title, "on", at, tags) values (${record.title}, ${record.on}, ${record.at}, ${record.tags})`
      expect(await db.get('Post', 1)).toEqual({ id: 1, ...record })
      expect(await db.sql`select count(*) as n, sum(id) as sum, 9007199254740993 as big from posts where title = ${record.title}`)
        .toEqual([{ n: 1, sum: 1, big: '9007199254740993' }])
    })

    test('joins the transaction, and runs several statements if it has no values', async () => {
      const { db } = await start(await database.create(), [titled])
      const insertTwo = () => db.sql`insert into posts (title) values ('a'); insert into posts (title) values ('b'); -- two`
      await expect(db.transaction(() => insertTwo().then(() => Promise.reject(new Error('Undo'))))).rejects.toThrow('Undo')
      await insertTwo()
      expect(await db.count('Post')).toBe(2)
      await expect(db.sql`delete from posts where id = ${0}; delete from posts`).rejects.toThrow(/single statement|multiple commands/)
    })

    test('refuses what would go wrong in silence', async () => {
      const { db } = await start(await database.create(), [titled])
      await expect(db.sql('select 1')).rejects.toThrow('template tag')
      await expect(db.sql`select ${undefined}`).rejects.toThrow('Value 1 of db.sql is undefined')
      await expect(db.sql`BEGIN`).rejects.toThrow('db.transaction()')
      await expect(db.sql`insert into posts (title) values (${null})`).rejects.toMatchObject({ status: 409 })
    })
  })
})
