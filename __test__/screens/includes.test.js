import { describe, expect, it } from 'vitest'
import { backends, stores } from '../access/backends.js'
import { counted } from '../support/statements.js'
import { blog, records, times } from './blog.js'

const scores = ({ body }) => body.map(post => post.comments.map(comment => comment.score))
const withIds = list => list.map((record, at) => ({ ...record, id: at + 1 }))
const numbered = { ...records, Tag: withIds(records.Tag), Comment: withIds(records.Comment) }

describe.each(backends)('on $name', ({ start }) => {
  const open = (changes, options) =>
    start({ resources: blog({ Tag: { unique: undefined }, ...changes }), ...options }, numbered)

  it('an include takes a limit, a sort and a filter, for each parent', async () => {
    const api = await open()
    expect(scores(await api.get('/posts?include[comments][limit]=2&include[comments][sort]=-score'))).toEqual([[1], [9, 4], []])
    expect(scores(await api.get('/posts?include[comments][filter]={"score":{"$gt":1}}&include[comments][limit]=1'))).toEqual([[], [2], []])
    expect(scores(await api.get('/posts?include[comments][filter][approved]=false'))).toEqual([[], [9], []])
    const { body } = await api.get('/posts?fields=id&include[tags][limit]=1&include[tags][sort]=-name&include[tags][fields]=name')
    expect(body).toEqual([{ id: 'a', tags: [{ name: 'vue' }] }, { id: 'b', tags: [{ name: 'rust' }] }, { id: 'c', tags: [] }])
  })

  it('options work at any level, beside the server\'s own includes, and in `db` and `execute()`', async () => {
    const api = await open({ User: { defaults: { get: { appends: ['posts.tags'] } } } })
    const { body } = await api.get('/users/bob?include[posts.comments][limit]=1&include[posts.comments][sort]=-score')
    expect(body.posts).toMatchObject([{ comments: [{ score: 9 }], tags: [{ name: 'rust' }] }])
    const include = { posts: { limit: 1, include: { comments: { where: { approved: true }, sort: '-score', limit: 1 } } } }
    const expected = [{ comments: [{ score: 4 }] }]
    expect((await api.db.get('User', 'bob', { include })).posts).toMatchObject(expected)
    expect((await api.hydro.execute({ resource: 'users', action: 'get', params: { filterByTk: 'bob', include } })).posts).toMatchObject(expected)
    await expect(api.db.list('Post', { include: { comments: { where: { score: undefined } } } })).rejects.toThrow('is undefined')
  })

  it('the limit counts only the records that the caller may see', async () => {
    const api = await open({ Comment: { auth: { scope: () => ({ approved: true }) } } })
    expect(scores(await api.get('/posts?include[comments][limit]=1&include[comments][sort]=-score'))).toEqual([[1], [4], []])
  })

  it.each([
    ['include[comments][limit]=0', '"include[comments][limit]" must be a whole number above 0'],
    ['include[comments][limit]=few', '"include[comments][limit]" must be'],
    ['include[comments][limt]=1', 'Did you mean "limit"?'],
    ['include[comments]=3', '"include[comments]" takes options'],
    ['include[coments][limit]=1', 'Did you mean "comments"?'],
    ['include[comments][sort]=approved', 'In "include[comments]": Comment can\'t be sorted by "approved"'],
    ['include[comments][filter][approved]=1', 'can\'t be filtered by "approved"'],
    ['include[comments][filter]={', 'In "include[comments]": "filter" can\'t be read'],
    ['include[comments][fields]=approved', '"comments.approved" can\'t be included'],
    ['include[user][limit]=1', 'It is one record'],
    ['include[tags][sort]=name', '"name" isn\'t sent on this route'],
  ])('%s is a 400 that names it', async (query, detail) => {
    const api = await open({ Comment: { hidden: ['approved'] }, Post: { relationships: { tags: { select: ['id'] } } } })
    expect(await api.get(`/posts?${query}`)).toMatchObject({ status: 400, body: { detail: expect.stringContaining(detail) } })
  })
})

describe.each(stores)('on $name', ({ start }) => {
  it('the database applies the limit, in one statement, so the other records don\'t count against includedRecords', async () => {
    const api = await start({ resources: blog({ Post: { bulk: true } }), limits: { includedRecords: 100 } })
    await api.post('/posts', times(20, n => ({ title: 'T', comments: times(30, score => ({ score })), tags: times(9, at => ({ name: `${n} ${at}` })) })))
    expect((await api.get('/posts?include=comments')).status).toBe(400)
    const { body, statements } = await counted(() => api.get('/posts?include[comments][limit]=3&include[comments][sort]=-score&include[tags][limit]=2'))
    expect([scores({ body }), body.map(({ tags }) => tags.length), statements])
      .toEqual([times(20, () => [29, 28, 27]), times(20, () => 2), 3])
    expect((await api.get('/posts?include[comments][limit]=6')).status).toBe(400)
  })

  it('a search on a related route passes over the fields outside its `select`', async () => {
    const api = await start({ resources: blog({ Post: { search: ['title', 'id'] }, User: { relationships: { posts: { select: ['title'] } } } }) }, records)
    await api.patch('/posts/a', { title: 'C' })
    expect([(await api.get('/users/ann/posts?search=c')).body.length, (await api.get('/users/ann/posts?search=a')).body.length]).toEqual([2, 0])
  })

  it('a filter in an include sees only the related records that the caller may', async () => {
    const resources = blog({ Post: { filters: ['comments.score'] }, Comment: { auth: { scope: () => ({ approved: true }) } } })
    const api = await start({ resources }, records)
    const posts = async score => (await api.get(`/users/bob?include[posts][filter][comments.score]=${score}`)).body.posts.length
    expect([await posts(4), await posts(9)]).toEqual([1, 0])
  })
})
