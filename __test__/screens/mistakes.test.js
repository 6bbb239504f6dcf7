import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { ids, logged, provided } from '../access/backends.js'
import { serve } from '../support/api.js'
import { blog, times } from './blog.js'

const get = () => 1
const deletedAt = z.date().optional()
const computed = (field, more) => ({ ...more, Post: { computed: { n: field }, ...more?.Post } })
const tags = (options, Tag) => ({ Tag, Post: { relationships: { tags: options } } })

it.each([
  [computed({ count: 'coments' }), 'computed.n.count', 'Did you mean "comments"?'],
  [computed({ count: 'comments.id' }), 'computed.n.count', 'name only the relationship'],
  [computed({ sum: 'comments' }), 'computed.n.sum', 'name a field of "comments" too'],
  [computed({ sum: 'comments.scor' }), 'computed.n.sum', 'Did you mean "score"?'],
  [computed({ avg: 'tags.name' }), 'computed.n.avg', 'must be a number'],
  [computed({ count: 'tags', sum: 'comments.score' }), 'computed.n', 'give just one of'],
  [computed({ count: 'tags', where: { nam: 'x' } }), 'computed.n.where', 'Did you mean "name"?'],
  [computed({ count: 'tags', where: { name: undefined } }), 'computed.n.where', 'is undefined'],
  [computed({ get }), 'computed.n.schema', 'such as `z.string()`'],
  [computed({ sum: 'comments.score' }, { Comment: { hidden: ['score'] } }), 'computed.n.sum', 'is hidden'],
  [computed({ max: 'user.name' }, { Post: { relationships: { user: { select: ['id'] } } } }), 'computed.n.max', 'outside the "select"'],
  [computed({ sum: 'comments.score' }, { Comment: { hooks: { afterRead: get } } }), 'computed.n.sum', 'add `aggregate: [\'score\']` to Comment'],
  [computed({ count: 'comments' }, { Comment: provided() }), 'computed.n.count', 'Comment isn\'t in the built-in store'],
  [computed({ get, schema: z.int() }, { Post: { sortable: ['n'] } }), 'sortable', 'a function computes "n"'],
  [{ Post: { computed: { title: { count: 'tags' } } } }, 'computed.title', 'has that name'],
  [{ Post: { aggregate: true, hooks: { afterList: get } } }, 'aggregate', 'Name the fields'],
  [{ Post: { aggregate: ['veiws'] } }, 'aggregate', 'Did you mean "views"?'],
  [{ Post: { aggregate: ['views'], hidden: ['views'] } }, 'aggregate', 'is hidden'],
  [{ Post: { aggregate: ['user.name'] } }, 'aggregate', 'List "user.name" in "filters"'],
  [{ User: { ...provided(), aggregate: true } }, 'aggregate', 'only the built-in store'],
  [{ User: { ...provided(), upsert: true } }, 'upsert', 'only the built-in store'],
  [{ Post: { upsert: true, endpoints: { update: false } } }, 'upsert', 'needs "endpoints.update"'],
  [{ Post: { insensitive: ['views'] } }, 'insensitive', 'must be a string field'],
  [{ Post: { softDelete: true } }, 'softDelete', 'as in `softDelete: \'deletedAt\'`'],
  [{ Post: { softDelete: 'deletedAt' } }, 'softDelete', 'write `deletedAt: z.date().optional()`'],
  [{ Post: { softDelete: 'deletedAt', fields: { deletedAt }, customOperations: { restore: { handler: get } } } }, 'softDelete', 'rename the app\'s own'],
  [{ Comment: { softDelete: 'deletedAt', fields: { deletedAt }, relationships: { post: { onDelete: 'cascade' } } } }, 'relationships.post.onDelete', 'for good'],
  [tags({ connectBy: 'name', writable: { create: 'nested' } }), 'relationships.tags.connectBy', '\'either\''],
  [tags({ connectBy: 'name' }, { unique: [] }), 'relationships.tags.connectBy', 'Add `unique: [[\'name\']]` to Tag'],
  [tags({ connectBy: 'name' }, { hidden: ['name'] }), 'relationships.tags.connectBy', 'must be able to read it'],
  [tags({ orphans: 'delete' }), 'relationships.tags.orphans', 'only hasOne and hasMany'],
  [{ Post: { maxPageSize: 5 } }, 'maxPageSize', 'Did you mean "pagination.max"?'],
])('a mistake stops start-up with the likely fix: %# %s', (changes, key, advice) => {
  const starting = () => serve({ resources: blog(changes) })
  expect(starting).toThrow(`key "${key}"`)
  expect(starting).toThrow(advice)
})

describe('a mistake in a request or a handler', () => {
  it('a hint names what would work', async () => {
    const api = serve({ resources: blog({ Post: { bulk: true, fields: { page: z.int().optional() } } }) })
    expect((await api.delete('/posts?page=7')).body.detail).toContain('"filter[page]"')
    expect((await api.delete('/posts?filter[page]=7')).status).toBe(200)
    expect((await api.get('/posts?filter[user.name]=x')).body.detail).toContain('must be listed in the resource\'s "filters"')
  })

  it('`ctx.body` is an error that says what to do', async () => {
    const log = logged()
    const set = ctx => void (ctx.body = 1)
    const middlewares = { only: ['list'], handler: (ctx, next) => next().then(() => set(ctx)) }
    const customOperations = { ping: { handler: set } }
    const api = serve({ resources: blog({ Post: { customOperations, auth: {}, middlewares } }) })
    expect([(await api.post('/posts/ping')).status, (await api.get('/posts')).status]).toEqual([500, 500])
    expect(log().join()).toMatch(/Return the value instead.*Assign the answer to ctx.result/s)
  })

  it('an action refuses a filter in its body, and links a record that is named twice once', async () => {
    const api = serve({ resources: blog(), dialects: ['rest', 'actions'] })
    await api.post('/posts', { id: 'a', title: 'A' })
    await api.post('/tags', { name: 'go' })
    expect([(await api.post('/posts:list', { filter: { title: 'B' } })).status, (await api.post('/posts:list', {})).status]).toEqual([400, 200])
    expect((await api.post('/posts/a/tags:add', [1, 1, '1'])).status).toBe(200)
    expect(ids(await api.get('/posts/a/tags'))).toEqual([1])
  })

  it('a registered action takes the parameters that it starts from', async () => {
    const handler = ({ action: { params } }) => ({ filter: params.filter, fields: params.fields })
    const params = { filter: { title: 'A' }, fields: ['title'] }
    const api = serve({
      resources: blog({ Tag: { customOperations: { own: { handler } }, defaults: { own: { fields: ['name'], except: ['id'] } } } }),
      actions: { 'posts:peek': { ...params, handler }, 'users.posts:glance': { ...params, handler }, 'users:list': { perPage: 7, handler: ({ query }) => [query.pagination] } },
    })
    await api.post('/users', { id: 'ann', name: 'Ann' })
    expect([(await api.post('/posts/peek')).body, (await api.post('/users/ann/posts/glance')).body]).toEqual([params, params])
    expect([(await api.post('/tags/own')).body, (await api.get('/users')).body[0].itemsPerPage]).toEqual([{ fields: ['name'] }, 7])
  })
})

it('a custom operation\'s defaults may have fields, appends and except', async () => {
  const own = { fields: ['title'], appends: ['tags'], except: ['views'] }
  const customOperations = { own: { method: 'GET', handler: ({ action }) => action.params } }
  const api = serve({ resources: blog({ Post: { customOperations, defaults: { own } } }) })
  expect((await api.get('/posts/own')).body).toMatchObject(own)
})

describe('a query in the body', () => {
  const type = { 'content-type': 'application/vnd.hydro.query+json' }
  const query = `filter=${JSON.stringify({ id: times(1000, n => `${n}`.padStart(36, '0')) })}`

  it('is the request that it stands for, under the same rules', async () => {
    const api = serve({ resources: blog({ Post: { bulk: true, aggregate: true }, Tag: { auth: { operations: { list: 'deny' } } } }) })
    await api.post('/posts', [{ id: '0'.repeat(36), title: 'A' }, { id: '_query', title: 'B' }])
    expect((await api.post('/posts/_query', { query }, type)).headers['x-total-count']).toBe('1')
    expect((await api.post('/posts/_aggregate/_query', { query }, type)).body[0].count).toBe(1)
    expect((await api.patch('/posts/_query', { query, body: '{"title":"X"}' }, type)).body).toEqual({ count: 1 })
    expect((await api.delete('/posts/_query', { query }, type)).body).toEqual({ count: 1 })
    expect((await api.patch('/posts/_query', { views: 1 })).body).toEqual({ id: '_query', title: 'B', views: 1 })
    expect((await api.post('/tags/_query', { query: '' }, type)).status).toBe(403)
  })

  it('is refused if it is malformed or too long', async () => {
    const api = serve({ resources: blog() })
    const status = async body => (await api.post('/posts/_query', body, type)).status
    expect([await status({}), await status([]), await status({ query: 'a'.repeat(2 ** 20 + 1) })]).toEqual([400, 400, 413])
  })
})
