import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { ids, stores } from '../access/backends.js'
import { blog, records, statuses, times } from './blog.js'

describe.each(stores)('on $name', ({ start }) => {
  const open = Post => start({ resources: blog({ Post: { upsert: true, ...Post } }) }, records)

  it('PUT creates or replaces, as that operation', async () => {
    const seen = []
    const note = ({ operation }) => void seen.push(operation)
    const api = await open({ middlewares: note, hooks: { beforeCreate: note, afterUpdate: note }, auth: { operations: { update: 'authenticated' } } })
    expect(await api.put('/posts/d', { title: 'D', summary: 'S', views: 3 })).toMatchObject({ status: 201, headers: { location: '/api/posts/d' } })
    expect((await api.put('/posts/d', { title: 'E' })).status).toBe(401)
    const replaced = await api.as('ann').put('/posts/d', { id: 'd', title: 'E' })
    expect([replaced.status, replaced.body]).toEqual([200, { id: 'd', title: 'E', views: 0 }])
    expect(seen).toEqual(['create', 'create', 'update', 'update', 'update'])
  })

  it('it validates the whole record, and its id', async () => {
    const api = await open({ bulk: true })
    for (const id of ['a', 'new']) {
      expect((await api.put(`/posts/${id}`, { views: 1 })).paths).toEqual(['/title'])
      expect((await api.put(`/posts/${id}`, { id: 'other', title: 'T' })).paths).toEqual(['/id'])
      expect((await api.put(`/posts/${id}`, [{ title: 'T' }])).status).toBe(422)
    }
  })

  it('replacing keeps links, and what the caller can\'t both read and write', async () => {
    const text = z.string().optional()
    const admin = { roles: ['admin'] }
    const api = await open({
      fields: { secret: text, owner: text, cost: text, grade: text, unlisted: text },
      hidden: ['secret'],
      readOnly: ['owner'],
      auth: { fields: { cost: { read: admin }, grade: { write: admin } } },
      defaults: { update: { blacklist: ['unlisted'] } },
    })
    const kept = { secret: 's', owner: 'o', unlisted: 'u', userId: 'ann' }
    await api.db.update('Post', 'a', { ...kept, cost: 'c', grade: 'g', summary: 'S' })
    await api.put('/posts/a', { title: 'X' })
    expect(await api.db.get('Post', 'a')).toEqual({ id: 'a', title: 'X', views: 0, ...kept, cost: 'c', grade: 'g' })
    await api.as('ann:admin').put('/posts/a', { title: 'X' })
    expect(await api.db.get('Post', 'a')).toEqual({ id: 'a', title: 'X', views: 0, ...kept })
    expect(ids(await api.get('/posts/a/tags'))).toEqual([1, 2])
  })

  it('an id that is out of scope or deleted is a 409, for a caller who may create', async () => {
    const api = await open({
      fields: { deletedAt: z.date().optional() },
      softDelete: 'deletedAt',
      auth: { operations: { create: { roles: ['writer'] } }, scope: ({ auth }) => ({ userId: auth.userId }) },
    })
    await api.db.delete('Post', 'c')
    for (const id of ['b', 'c']) {
      expect((await api.as('ann:writer').put(`/posts/${id}`, { title: 'X', userId: 'ann' })).status).toBe(409)
      expect((await api.as('ann').put(`/posts/${id}`, { title: 'X', userId: 'ann' })).status).toBe(403)
    }
    expect((await api.db.get('Post', 'b')).title).toBe('B')
  })

  it('a caller who may not create can\'t tell an id that is out of scope from a free one', async () => {
    const api = await open({ auth: { operations: { update: 'authenticated' }, scope: ({ auth }) => auth !== null } })
    expect(statuses([await api.put('/posts/a', { title: 'X' }), await api.put('/posts/new', { title: 'X' })])).toEqual([403, 403])
  })

  it.each([
    [{ endpoints: { create: false } }],
    [{ readOnly: ['id'] }],
    [{ auth: {}, middlewares: ctx => ctx.action.mergeParams({ whitelist: ['title'] }) }],
  ])('PUT never creates with %o', async (Post) => {
    const api = await open(Post)
    expect(statuses([await api.put('/posts/new', { title: 'X' }), await api.put('/posts/a', { title: 'X' })])).toEqual([200, 404])
    expect(await api.db.count('Post')).toBe(3)
  })

  it('preconditions choose between creating and replacing', async () => {
    const api = await open({ etag: true })
    const put = (id, headers) => api.put(`/posts/${id}`, { title: 'X' }, headers).then(({ status }) => status)
    expect([await put('a', { 'if-none-match': '*' }), await put('d', { 'if-match': '*' }), await put('d', { 'if-none-match': '*' })]).toEqual([412, 412, 201])
    const { etag } = (await api.get('/posts/a')).headers
    expect([await put('a', { 'if-match': etag }), await put('a', { 'if-match': etag })]).toEqual([200, 412])
  })

  it('50 overlapping PUTs make one record, and deletes among them cause no error', async () => {
    const api = await open({ hooks: { beforeCreate() {} } })
    const put = n => api.put('/posts/new', { title: `T${n}` })
    expect(statuses(await Promise.all(times(50, put)))).toEqual([...times(49, () => 200), 201])
    const mixed = await Promise.all(times(30, n => n % 6 ? put(n) : api.delete('/posts/new').then(() => ({ status: 200 }))))
    expect(statuses(mixed).filter(status => status > 201)).toEqual([])
  })

  it('`db.upsert` takes any unique key, and 50 overlapping calls make one record', async () => {
    const api = await start({ resources: blog({ Tag: { fields: { uses: z.int().default(0) } } }) }, records)
    await Promise.all(times(50, () => api.db.upsert('Tag', { name: ' Go' }, { uses: { $inc: 1 } })))
    expect((await api.db.list('Tag', { where: { name: 'go' } })).items).toMatchObject([{ uses: 50 }])
    expect(await api.db.upsert('Tag', { id: 1 }, { uses: 2 })).toEqual({ id: 1, name: 'rust', uses: 2 })
    for (const where of [{ uses: 1 }, { name: undefined }, { name: 'a', uses: 1 }]) {
      await expect(api.db.upsert('Tag', where, {})).rejects.toThrow('{ id } or { name }')
    }
  })

  it('without the option PUT is a 405, and with it `execute()` has the action', async () => {
    expect((await (await open({ upsert: false })).put('/posts/a', { title: 'X' })).status).toBe(405)
    const execution = { resource: 'posts', action: 'upsert', params: { filterByTk: 'd', values: { title: 'D' } } }
    expect(await (await open()).hydro.execute(execution)).toEqual({ id: 'd', title: 'D', views: 0 })
  })
})
