import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { ids, stores } from '../access/backends.js'
import { captureLog, earlier } from '../migration/support.js'
import { start as startAt } from '../store/app.js'
import { serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { blog, column, records, statuses, times } from './blog.js'

const soft = (more = {}) => ({ softDelete: 'deletedAt', ...more, fields: { deletedAt: z.date().optional(), ...more.fields } })

describe.each(stores)('on $name', ({ start }) => {
  const open = (changes, options) => start({ resources: blog(changes), ...options }, records)

  it('a deleted record is absent from every route, count and `db` call, until it is restored', async () => {
    const api = await open({
      Tag: soft({ aggregate: true }),
      Post: { filters: ['tags.name'], computed: { tagCount: { count: 'tags' } } },
    })
    const views = async () => [
      (await api.get('/tags/1')).status,
      (await api.get('/tags')).headers['x-total-count'],
      (await api.get('/tags/_aggregate')).body[0].count,
      ids(await api.get('/posts/a/tags')),
      (await api.get('/posts/a?include=tags')).body.tags.length,
      (await api.get('/posts/a?include[tags][limit]=1')).body.tags[0].id,
      ids(await api.get('/posts?tags.name=rust')),
      column(await api.get('/posts'), 'tagCount'),
      await api.db.count('Tag'),
      await api.db.get('Tag', 1) !== null,
    ]
    const before = await views()
    expect((await api.delete('/tags/1')).status).toBe(204)
    expect(await views()).toEqual([404, '1', 1, [2], 1, 2, [], [1, 0, 0], 1, false])
    expect(statuses([await api.patch('/tags/1', {}), await api.delete('/tags/1'), await api.patch('/posts/c', { tags: [1] })])).toEqual([404, 404, 422])
    expect((await api.get('/tags?deleted=only')).body).toEqual([{ id: 1, name: 'rust', deletedAt: expect.any(String) }])
    expect((await api.post('/tags/1/restore')).body).toEqual({ id: 1, name: 'rust' })
    expect(await views()).toEqual(before)
  })

  it('its unique values are free, so a restore may be a 409, and its stamp is read-only', async () => {
    const api = await open({ Tag: soft() })
    await api.delete('/tags/1')
    expect((await api.post('/tags', { name: 'rust', deletedAt: '2020-01-01' })).body).toEqual({ id: 3, name: 'rust' })
    expect(await api.post('/tags/1/restore')).toMatchObject({ status: 409, paths: ['/name'] })
    expect(statuses([await api.post('/tags/9/restore'), await api.post('/tags/2/restore'), await api.get('/tags?deleted=with')])).toEqual([400, 404, 409])
  })

  it('a restore has the rule, the scope and the middleware of delete, which see it as a delete', async () => {
    const seen = []
    const note = name => ({ operation }) => void seen.push(`${name} ${operation}`)
    const api = await open({
      Post: soft({
        auth: {
          default: ({ operation, auth }) => operation !== 'delete' || auth !== null,
          scope: ({ operation, auth }) => operation !== 'delete' || { userId: auth?.userId ?? 'ann' },
        },
        middlewares: { only: ['delete'], handler: note('middleware') },
        hooks: { afterUpdate: note('hook'), afterCommit: note('commit') },
      }),
    })
    await api.db.delete('Post', 'c')
    expect(statuses([await api.post('/posts/c/restore'), await api.get('/posts?deleted=only'), await api.as('bob').post('/posts/c/restore')])).toEqual([401, 401, 404])
    expect([ids(await api.as('bob').get('/posts?deleted=only')), ids(await api.as('ann').get('/users/ann/posts?deleted=only'))]).toEqual([[], ['c']])
    seen.length = 0
    expect((await api.as('ann').post('/posts/c/restore')).status).toBe(200)
    expect(seen).toEqual(['middleware restore', 'hook restore', 'commit restore'])
  })

  it('it can have a rule of its own, and one that looks at each record refuses the list', async () => {
    const restore = ctx => ctx.auth.roles.includes('admin') || ctx.entity.userId === ctx.auth.userId
    const api = await open({ Post: soft({ auth: { operations: { restore } } }) }, { dialects: ['rest', 'actions'] })
    await api.delete('/posts/c')
    expect(statuses([await api.as('ann').get('/posts?deleted=only'), await api.as('bob').post('/posts/c/restore')])).toEqual([403, 403])
    expect(ids(await api.as('bob:admin').get('/posts?deleted=only&cursor='))).toEqual(['c'])
    expect((await api.as('ann').post('/posts:restore/c?filter[title]=other')).status).toBe(404)
    expect((await api.as('ann').post('/posts:restore/c')).body.data.id).toBe('c')
  })

  it('`restrict` holds between the records that aren\'t deleted', async () => {
    const api = await open({ Post: soft(), Comment: soft({ bulk: true }) })
    expect((await api.delete('/posts/b')).status).toBe(409)
    expect((await api.delete('/comments?postId=b')).body).toEqual({ count: 3 })
    expect((await api.delete('/posts/b')).status).toBe(204)
    expect((await api.post('/comments/2/restore')).body.detail).toBe('"postId" of the Comment refers to a deleted Post')
    expect(statuses([await api.post('/posts/b/restore'), await api.post('/comments/2/restore')])).toEqual([200, 200])
  })

  it('a delete that overlaps a new child never leaves that child without a parent', async () => {
    const api = await open({ Post: soft() })
    for (const id of times(15, n => `p${n}`)) {
      await api.post('/posts', { id, title: 'T' })
      const answers = await Promise.all([api.post('/comments', { postId: id }), api.delete(`/posts/${id}`)])
      expect(answers.filter(({ status }) => status < 300)).toHaveLength(1)
    }
  })

  it('records that refer to the same two parents in opposite orders don\'t wait for each other', async () => {
    const user = foreignKey => ({ kind: 'belongsTo', target: 'User', foreignKey })
    const follow = { name: 'Follow', schema: z.object({ id: z.int(), a: z.string(), b: z.string() }), relationships: { from: user('a'), to: user('b') } }
    const api = await start({ resources: [...blog({ User: soft() }), follow] }, records)
    const answers = await Promise.all(times(20, n => api.post('/follows', n % 2 ? { a: 'ann', b: 'bob' } : { a: 'bob', b: 'ann' })))
    expect(statuses(answers)).toEqual(times(20, () => 201))
  })

  it('a new child in a manual order doesn\'t deadlock with an update of its parent\'s list', async () => {
    const Comment = soft({ fields: { rank: z.int().default(0) }, position: { field: 'rank', scope: 'postId' } })
    const api = await open({ Post: soft({ relationships: { comments: { orphans: 'delete' } } }), Comment })
    for (let round = 0; round < 8; round++) {
      expect(statuses(await Promise.all([api.patch('/posts/c', { comments: [{}] }), api.post('/comments', { postId: 'c' })]))).toEqual([200, 201])
    }
  })

  it('`db` reaches deleted records when it is asked to, and removes them by force', async () => {
    const { db } = await open({ Tag: soft() })
    await db.delete('Tag', { where: {} })
    expect([await db.count('Tag', undefined, { deleted: 'only' }), (await db.get('Tag', 1, { deleted: 'with' })).deletedAt]).toEqual([2, expect.any(Date)])
    await db.update('Tag', 1, { deletedAt: null }, { deleted: 'only' })
    expect(await db.delete('Tag', { where: {} }, { force: true, deleted: 'only' })).toEqual({ count: 1 })
    expect((await db.list('Tag', { deleted: 'with' })).items).toEqual([{ id: 1, name: 'rust' }])
    expect([await db.delete('Tag', 1, { force: true }), await db.count('Tag', {}, { deleted: 'with' })]).toEqual([{ count: 1 }, 0])
    await expect(db.list('Post', { deleted: 'with' })).rejects.toThrow('has no "softDelete"')
  })

  it('a restored record goes last in a manual order', async () => {
    const api = await start({ resources: blog({ Tag: soft({ fields: { rank: z.int().default(0) }, position: { field: 'rank' } }) }) }, { Tag: records.Tag })
    await api.delete('/tags/2')
    await api.post('/tags', { name: 'go' })
    await api.post('/tags/2/restore')
    expect(column(await api.get('/tags'), 'rank')).toEqual([1, 3, 2])
  })
})

describe.each(databases)('turning it on, on $name', (database) => {
  const log = captureLog()

  it('start-up makes the unique index partial, once', async () => {
    const url = await earlier(database, blog(), records)
    const app = await startAt(url, blog({ Tag: soft() }))
    await app.delete('/tags/1')
    expect(statuses([await app.post('/tags', { name: 'rust' }), await app.post('/tags', { name: 'vue' })])).toEqual([201, 409])
    expect((await app.post('/tags', { name: 'vue' })).paths).toEqual(['/name'])
    log.info.length = 0
    await startAt(url, blog({ Tag: soft() }))
    expect(log).toEqual({ info: [], warn: [] })
  })

  it('a key can become unique although deleted records share it, and a foreign unique index is reported', async () => {
    const url = await earlier(database, blog({ Tag: soft({ unique: [] }) }), { Tag: [{ name: 'go' }, { name: 'go', deletedAt: new Date() }] })
    await database.run(url, 'CREATE UNIQUE INDEX theirs ON tags ("deletedAt")')
    const app = await startAt(url, blog({ Tag: soft() }))
    expect((await app.post('/tags', { name: 'go' })).status).toBe(409)
    expect(log.warn).toEqual([expect.stringContaining('"theirs" counts deleted records too')])
  })

  it('the advice about a foreign unique index frees the values, in a table that hydro doesn\'t migrate', async () => {
    const url = await database.create()
    await database.run(url, 'CREATE TABLE tags (id integer PRIMARY KEY, name text NOT NULL, "deletedAt" timestamp)')
    await database.run(url, 'CREATE UNIQUE INDEX theirs ON tags (name)')
    const open = () => serve({ resources: [blog({ Tag: soft() })[1]], database: { url, autoMigrate: false } })
    await open().post('/tags', { id: 1, name: 'go' })
    const [condition] = log.warn.pop().match(/WHERE .* IS NULL/)
    await database.run(url, 'DROP INDEX theirs')
    await database.run(url, `CREATE UNIQUE INDEX theirs ON tags (name) ${condition}`)
    const api = open()
    await api.delete('/tags/1')
    expect((await api.post('/tags', { id: 2, name: 'go' })).status).toBe(201)
    expect(await api.post('/tags', { id: 3, name: 'go' })).toMatchObject({ status: 409, paths: ['/name'] })
    expect(log.warn).toEqual([])
  })
})
