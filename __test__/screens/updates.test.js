import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { onProviders, stores } from '../access/backends.js'
import { blog, column, either, records, statuses, times } from './blog.js'

describe.each(stores)('on $name', ({ start }) => {
  const open = (changes, options, stored = records) => start({ resources: blog(changes), ...options }, stored)

  it('50 overlapping increments add up', async () => {
    const api = await open()
    const answers = await Promise.all(times(50, n => n % 5
      ? api.patch('/posts/a', { views: { $inc: 2 } })
      : api.db.update('Post', 'a', { views: { $inc: 2 } }).then(body => ({ status: 200, body }))))
    expect(answers.map(({ body }) => body.views).sort((a, b) => a - b)).toEqual(times(50, n => 12 + 2 * n))
  })

  it('`$inc` works in bulk, nested, in a merge patch, on null and on a bigint', async () => {
    const api = await open({ Post: { bulk: true, fields: { rank: z.number().optional(), big: z.int64().optional() } } })
    await api.patch('/posts?userId=ann', { views: { $inc: -1 } })
    expect(column(await api.get('/posts'), 'views')).toEqual([9, 5, 0])
    const { body } = await api.patch('/posts/a?include=comments', { rank: { $inc: 0.5 }, big: { $inc: '9007199254740993' }, comments: [{ id: 1, score: { $inc: 3 } }] })
    expect(body).toMatchObject({ rank: 0.5, big: '9007199254740993', comments: [{ score: 4 }] })
    const merged = await api.patch('/posts/a', { big: { $inc: 2 } }, { 'content-type': 'application/merge-patch+json' })
    expect(merged.body.big).toBe('9007199254740995')
  })

  it('`$inc` adds decimals without the error of binary fractions', async () => {
    const api = await open({ Post: { fields: { price: z.number().optional() } } })
    const cases = [[0.1, 0.2, 0.3], [1.98, 0.99, 2.97], [1e-7, 2e-7, 3e-7], [1e21, 0.5, 1e21], [0.3, -0.1, 0.2]]
    for (const [price, $inc, sum] of cases) {
      await api.patch('/posts/a', { price })
      expect((await api.patch('/posts/a', { price: { $inc } })).body.price).toBe(sum)
    }
  })

  it('a child\'s hook that counts on its parent doesn\'t deadlock with an update of the parent\'s list', async () => {
    const afterDelete = ({ db, entity }) => db.update('Post', entity.postId, { views: { $inc: 1 } })
    const api = await open({ Post: { relationships: { comments: { orphans: 'delete' } } }, Comment: { hooks: { afterDelete } } })
    for (let round = 0; round < 8; round++) {
      const { id } = await api.db.create('Comment', { postId: 'c' })
      expect(statuses(await Promise.all([api.delete(`/comments/${id}`), api.patch('/posts/c', { comments: [] })]))).not.toContain(503)
    }
    expect((await api.get('/posts/c')).body.views).toBe(9)
  })

  it.each([
    ['hasMany', { orphans: 'delete' }, child => [child]],
    ['hasMany', {}, child => [child]],
    ['hasOne', { orphans: 'delete' }, child => child],
  ])('overlapping writes that replace the children of a %s with %o take turns', async (kind, options, asValue) => {
    const api = await open({
      Post: { relationships: { comments: { kind, ...options } } },
      Comment: { fields: { postId: z.string().optional() } },
    }, { dialects: ['rest', 'actions'] }, { Post: [{ id: 'c', title: 'C' }] })
    const answers = await Promise.all(times(50, async (n) => {
      if (n % 5 > 0) return api.patch('/posts/c', { comments: asValue({ score: n }) })
      return api.post('/posts/c/comments:set', asValue((await api.db.create('Comment', {})).id))
    }))
    expect(statuses(answers).filter(status => status >= 300)).toEqual([])
    expect(await api.db.count('Comment', { postId: 'c' })).toBe(1)
  })

  it('rules, hooks and validation see the resulting number, and the rule comes first', async () => {
    const seen = []
    const api = await open({
      Post: {
        auth: { operations: { update: ({ auth, input }) => seen.push(input.views) > 0 && auth !== null } },
        hooks: { beforeUpdate: ({ input }) => void seen.push(input.views) },
      },
    })
    await api.as('ann').patch('/posts/b', { views: { $inc: 1 } })
    expect(seen).toEqual([6, 6])
    expect((await api.patch('/posts/b', { views: { $inc: -7 } })).status).toBe(401)
    for (const views of [{ $inc: -7 }, { $inc: 0.5 }, { $inc: '1' }, { $inc: 1, $max: 9 }, { $dec: 1 }]) {
      expect(await api.as('ann').patch('/posts/b', { views }), JSON.stringify(views)).toMatchObject({ status: 422, paths: ['/views'] })
    }
    expect((await api.post('/posts', { title: 'D', views: { $inc: 1 } })).status).toBe(422)
  })

  it('a refinement of the whole record sees it too', async () => {
    const schema = z.object({ id: z.string(), sold: z.int(), stock: z.int() })
      .refine(({ sold, stock }) => sold <= stock)
    const api = await start({ resources: [{ name: 'Event', schema }] }, { Event: [{ id: 'e', sold: 0, stock: 3 }] })
    expect(statuses(await Promise.all(times(5, () => api.patch('/events/e', { sold: { $inc: 1 } }))))).toEqual([200, 200, 200, 422, 422])
  })

  it.each([[{ hidden: ['views'] }], [{ auth: { fields: { views: { read: 'deny' } } } }], [{ auth: { fields: { views: { write: 'deny' } } } }]])(
    '`$inc` needs the right to read and to write: %o',
    async (Post) => {
      const api = await open({ Post })
      expect((await api.patch('/posts/a', { views: { $inc: -99 } })).status).toBe(403)
    },
  )

  it('null clears an optional field, and no other', async () => {
    const api = await open()
    await api.patch('/posts/a', { summary: 'S' })
    expect((await api.patch('/posts/a', { summary: null, userId: null })).body).toEqual({ id: 'a', title: 'A', views: 10 })
    expect((await api.patch('/posts/a', { title: null, views: null })).paths).toEqual(['/title', '/views'])
  })

  it('a refinement sees a cleared field as missing, by PATCH and by PUT', async () => {
    const schema = z.object({ id: z.string(), tags: z.array(z.string()).optional(), note: z.string().optional() })
      .refine(({ tags, note }) => tags === undefined ? note !== undefined : tags.length < 3)
    const api = await start({ resources: [{ name: 'Card', schema, upsert: true }] }, { Card: [{ id: 'c', tags: [] }] })
    expect(statuses([await api.patch('/cards/c', { tags: null }), await api.put('/cards/c', {})])).toEqual([422, 422])
    expect((await api.patch('/cards/c', { tags: null, note: 'N' })).body).toEqual({ id: 'c', note: 'N' })
  })

  it('in a union, `$inc`, `db.upsert` and PUT go by the record\'s option', async () => {
    const option = (kind, shape) =>
      z.object({ id: z.string(), code: z.string().toLowerCase(), kind: z.literal(kind), ...shape })
    const schema = z.discriminatedUnion('kind', [option('a', { n: z.int().max(10).default(0) }), option('b', { s: z.string() })])
    const api = await start({ resources: [{ name: 'Pay', schema, unique: ['code'], upsert: true }] }, { Pay: [{ id: 'b', code: 'b', kind: 'b', s: 'S' }] })
    expect((await api.patch('/pays/b', { n: { $inc: 999 } })).body).toEqual({ id: 'b', code: 'b', kind: 'b', s: 'S' })
    for (const n of [2, 4]) expect((await api.db.upsert('Pay', { code: 'A' }, { kind: 'a', n: { $inc: 2 } })).n).toBe(n)
    await expect(api.db.upsert('Pay', { code: 'a' }, { n: { $inc: 7 } })).rejects.toMatchObject({ violations: [{ propertyPath: '/n' }] })
    expect((await api.put('/pays/b', { code: 'b', kind: 'a' })).body).toEqual({ id: 'b', code: 'b', kind: 'a', n: 0 })
  })

  it('an orphan that the body gives another parent moves there', async () => {
    const api = await open({ User: { relationships: { posts: { writable: either } } }, Post: { relationships: { comments: { orphans: 'delete' } } } })
    const { body } = await api.patch('/users/ann?include=posts.comments', { posts: [{ id: 'a', comments: [] }, { id: 'c', comments: [1] }] })
    expect(body.posts.map(({ comments }) => comments.length)).toEqual([0, 1])
  })

  it('a taken value is a violation at its field, also nested and among many', async () => {
    const api = await open({ Tag: { bulk: true } })
    expect(await api.post('/tags', { name: 'Rust' })).toMatchObject({ status: 409, body: { violations: [{ propertyPath: '/name', code: 'taken' }] } })
    expect((await api.patch('/tags/2', { name: 'rust' })).paths).toEqual(['/name'])
    expect((await api.post('/posts', { id: 'a', title: 'D' })).paths).toEqual(['/id'])
    expect((await api.post('/posts', { title: 'D', tags: [{ name: 'new' }, { name: 'vue' }] })).paths).toEqual(['/tags/1/name'])
    expect((await api.post('/tags', [{ name: 'x' }, { name: 'y' }, { name: 'x' }])).paths).toEqual(['/2/name'])
  })

  it('`orphans` deletes the children that a list leaves out, by their own rule and hooks, if the caller sees them', async () => {
    const deleted = []
    const api = await open({
      Post: { relationships: { comments: { orphans: 'delete' } } },
      Comment: {
        auth: { operations: { delete: 'authenticated' }, scope: () => ({ approved: true }) },
        hooks: { afterDelete: ({ entity }) => void deleted.push(entity.id) },
      },
    })
    expect((await api.patch('/posts/b', { comments: [2] })).status).toBe(401)
    expect((await api.as('ann').patch('/posts/b', { comments: [2, { score: 7 }] })).status).toBe(200)
    expect([deleted, (await api.db.list('Comment', { where: { postId: 'b' } })).items.map(({ score }) => score)]).toEqual([[3], [2, 9, 7]])
  })

  it('a date may have a space for its T', async () => {
    const api = await open({ Post: { fields: { at: z.date().optional() } } })
    for (const at of ['2024-03-05 14:30:00Z', '2024-03-05 14:30', '2024-03-05 16:30:00+02:00']) {
      expect((await api.patch('/posts/a', { at })).body.at).toBe('2024-03-05T14:30:00.000Z')
    }
  })
})

it('overlapping increments of a provider\'s record add up within one process', async () => {
  const resources = [{ name: 'Page', schema: z.object({ id: z.string(), views: z.int() }) }]
  const api = await onProviders.start({ resources }, { Page: [{ id: 'p', views: 0 }] })
  await Promise.all(times(20, () => api.patch('/pages/p', { views: { $inc: 1 } })))
  expect((await api.get('/pages/p')).body.views).toBe(20)
})
