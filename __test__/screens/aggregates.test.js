import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { stores } from '../access/backends.js'
import { blog, records } from './blog.js'

describe.each(stores)('on $name', ({ start }) => {
  const open = (Post, changes, options) =>
    start({ resources: blog({ Post: { aggregate: true, ...Post }, ...changes }), ...options }, records)

  it('groups, totals, sorts and pages', async () => {
    const api = await open()
    expect((await api.get('/posts/_aggregate')).body).toEqual([{ group: {}, count: 3 }])
    expect((await api.get('/posts/_aggregate?groupBy=userId&sum=views&avg=views&min=title&max=views&sort=count')).body).toEqual([
      { group: { userId: 'bob' }, count: 1, sum: { views: 5 }, avg: { views: 5 }, min: { title: 'B' }, max: { views: 5 } },
      { group: { userId: 'ann' }, count: 2, sum: { views: 11 }, avg: { views: 5.5 }, min: { title: 'A' }, max: { views: 10 } },
    ])
    expect((await api.get('/posts/_aggregate?title=none&sum=views&avg=views')).body)
      .toEqual([{ group: {}, count: 0, sum: { views: 0 }, avg: { views: null } }])
    const page = number => api.get(`/posts/_aggregate?groupBy=title&sum=views&sort=sum.views&itemsPerPage=2&page=${number}`)
    expect(await page(2)).toMatchObject({ body: [{ group: { title: 'A' } }], headers: { 'x-total-count': '3', 'x-has-more': 'false' } })
    expect(await page(3)).toMatchObject({ body: [], headers: { 'x-total-count': '3' } })
    expect((await api.get('/users/ann/posts/_aggregate?sum=views')).body[0].sum).toEqual({ views: 11 })
  })

  it('periods are in UTC', async () => {
    const api = await open({ fields: { at: z.iso.datetime({ offset: true }).optional() } })
    await api.patch('/posts/a', { at: '2024-01-01T00:30:00+02:00' })
    await api.patch('/posts/b', { at: '2023-12-31T23:00:00Z' })
    expect((await api.get('/posts/_aggregate?groupBy=at:year,at:month,at:day&min=at')).body).toEqual([
      { group: { 'at:year': '2023', 'at:month': '2023-12', 'at:day': '2023-12-31' }, count: 2, min: { at: '2023-12-31T22:30:00.000Z' } },
      { group: { 'at:year': null, 'at:month': null, 'at:day': null }, count: 1, min: { at: null } },
    ])
  })

  it('it runs as a list, and the server\'s sort and fields are left to the records', async () => {
    const seen = []
    const api = await open({
      search: ['title'],
      auth: { operations: { list: 'authenticated' }, scope: ({ auth }) => ({ userId: auth.userId }) },
      defaults: { list: { filter: { views: { $gt: 1 } }, sort: ['-views'], fields: ['title'], appends: ['user'] } },
      middlewares: { only: ['list'], handler: ({ query }) => void seen.push(query.aggregate) },
      hooks: { beforeList: ({ operation }) => void seen.push(operation) },
    })
    expect((await api.get('/posts/_aggregate')).status).toBe(401)
    expect((await api.as('ann').get('/posts/_aggregate?sum=views')).body).toEqual([{ group: {}, count: 1, sum: { views: 10 } }])
    expect(seen).toEqual([true, true, 'list'])
    expect((await api.as('ann').get('/posts/_aggregate?search=c')).body[0].count).toBe(0)
  })

  it('a related record that the caller can\'t see groups as null, and a to-many filter inflates no sum', async () => {
    const api = await open(
      { filters: ['views', 'user.country', 'comments.score'] },
      { User: { auth: { scope: () => ({ id: 'ann' }) } } },
    )
    expect((await api.get('/posts/_aggregate?groupBy=user.country')).body.map(({ group }) => group['user.country'])).toEqual(['NO', null])
    expect((await api.get('/posts/_aggregate?comments.score[gt]=0&sum=views')).body[0].sum.views).toBe(15)
  })

  it('a field with a rule is totalled for a caller who may read it on every record, also behind middleware', async () => {
    const read = ctx => ctx.auth?.roles.includes('admin') || ctx.entity.userId === ctx.auth?.userId
    const api = await open({ auth: { fields: { views: { read } } }, middlewares: (_, next) => next() })
    expect((await api.as('ann').get('/posts/_aggregate?sum=views')).status).toBe(400)
    expect((await api.as('eve:admin').get('/posts/_aggregate?sum=views')).body[0].sum).toEqual({ views: 16 })
  })

  it.each([
    ['groupBy=titel', 'Did you mean "title"?'],
    ['groupBy=summary', '"groupBy" of Post can\'t take "summary"'],
    ['groupBy=title:month', 'A date may end in'],
    ['groupBy=comments.score', 'can\'t take "comments.score"'],
    ['groupBy=user.name', 'can\'t take "user.name"'],
    ['groupBy=user.country', 'can\'t take "user.country"'],
    ['sum=title', '"sum" takes a number'],
    ['sum[x]=views', '"sum" takes no name in brackets'],
    ['sort=views', 'can\'t be sorted by "views"'],
  ])('%s is a 400 that names it', async (query, detail) => {
    const api = await open(
      { hidden: ['summary'], filters: ['title', 'views', 'comments.score', 'user.name', 'user.country'], relationships: { user: { select: ['name'] } } },
      { User: { hooks: { afterRead() {} } } },
    )
    expect(await api.get(`/posts/_aggregate?${query}`)).toMatchObject({ status: 400, body: { detail: expect.stringContaining(detail) } })
  })

  it('without the option `_aggregate` is an id, and `db` still aggregates any field', async () => {
    const api = await open({ aggregate: undefined, hidden: ['views'] })
    expect((await api.get('/posts/_aggregate')).status).toBe(404)
    expect(await api.db.aggregate('Post', { groupBy: 'user.name', sum: ['views'], where: { title: ['A', 'B'] }, sort: '-sum.views' })).toEqual({
      items: [{ group: { 'user.name': 'Ann' }, count: 1, sum: { views: 10 } }, { group: { 'user.name': 'Bob' }, count: 1, sum: { views: 5 } }],
      total: 2,
      hasMore: false,
    })
    await expect(api.db.aggregate('Post', { sum: 'veiws' })).rejects.toThrow('Did you mean "views"?')
  })

  it('it is an action too', async () => {
    const api = await open({}, {}, { dialects: ['actions'] })
    expect((await api.get('/posts:aggregate?max=views')).body).toMatchObject({ data: [{ max: { views: 10 } }], meta: { count: 1 } })
    expect((await api.hydro.execute({ resource: 'posts', action: 'aggregate', params: { groupBy: ['userId'] } })).total).toBe(2)
  })
})
