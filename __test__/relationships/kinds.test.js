import { applyQuery, ConflictError } from '@muffe/hydro/core'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { databases, sqlite } from '../support/databases.js'
import { memory } from '../support/library.js'

const writable = { create: 'either', update: 'either' }
const record = shape => z.object({ id: z.string().optional(), ...shape })

function blog(sourceOf) {
  const resource = (name, schema, relationships, more) => ({
    name,
    schema,
    relationships,
    ...sourceOf(name),
    ...more,
  })
  return [
    resource('User', record({ name: z.string(), email: z.string().optional() }), {
      profile: { kind: 'hasOne', target: 'Profile', foreignKey: 'userId', writable },
      posts: { kind: 'hasMany', target: 'Post', foreignKey: 'userId', writable },
    }),
    resource('Profile', record({ bio: z.string(), userId: z.string().nullish() })),
    resource('Post', record({ title: z.string().min(1), userId: z.string().nullish() }), {
      user: {
        kind: 'belongsTo',
        target: 'users',
        foreignKey: 'userId',
        writable,
        select: ['id', 'name', 'profile', 'posts'],
      },
      tags: {
        kind: 'belongsToMany',
        target: 'Tag',
        through: 'post_tags',
        foreignKey: 'postId',
        targetKey: 'tagId',
        writable,
      },
      notes: { kind: 'hasMany', target: 'Note', foreignKey: 'postId', targetKey: 'slug', writable },
    }),
    resource(
      'Tag',
      record({ label: z.string() }),
      {
        posts: {
          kind: 'belongsToMany',
          target: 'Post',
          through: 'post_tags',
          foreignKey: 'tagId',
          targetKey: 'postId',
        },
      },
      {
        hooks: { beforeCreate: ctx => ctx.input.label === 'bad' && Promise.reject(new ConflictError()) },
      },
    ),
    resource('Note', record({ slug: z.string(), text: z.string().optional(), postId: z.string() })),
  ]
}

function applying(name) {
  const records = []
  const { provider, processor } = memory(records, name)
  const getMany = (ctx, ids) => records.filter(record => ids.includes(record.id))
  return {
    processor,
    provider: { ...provider, getMany, appliesWhere: true, list: ctx => applyQuery(records, ctx.query) },
  }
}

const only = names => name => names.includes(name) ? memory([], name) : {}
const setups = [
  ...databases.map(database => [database.name, database, () => ({})]),
  ['providers that ignore filters', sqlite, name => memory([], name)],
  ['providers that apply them', sqlite, applying],
  ['stored posts among providers', sqlite, only(['User', 'Tag', 'Note'])],
  ['provided posts among stored records', sqlite, only(['Post', 'Profile'])],
]

describe.each(setups)('relationships with %s', (_, database, sourceOf) => {
  async function start(options) {
    const api = serve({ resources: blog(sourceOf), database: { url: await database.create() }, ...options })
    const { status } = await api.post('/users', {
      id: 'u1',
      name: 'One',
      email: 'one@example.com',
      profile: { id: 'f1', bio: 'Writes' },
      posts: [
        {
          id: 'p1',
          title: 'First',
          tags: [
            { id: 't1', label: 'a' },
            { id: 't2', label: 'b' },
          ],
          notes: [{ slug: 'n' }],
        },
        { id: 'p2', title: 'Second', notes: [{ slug: 'n', text: 'other' }] },
      ],
    })
    expect(status).toBe(201)
    await api.post('/posts', { id: 'p3', title: 'Third', tags: ['/tags/t2'] })
    return { ...api, ids: async path => (await api.get(path)).body.map(record => record.id).sort() }
  }

  it('includes every kind, nested, with `select` and `fields`', async () => {
    const api = await start()
    expect(
      (await api.get('/posts?fields=title,tags.label&include=user.profile&except=user.id,user.profile.userId')).body,
    ).toEqual([
      {
        title: 'First',
        tags: [{ label: 'a' }, { label: 'b' }],
        user: { name: 'One', profile: { id: 'f1', bio: 'Writes' } },
      },
      { title: 'Second', tags: [], user: { name: 'One', profile: { id: 'f1', bio: 'Writes' } } },
      { title: 'Third', tags: [{ label: 'b' }], user: null },
    ])
    expect((await api.get('/tags/t2?appends[]=posts.id')).body.posts).toEqual([{ id: 'p1' }, { id: 'p3' }])
    expect((await api.patch('/posts/p3?fields=user.email,user.name', { user: 'u1' })).body).toEqual({
      user: { name: 'One' },
    })
  })

  it('counts every appearance of a record against `includedRecords`', async () => {
    const api = await start({ limits: { includedRecords: 5 } })
    expect((await api.get('/posts?include=user')).status).toBe(200)
    expect((await api.get('/posts?include=user.posts')).body).toMatchObject({
      status: 400,
      detail: expect.stringContaining('more than 5'),
    })
  })

  it('reads through the related routes, and checks the parent and the link', async () => {
    const api = await start()
    expect(await api.ids('/users/u1/posts')).toEqual(['p1', 'p2'])
    expect(await api.ids('/tags/t2/posts')).toEqual(['p1', 'p3'])
    expect((await api.get('/posts/p1/tags?itemsPerPage=1')).headers['x-total-count']).toBe('2')
    expect((await api.get('/posts/p1/user')).body).toEqual({ id: 'u1', name: 'One' })
    expect((await api.get('/users/u1/profile')).body.bio).toBe('Writes')
    expect((await api.get('/posts/p2/notes/n')).body.text).toBe('other')
    expect((await api.get('/posts/p3/tags/t2')).body.label).toBe('b')
    for (const path of [
      '/users/u9/posts',
      '/users/u1/posts/p3',
      '/posts/p3/user',
      '/posts/p3/tags/t1',
      '/posts/p3/notes/n',
    ]) {
      expect([path, (await api.get(path)).status]).toEqual([path, 404])
    }
  })

  it('writes through the related routes', async () => {
    const api = await start()
    expect((await api.post('/users/u1/posts', { id: 'p4', title: 'Fourth' })).body.userId).toBe('u1')
    expect((await api.post('/users/u1/posts', { title: '', userId: 'u2' })).paths).toEqual(['/userId', '/title'])
    expect((await api.patch('/users/u1/posts/p3', { title: 'X' })).status).toBe(404)
    expect((await api.delete('/users/u1/posts/p3')).status).toBe(404)
    expect((await api.delete('/users/u1/posts/p4')).status).toBe(204)
    expect(await api.ids('/posts')).toEqual(['p1', 'p2', 'p3'])
    expect((await api.patch('/posts/p1/notes/n', { text: 'mine' })).body).toMatchObject({
      postId: 'p1',
      text: 'mine',
    })
    expect((await api.get('/posts/p2/notes/n')).body.text).toBe('other')
  })

  it('sets, adds and removes links without deleting a record', async () => {
    const api = await start()
    expect((await api.put('/posts/p1/tags', ['t2', { id: 't2' }])).status).toBe(422)
    expect((await api.put('/posts/p1/tags', ['t2'])).status).toBe(204)
    expect(await api.ids('/posts/p1/tags')).toEqual(['t2'])
    for (let time = 0; time < 2; time++) expect((await api.put('/posts/p1/tags/t1')).status).toBe(204)
    expect((await api.post('/posts/p1/tags', { id: 't3', label: 'c' })).status).toBe(201)
    expect((await api.delete('/posts/p1/tags/t2')).status).toBe(204)
    expect((await api.delete('/posts/p1/tags/t2')).status).toBe(404)
    expect((await api.put('/posts/p1/tags/t9')).status).toBe(404)
    expect(await api.ids('/posts/p1/tags')).toEqual(['t1', 't3'])
    expect(await api.ids('/tags')).toEqual(['t1', 't2', 't3'])
    expect((await api.put('/tags/t1/posts/p3')).status).toBe(405)
  })

  it('replaces the record of a hasOne, and keeps the old one', async () => {
    const api = await start()
    expect((await api.patch('/users/u1?include=profile', { profile: { bio: 'New' } })).body.profile.bio).toBe('New')
    expect((await api.get('/profiles/f1')).body.userId).toBeNull()
    await api.patch('/users/u1', { profile: null })
    expect((await api.get('/users/u1/profile')).status).toBe(404)
  })

  it('refuses a nested update of another\'s record', async () => {
    const api = await start()
    expect((await api.patch('/users/u1', { name: 'X', posts: [{ id: 'p3', title: 'X' }] })).paths).toEqual([
      '/posts/0/id',
    ])
    expect((await api.patch('/posts/p3', { tags: [{ id: 't1', label: 'X' }] })).paths).toEqual(['/tags/0/id'])
    expect((await api.get('/users/u1?fields=name,posts.id')).body).toEqual({
      name: 'One',
      posts: [{ id: 'p1' }, { id: 'p2' }],
    })
  })

  it('leaves nothing of a write that fails late', async () => {
    const api = await start()
    const everything = () =>
      Promise.all(
        ['/users?include=profile', '/posts?include=tags', '/tags'].map(async path => (await api.get(path)).body),
      )
    const before = await everything()
    const posts = [{ title: 'X', tags: ['t1', { label: 'fine' }, { label: 'bad' }] }]
    expect((await api.post('/users', { name: 'Two', profile: { bio: 'x' }, posts })).status).toBe(409)
    expect((await api.patch('/users/u1', { name: 'Two', posts })).status).toBe(409)
    expect(await everything()).toEqual(before)
  })

  it('serves the app\'s own code through db', async () => {
    const { db } = await start()
    expect(await db.list('posts', { where: { userId: 'u1' }, include: 'tags' })).toMatchObject({
      total: 2,
      items: [
        { id: 'p1', tags: [{ id: 't1' }, { id: 't2' }] },
        { id: 'p2', tags: [] },
      ],
    })
    expect(await db.list('Post', { page: 2, itemsPerPage: 2 })).toMatchObject({
      items: [{ id: 'p3' }],
      total: 3,
      hasMore: false,
    })
    expect(await db.count('posts', { title: { $includes: 'ir' } })).toBe(2)
    expect(await db.get('posts', 'p9')).toBeNull()
    expect(await db.create('tags', { label: 'bad', posts: ['p2'] })).toMatchObject({ label: 'bad' })
    await expect(db.create('posts', { title: '' })).rejects.toMatchObject({ status: 422 })
    expect(await db.update('posts', 'p3', { title: 'New' })).toMatchObject({ id: 'p3', title: 'New' })
    await expect(db.update('posts', 'p9', {})).rejects.toMatchObject({ status: 404 })
    expect(await db.update('notes', { where: { slug: 'n' } }, { text: 'all' })).toEqual({ count: 2 })
    await expect(db.delete('notes', { where: { postId: undefined } })).rejects.toThrow(
      '"postId" in the filter is undefined',
    )
    expect(await db.delete('notes', { where: { postId: 'p1' } })).toEqual({ count: 1 })
    expect((await db.list('notes')).items).toMatchObject([{ postId: 'p2', text: 'all' }])
  })
})
