// The changes that need no hint.
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { databases, postgres } from '../support/databases.js'
import { captureLog, earlier, everything, post, run } from './support.js'

const log = captureLog()
const user = { name: 'User', schema: z.object({ id: z.int() }) }
const byUser = onDelete => ({ relationships: { user: { kind: 'belongsTo', target: 'User', foreignKey: 'userId', onDelete } } })
const userId = z.int().optional()

describe.each(databases)('on $name', (database) => {
  test('a required field becomes optional, and required again', async () => {
    const url = await earlier(database, [post({ title: z.string() })], { Post: [{ title: 'a' }] })
    const app = await start(url, [post({ title: z.string().optional() })])
    expect(log.info.at(-1)).toBe('Migrated the database. Post: make "title" optional.')
    expect((await app.post('/posts', {})).body).toEqual({ id: 2 })
    await app.delete('/posts/2')
    expect(await run(url, [post({ title: z.string() })])).toEqual([{ id: 1, title: 'a' }])
    await expect(database.run(url, 'INSERT INTO posts (id) VALUES (9)')).rejects.toThrow(/not.null/i)
  })

  test('an id is never used twice, even if its row was the last', async () => {
    const url = await earlier(database, [post({ title: z.string() })], { Post: [{ title: 'a' }, { title: 'b' }] })
    await database.run(url, 'DELETE FROM posts')
    expect((await (await start(url, [post({ title: z.string().optional() })])).post('/posts', {})).body.id).toBe(3)
  })

  test('a default that old rows got doesn\'t outlive the field\'s being required', async () => {
    const url = await earlier(database, [post({})], { Post: [{}] })
    await run(url, [post({ rank: z.int().default(-7), tag: z.string().default('x') })])
    const app = await start(url, [post({ rank: z.int().optional(), tag: z.string().optional() })])
    await app.post('/posts', {})
    expect((await app.get('/posts')).body).toEqual([{ id: 1, rank: -7, tag: 'x' }, { id: 2 }])
  })

  test('a field that gains a default gives it to the rows that lack a value', async () => {
    const url = await earlier(database, [post({ tag: z.string().optional() })], { Post: [{ tag: 'a' }, {}] })
    expect(await run(url, [post({ tag: z.string().default('x') })])).toMatchObject([{ tag: 'a' }, { tag: 'x' }])
  })

  test('a removed field keeps its values, and taking it back is a warning', async () => {
    const url = await earlier(database, [post({ title: z.string() })], { Post: [{ title: 'a' }] })
    expect((await (await start(url, [post({})])).post('/posts', {})).status).toBe(201)
    expect(log.warn).toEqual([])
    await run(url, [post({ title: z.string().optional() })])
    expect(await run(url, [post({ title: z.string().optional() })])).toEqual([{ id: 1, title: 'a' }, { id: 2 }])
    expect(log.warn).toEqual([expect.stringContaining('"title" takes back a column')])
  })

  const time = '2024-03-05T14:30:00.000Z'
  test.each([
    ['a whole number', z.int(), 7, z.number(), 7, 1.5],
    ['a number with no fraction', z.number(), 7, z.int(), 7, 8],
    ['a day', z.iso.date(), '2024-03-05', z.string(), '2024-03-05', 'soon'],
    ['an ISO time', z.iso.datetime(), time, z.string(), time, 'soon'],
    ['a Date', z.date(), time, z.string(), time, 'soon'],
    ['text that is a time', z.string(), time, z.date(), time, '2025-01-01T00:00:00.000Z'],
    ['text', z.string(), '7', z.union([z.string(), z.number()]), '7', 8],
    ['a boolean', z.boolean(), true, z.union([z.boolean(), z.string()]), true, 'maybe'],
    ['a union that holds only numbers', z.union([z.string(), z.number()]), 7, z.number(), 7, 1.5],
  ])('%s gets another type, and stays unique', async (_, before, stored, after, read, added) => {
    const url = await earlier(database, [post({ value: before }, { unique: ['value'] })], { Post: [{ value: stored }] })
    const app = await start(url, [post({ value: after }, { unique: ['value'] })])
    for (const [value, status] of [[added, 201], [added, 409], [read, 409]]) {
      expect((await app.post('/posts', { value })).status).toBe(status)
    }
    expect(await app.pluck('/posts', 'value')).toEqual([read, added])
  })

  test('a column with no values takes any type', async () => {
    const url = await earlier(database, [post({ value: z.string().optional() })], { Post: [{}] })
    expect((await (await start(url, [post({ value: z.int().optional() })])).patch('/posts/1', { value: 3 })).body.value).toBe(3)
  })

  test('a value that a narrower type would lose stops start-up', async () => {
    const url = await earlier(database, [post({ value: z.number() })], { Post: [{ value: 1 }, { value: 1.5 }] })
    const before = await everything(database, url)
    await expect(run(url, [post({ value: z.int() })])).rejects.toThrow(/nothing was changed: "value" of Post "2", which holds 1.5.*convert: \{ number/s)
    expect(await everything(database, url)).toEqual(before)
  })

  test('an old column gets a relationship, and then another onDelete', async () => {
    const url = await earlier(database, [user, post({ userId })], { User: [{}], Post: [{ userId: 1 }, { userId: 5 }] })
    await expect(run(url, [user, post({ userId }, byUser())])).rejects.toThrow('"userId" of the row "2" refers to no User')
    await database.run(url, 'DELETE FROM posts WHERE id = 2')
    expect((await (await start(url, [user, post({ userId }, byUser())])).delete('/users/1')).status).toBe(409)
    const app = await start(url, [user, post({ userId }, byUser('cascade'))])
    expect(await app.pluck('/posts')).toEqual([1])
    await app.delete('/users/1')
    expect(await app.pluck('/posts')).toEqual([])
  })

  test('what is no longer declared is reported, and stays', async () => {
    const url = await earlier(database, [user, post({ userId, slug: z.string() }, { unique: ['slug'], ...byUser() })])
    await database.run(url, 'CREATE INDEX mine ON posts (slug, id)')
    const before = await everything(database, url)
    await run(url, [user, post({ userId, slug: z.string() })])
    expect(log.warn.map(line => /^Post: (.*) is no longer declared/.exec(line)[1].replace(/_\w{8}_/, '_')).sort()).toEqual([
      'the foreign key from "userId" to "users"',
      'the index "posts_userId_idx"',
      'the unique index "posts_slug_key"',
    ])
    expect(await everything(database, url)).toEqual(before)
  })

  test('an object reads with a default that it is older than', async () => {
    const version = more => post({
      prefs: z.object({ size: z.int(), ...more }).nullable(),
      lines: z.array(z.discriminatedUnion('kind', [z.object({ kind: z.literal('a'), ...more }), z.object({ kind: z.literal('b') })])),
    })
    const records = [{ prefs: { size: 1 }, lines: [{ kind: 'a' }, { kind: 'b' }] }, { prefs: null, lines: [] }]
    const url = await earlier(database, [version()], { Post: records })
    expect(await run(url, [version({ theme: z.string().default('light'), note: z.string().optional() })])).toEqual([
      { id: 1, prefs: { size: 1, theme: 'light' }, lines: [{ kind: 'a', theme: 'light' }, { kind: 'b' }] },
      { id: 2, prefs: null, lines: [] },
    ])
  })

  test('a renamed resource is told where its rows are', async () => {
    const shape = { title: z.string(), body: z.string() }
    const url = await earlier(database, [post(shape, { name: 'Article' })], { Article: [{ title: 'a', body: 'b' }] })
    await run(url, [post(shape)])
    expect(log.warn).toEqual([expect.stringContaining('set `tableName: \'articles\'`')])
    expect(await run(url, [post(shape, { tableName: 'articles' })])).toHaveLength(1)
  })

  test('a loose key that becomes a field stops start-up, and the advice works', async () => {
    const loose = (shape, options) => post({}, { schema: z.looseObject({ id: z.int(), ...shape }), ...options })
    const url = await earlier(database, [loose()], { Post: [{ colour: 'red' }, {}] })
    const shape = { colour: z.string().default('none') }
    const { message } = await run(url, [loose(shape)]).catch(error => error)
    const hint = new Function(`return { ${/^ {4}(migrate:.*)/m.exec(message)[1]} }`)()
    expect(await run(url, [loose(shape, hint)])).toEqual([{ id: 1, colour: 'red' }, { id: 2, colour: 'none' }])
  })

  test('an app that needs none of this gets no table of hydro\'s own', async () => {
    const url = await earlier(database, [post({})], { Post: [{}] })
    await run(url, [post({ rank: z.int().default(1) }, { indexes: ['rank'] })])
    expect(JSON.stringify(await everything(database, url))).not.toContain('_hydro')
  })

  describe('with autoMigrate off', () => {
    const off = { autoMigrate: false }
    const resources = [user, post({ userId, slug: z.string().optional(), title: z.string().optional() }, { unique: ['slug'], ...byUser() })]

    test('the SQL that is printed is the whole migration', async () => {
      const url = await earlier(database, [post({ title: z.string() })], { Post: [{ title: 'a' }] })
      const { message } = await run(url, resources, off).catch(error => error)
      await database.run(url, message.match(/^ {4}.*/gm).join('\n'))
      const app = await start(url, resources, off)
      expect((await app.post('/posts', { slug: 'a' })).status).toBe(201)
      expect((await app.post('/posts', { slug: 'a' })).status).toBe(409)
      await expect(database.run(url, 'UPDATE posts SET "userId" = 9')).rejects.toThrow(/foreign key/i)
      expect(await run(url, resources)).toHaveLength(2)
      expect(log).toEqual({ info: [], warn: [] })
    })

    test('a unique rule with no index is a warning, whose SQL mends it', async () => {
      const url = await earlier(database, [post({ slug: z.string() })])
      const unique = [post({ slug: z.string() }, { unique: ['slug'] })]
      await run(url, unique, off)
      await database.run(url, /CREATE.*/.exec(log.warn[0])[0])
      await run(url, unique, off)
      expect(log.warn).toEqual([expect.stringContaining('"slug" should be unique')])
    })
  })
})

test('a role that may not alter a table starts without a change that it can do without', async () => {
  const url = await earlier(postgres, [post({ title: z.string().optional() })], { Post: [{ title: 'a' }] })
  const role = new URL(url).pathname.slice(1)
  await postgres.run(url, `CREATE ROLE ${role} LOGIN; GRANT ALL ON posts TO ${role}`)
  expect(await run(Object.assign(new URL(url), { username: role }).href, [post({ title: z.string() })])).toHaveLength(1)
  expect(log.warn).toEqual([expect.stringContaining('must be owner')])
})

test('a table in memory is rebuilt too', async () => {
  const app = await start(':memory:', [post({ userId })])
  await app.post('/posts', {})
  app.hydro.define({ ...user, relationships: { posts: { kind: 'hasMany', target: 'Post', foreignKey: 'userId' } } })
  expect((await app.post('/posts', { userId: 4 })).status).toBe(422)
  expect(await app.pluck('/posts')).toEqual([1])
})
