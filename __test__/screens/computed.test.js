import { describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { filter, ids, logged, onProviders, stores } from '../access/backends.js'
import { counted } from '../support/statements.js'
import { blog, column, records, times } from './blog.js'

const computed = {
  commentCount: { count: 'comments', where: { approved: true } },
  total: { sum: 'comments.score' },
  mean: { avg: 'comments.score' },
  best: { max: 'comments.score' },
  tagged: { exists: 'tags', where: ({ auth }) => auth ? { name: auth.userId } : false },
  shout: { schema: z.string(), get: ({ title }) => `${title}!` },
}

describe.each(stores)('on $name', ({ start }) => {
  const open = (changes = {}) =>
    start({ resources: blog({ ...changes, Post: { computed, ...changes.Post } }) }, records)

  it('each record has its computed fields, and one with no related records has 0 or null', async () => {
    const { body } = await (await open()).as('vue').get('/posts?except=title,views,userId')
    expect(body).toEqual([
      { id: 'a', commentCount: 1, total: 1, mean: 1, best: 1, tagged: true, shout: 'A!' },
      { id: 'b', commentCount: 2, total: 15, mean: 5, best: 9, tagged: false, shout: 'B!' },
      { id: 'c', commentCount: 0, total: 0, mean: null, best: null, tagged: false, shout: 'C!' },
    ])
  })

  it('they come by every route, and are dropped from a body', async () => {
    const customOperations = {
      one: { loadEntity: true, handler: ({ entity }) => entity },
      all: { handler: async ({ db }) => (await db.list('Post')).items },
    }
    const api = await open({ Post: { customOperations, bulk: true } })
    const created = await api.post('/posts', { title: 'D', commentCount: 7, shout: 1, comments: [{}, {}] })
    expect(created.body).toMatchObject({ commentCount: 2, shout: 'D!' })
    expect((await api.patch('/posts/b', { title: 'X' })).body).toMatchObject({ commentCount: 2, shout: 'X!' })
    expect((await api.post('/posts', [{ title: 'E' }])).body).toMatchObject([{ commentCount: 0 }])
    expect(column(await api.get('/users/ann/posts'), 'commentCount')).toEqual([1, 0])
    expect((await api.get('/comments/2?include=post')).body.post.total).toBe(15)
    expect((await api.post('/posts/b/one')).body.total).toBe(15)
    expect((await api.post('/posts/all')).body.find(({ id }) => id === 'b').total).toBe(15)
    expect(await api.db.get('Post', 'b')).not.toHaveProperty('total')
  })

  it('a page and its rollups take one statement, whatever its size, and a getter that is left out doesn\'t run', async () => {
    const get = vi.fn(() => '')
    const api = await open({ Post: { bulk: true, computed: { ...computed, shout: { schema: z.string(), get } } } })
    await api.post('/posts', times(50, n => ({ title: `T${n}`, comments: [{}] })))
    for (const size of [2, 50]) expect((await counted(() => api.get(`/posts?itemsPerPage=${size}`))).statements).toBe(1)
    get.mockClear()
    expect((await counted(() => api.get('/posts?fields=id,title'))).statements).toBe(1)
    expect(get).not.toHaveBeenCalled()
  })

  it('a getter has the whole record, whatever `fields` asks for', async () => {
    expect((await (await open()).get('/posts?fields=shout&itemsPerPage=1')).body).toEqual([{ shout: 'A!' }])
  })

  it('a rollup can be filtered and sorted by, also with a cursor, and a getter can\'t', async () => {
    const api = await open()
    expect(ids(await api.get('/posts?sort=-commentCount'))).toEqual(['b', 'a', 'c'])
    expect(ids(await api.get('/posts?commentCount[gte]=1&sort=-mean'))).toEqual(['b', 'a'])
    expect(ids(await api.get(`/posts?${filter({ best: null })}`))).toEqual(['c'])
    expect(ids(await api.as('rust').get('/posts?tagged=true'))).toEqual(['a', 'b'])
    const first = await api.get('/posts?sort=-total&cursor=&itemsPerPage=1')
    expect(ids(await api.get(`/posts?sort=-total&cursor=${first.headers['x-next-cursor']}`))).toEqual(['a', 'c'])
    expect((await api.get('/posts?sort=shout')).status).toBe(400)
    expect(await api.db.count('Post', { commentCount: 0 })).toBe(1)
  })

  it('a rollup counts what an include would show', async () => {
    const api = await open({
      Comment: {
        auth: { scope: ({ auth }) => auth ? true : { approved: true } },
        defaults: { list: { filter: { score: { $gt: 1 } } } },
        hooks: { beforeList: ({ query }) => void (query.where = { score: { $ne: 4 } }) },
      },
    })
    expect(column(await api.get('/posts'), 'total')).toEqual([0, 2, 0])
    expect(column(await api.as('ann').get('/posts'), 'total')).toEqual([0, 11, 0])
    expect(ids(await api.get('/posts?total=11'))).toEqual([])
    expect((await api.get('/posts')).headers['cache-control']).toBe('private')
  })

  it.each([
    ['the list', { operations: { list: { roles: ['admin'] } } }, undefined],
    ['the key', { fields: { postId: { read: { roles: ['admin'] } } } }, undefined],
    ['the field', { fields: { score: { read: ctx => ctx.auth?.roles.includes('admin') || ctx.entity.approved } } }, 2],
  ])('it is an unreadable field for a caller who is refused %s', async (_, auth, commentCount) => {
    const api = await open({ Comment: { auth }, Post: { aggregate: true } })
    const { body } = await api.as('bob').get('/posts/b')
    expect([body.commentCount, body.total]).toEqual([commentCount, undefined])
    for (const url of ['/posts?total=15', '/posts?sort=total', '/posts/_aggregate?sum=total', '/users?include[posts][sort]=total']) {
      expect((await api.as('bob').get(url)).status, url).toBe(400)
    }
    expect((await api.as('ann:admin').get('/posts/b')).body.total).toBe(15)
  })

  it('the server\'s own sort by an unreadable rollup has no effect, and its filter refuses the request', async () => {
    const Comment = { auth: { default: 'authenticated' } }
    const sorted = await open({ Comment, Post: { defaults: { list: { sort: ['-total'] } } } })
    expect([ids(await sorted.get('/posts')), ids(await sorted.as('ann').get('/posts'))]).toEqual([['a', 'b', 'c'], ['b', 'a', 'c']])
    const filtered = await open({ Comment, Post: { defaults: { list: { filter: { total: 0 } } } } })
    expect([(await filtered.get('/posts')).status, ids(await filtered.as('ann').get('/posts'))]).toEqual([401, ['c']])
  })

  it('a rollup\'s condition may name another rollup, but neither itself nor may a scope', async () => {
    const log = logged()
    const User = { computed: { discussed: { count: 'posts', where: { commentCount: { $gt: 0 } } } } }
    expect(column(await (await open({ User })).get('/users'), 'discussed')).toEqual([1, 1])
    const circle = await open({ Post: { computed: { n: { count: 'comments', where: { 'post.n': 1 } } } } })
    const scoped = await open({ Post: { auth: { scope: () => ({ total: 0 }) } } })
    expect([(await circle.get('/posts')).status, (await scoped.get('/posts')).status]).toEqual([500, 500])
    expect(log().join()).toMatch(/depends on itself.*Filter through its relationship/s)
  })

  it('they change the answer\'s tag, and don\'t affect If-Match', async () => {
    const api = await open({ Post: { etag: true } })
    const { etag } = (await api.get('/posts/c')).headers
    await api.post('/comments', { postId: 'c' })
    expect((await api.get('/posts/c', undefined, { 'if-none-match': etag })).body.commentCount).toBe(1)
    expect((await api.patch('/posts/c', { title: 'X' }, { 'if-match': etag })).status).toBe(200)
  })

  it('a read rule and a relationship\'s `select` apply to them', async () => {
    const api = await open({
      Post: { auth: { fields: { shout: { read: 'authenticated' } } } },
      Comment: { relationships: { post: { select: ['id', 'total'] } } },
    })
    expect([(await api.get('/posts/a')).body.shout, (await api.as('ann').get('/posts/a')).body.shout]).toEqual([undefined, 'A!'])
    expect((await api.get('/comments/1?include=post')).body.post).toEqual({ id: 'a', total: 1 })
  })
})

it('a getter works on a provider, and a value that fails its schema is a 500', async () => {
  const log = logged()
  const length = { schema: z.int().max(3), get: async ({ name }) => name.length }
  const resources = [{ name: 'Word', schema: z.object({ id: z.string(), name: z.string() }), computed: { length } }]
  const api = await onProviders.start({ resources }, { Word: [{ id: '1', name: 'one' }, { id: '3', name: 'three' }] })
  expect((await api.get('/words/1?fields=length')).body).toEqual({ length: 3 })
  expect((await api.get('/words/3')).status).toBe(500)
  expect(log()[0]).toContain('The computed field "length" of Word doesn\'t match its schema')
})
