import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { stored, stores } from '../access/backends.js'
import { blog, either, records, statuses, times } from './blog.js'

const names = tags => tags.map(({ name }) => name)

describe.each(stores)('on $name', ({ start }) => {
  const resources = (Tag, Post) => blog({ Tag, Post: { bulk: true, relationships: { tags: { connectBy: 'name' } }, ...Post } })
  const open = (Tag, Post) => start({ resources: resources(Tag, Post) }, records)

  it('an object that matches is linked and left as it is, and any other is created, once', async () => {
    const api = await open({ fields: { color: z.string().optional() } })
    const { body } = await api.post('/posts?include=tags', { title: 'D', tags: [{ name: ' Rust', color: 'red' }, { name: 'go' }, { name: 'GO' }, 1] })
    expect(body.tags).toEqual([{ id: 1, name: 'rust' }, { id: 3, name: 'go' }])
    expect(names((await api.patch('/posts/a?include=tags', { tags: [{ name: 'vue' }, { name: 'go' }] })).body.tags)).toEqual(['vue', 'go'])
    const many = await api.post('/posts?include=tags', times(2, () => ({ title: 'E', tags: [{ name: 'zig' }] })))
    expect(many.body.map(({ tags }) => tags[0].id)).toEqual([4, 4])
    await api.put('/posts/c/tags', [{ name: 'zig' }])
    await api.db.create('Post', { title: 'F', tags: [{ name: 'zig' }] })
    expect(await api.db.count('Post', { 'tags.name': 'zig' })).toBe(4)
  })

  it('a schema that normalizes the key matches both ways to write an accent', async () => {
    const api = await open({ fields: { name: z.string().normalize() } })
    const { body } = await api.post('/posts?include=tags', { title: 'D', tags: [{ name: 'cafe\u0301' }, { name: 'caf\u00e9' }] })
    expect(names(body.tags)).toEqual(['caf\u00e9'])
  })

  it('a match needs only its key and no right to create, and a refused write leaves no tag behind', async () => {
    const Tag = { fields: { color: z.string() }, auth: { operations: { create: 'authenticated' } } }
    const api = await start({ resources: resources(Tag) }, { Tag: times(150, n => ({ name: `t${n}`, color: 'red' })), Post: [{ id: 'a', title: 'A' }] })
    expect((await api.post('/posts', { title: 'D', tags: times(150, n => ({ name: `t${n}` })) })).status).toBe(201)
    expect((await api.post('/posts', { title: 'D', tags: [{ name: 'go', color: 'blue' }] })).status).toBe(401)
    expect((await api.as('ann').post('/posts', { title: 'D', tags: [{ name: 'go' }] })).paths).toEqual(['/tags/0/color'])
    expect((await api.as('ann').post('/posts', { id: 'a', title: 'D', tags: [{ name: 'go', color: 'blue' }] })).status).toBe(409)
    expect(await api.db.count('Tag')).toBe(150)
  })

  it('a match that the caller can\'t read is the 422 of a reference', async () => {
    const api = await open({ auth: { scope: () => ({ name: { $ne: 'vue' } }) } })
    expect((await api.post('/posts', { title: 'D', tags: [{ name: 'vue' }] })).body.violations).toMatchObject([{ propertyPath: '/tags/0', code: 'not_found' }])
  })

  it('a caller who may not create can\'t tell an unreadable match from none', async () => {
    const api = await open({ auth: { operations: { create: 'deny' }, scope: () => ({ name: 'rust' }) } })
    const answers = await Promise.all(['rust', 'vue', 'go'].map(name => api.post('/posts', { title: 'D', tags: [{ name }] })))
    expect(answers.map(({ status }) => status)).toEqual([201, 403, 403])
  })

  it('50 overlapping writes make one record of each name, in whatever order they name them', async () => {
    const api = await open({ auth: { scope: () => ({ name: { $ne: '' } }) } })
    const tags = n => (n % 2 ? ['go', 'rust', 'zig'] : ['zig', 'rust', 'go']).map(name => ({ name }))
    const [direct, ...answers] = await Promise.all([
      api.post('/tags', { name: 'zig' }),
      ...times(50, n => n % 5 ? api.post('/posts', { title: 'D', tags: tags(n) }) : api.patch('/posts/a', { tags: tags(n) })),
    ])
    expect([201, 409]).toContain(direct.status)
    expect(statuses(answers)).toEqual([...times(10, () => 200), ...times(40, () => 201)])
    expect(names(await stored(api, 'Tag')).sort()).toEqual(['go', 'rust', 'vue', 'zig'])
  })

  it('it neither deadlocks with a transaction that holds the parent, nor fails beside a delete or a restore', async () => {
    const api = await open({ softDelete: 'deletedAt', fields: { deletedAt: z.date().optional() } })
    for (const name of times(8, n => `t${n}`)) {
      const inTransaction = api.db.transaction(async (db) => {
        await db.get('Post', 'a')
        await db.update('Post', 'a', { tags: [{ name }] })
      })
      expect((await Promise.all([api.patch('/posts/a', { tags: [{ name }] }), inTransaction]))[0].status).toBe(200)
      const [{ id }] = (await api.get(`/tags?name=${name}`)).body
      for (const other of [() => api.delete(`/tags/${id}`), () => api.post(`/tags/${id}/restore`)]) {
        expect((await Promise.all([other(), api.post('/posts', { title: 'D', tags: [{ name }] })]))[1].status).toBe(201)
      }
    }
  })

  const setOrg = { beforeCreate: ({ input, auth }) => void (input.org = auth.userId) }
  it.each([
    ['a hook', { hooks: setOrg }],
    ['the scope', { hooks: setOrg, auth: { scope: ({ auth }) => ({ org: auth.userId }) } }],
  ])('%s completes a key of several fields', async (_, options) => {
    const Tag = { fields: { org: z.string() }, readOnly: ['org'], unique: [['org', 'name']], ...options }
    const api = await start({ resources: resources(Tag) })
    for (const user of ['a', 'b', 'a']) await api.as(user).post('/posts', { title: 'D', tags: [{ name: 'go' }] })
    expect(await stored(api, 'Tag')).toEqual([{ id: 1, name: 'go', org: 'a' }, { id: 2, name: 'go', org: 'b' }])
    expect(await api.db.count('Post', { 'tags.org': 'a' })).toBe(2)
  })

  it('naming another tenant tells nothing of that tenant\'s keys', async () => {
    const Tag = { fields: { org: z.string() }, unique: [['org', 'name']], auth: { scope: () => ({ org: 'a' }) } }
    const api = await start({ resources: resources(Tag) }, { Tag: [{ org: 'b', name: 'go' }] })
    const answers = await Promise.all(['go', 'zig'].map(name => api.post('/posts', { title: 'D', tags: [{ org: 'b', name }] })))
    expect(statuses(answers)).toEqual([403, 403])
  })

  it('it works for a belongsTo, and the parent completes the key of a child', async () => {
    const api = await start({
      resources: blog({
        User: { unique: ['name'] },
        Comment: { unique: [['postId', 'score']] },
        Post: { bulk: true, relationships: { user: { writable: either, connectBy: 'name' }, comments: { connectBy: 'score' } } },
      }),
    }, records)
    const { body } = await api.post('/posts', ['Bob', 'Eve', 'Eve'].map(name => ({ title: 'D', user: { name } })))
    expect([body[0].userId, body[1].userId, await api.db.count('User')]).toEqual(['bob', body[2].userId, 3])
    const { comments } = (await api.patch('/posts/a?include=comments', { comments: [{ score: 1 }, { score: 2 }] })).body
    expect(comments).toMatchObject([{ id: 1, score: 1 }, { id: 5, score: 2 }])
    expect((await api.patch('/posts/a', { comments: [{ score: 7 }, { score: 7, approved: false }] })).paths).toContain('/comments/1')
  })
})
