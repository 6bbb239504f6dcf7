import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { provided } from '../access/backends.js'
import { serve } from '../support/api.js'
import { blog, snapshot } from './blog.js'

/** Sends a request, and gives its answer with the parameters that a middleware saw. */
async function watched(dialects, changes) {
  let params
  const middlewares = ctx => void (params = ctx.action.params)
  const login = { handler: ({ action }) => action.params.values.username }
  const api = await blog(changes, { dialects, middlewares, actions: { 'users:login': login } })
  return async (line, body) => {
    const [method, url] = line.split(' ')
    const answer = await api[method.toLowerCase()](url, body)
    return { ...answer, params }
  }
}

test.each([
  ['GET /posts:list?fields=title&pageSize=1', { data: [{ title: 'One' }], meta: { count: 3, totalPage: 3 } }],
  ['POST /posts:list/?pageSize=1', { data: [{ id: 1 }] }],
  ['GET /posts:get/1', { data: { id: 1 } }],
  ['GET /posts:get/1?filterByTk=2', { data: { id: 2 } }],
  ['GET /posts:get?filterByTk=1&fields=title&appends=tags', { data: { title: 'One', tags: { length: 2 } } }],
  ['GET /posts:get?sort=-status,title', { data: { id: 1 } }],
  ['POST /posts:update/1', { data: [{ id: 1, title: 'New' }] }, { title: 'New' }],
  ['POST /posts:destroy/1', { data: 1 }],
  ['DELETE /posts:destroy?filterByTk=1,2', { data: 2 }],
  ['POST /posts:destroy?filterByTk=[1,2,3]', { data: 3 }],
  ['GET /tags:get/c:d', { data: { id: 'c:d' } }],
  ['GET /tags:get/c%3Ad', { data: { id: 'c:d' } }],
  ['POST /posts/1/comments:create', { data: { postId: 1 } }, { text: 'w' }],
  ['GET /posts/1/comments:list', { meta: { count: 2 } }],
  ['GET /posts/1/comments:get/1', { data: { text: 'x' } }],
  ['POST /posts/1/comments:update/2', { data: [{ text: 'w' }] }, { text: 'w' }],
  ['POST /posts/1/comments:destroy/1', { data: true }],
  ['GET /posts/1/tags:get', { data: { id: 'a' } }],
  ['POST /posts/1/tags:toggle/c:d', { data: 'ok' }],
  ['POST /users:login', { data: 'admin' }, { username: 'admin', password: 'password' }],
])('%s', async (line, expected, body) => {
  const send = await watched(['rest', 'actions'])
  expect(await send(line, body)).toMatchObject({ status: 200, body: expected })
})

describe('with the action dialect alone', () => {
  test.each([
    ['filter[status]=published', [1]],
    ['filter={"status":"published"}', [1]],
    ['filter[status.$eq]=published', [1]],
    ['filter={"status.$eq":"published"}', [1]],
    ['filter={"$and":[{"status.$eq":"draft"},{"title.$includes":"w"}]}', [2]],
    ['filter={"$or":[{"status.$eq":"pending"},{"status.$eq":"draft"}]}', [2, 3]],
    ['filter[user.email.$includes]=gmail', [1]],
  ])('GET /posts?%s', async (query, ids) => {
    const { body } = await (await watched(['actions']))(`GET /posts?${query}`)
    expect(body.data.map(({ id }) => id)).toEqual(ids)
  })

  test.each([
    [
      'GET /posts?filter={"title":"One"}&fields=id,title&sort=-status',
      'list',
      { filter: { title: 'One' }, fields: ['id', 'title'], sort: ['-status'] },
    ],
    ['POST /posts', 'create', { resourceName: 'posts', values: { title: 'T' } }, { title: 'T' }],
    ['DELETE /posts?filterByTk[]=1', 'delete', { filterByTk: [1] }],
    ['GET /posts/1?fields=id,title', 'get', { resourceKey: 1, fields: ['id', 'title'] }],
    ['PUT /posts/1', 'update', { resourceKey: 1, values: { title: 'T' } }, { title: 'T' }],
    ['PATCH /posts/1', 'update', {}, {}],
    ['DELETE /posts/1', 'delete', { resourceKey: 1 }],
    ['GET /tags/c:d', 'get', { resourceKey: 'c:d' }],
    ['GET /posts/1/comments', 'list', { associatedName: 'posts', associatedKey: 1, resourceName: 'comments' }],
    ['POST /posts/1/comments', 'create', {}, { text: 'w' }],
    ['GET /posts/1/comments/2', 'get', { associatedKey: 1, resourceKey: 2 }],
    ['PUT /posts/1/comments/2', 'update', {}, {}],
    ['DELETE /posts/1/comments/2', 'delete', {}],
    ['POST /posts/1/tags', 'set', { values: ['a'] }, ['a']],
    ['POST /posts/1/tags/c:d', 'add', { values: ['c:d'] }],
    ['PATCH /posts/1/tags/a', 'update', {}, {}],
    ['DELETE /posts/1/tags/a', 'remove', { values: ['a'] }],
    ['GET /users/1/profile', 'get', {}],
    ['POST /users/1/profile', 'update', {}, {}],
    ['DELETE /users/1/profile', 'delete', {}],
    ['GET /posts/1/user', 'get', {}],
    ['POST /posts/1/user/2', 'set', {}],
    ['DELETE /posts/1/user', 'remove', {}],
    ['POST /users/login', 'login', {}, {}],
  ])('%s is %s', async (line, actionName, params, body) => {
    expect(await (await watched(['actions']))(line, body)).toMatchObject({
      status: 200,
      params: { actionName, ...params },
    })
  })

  test('a child is named by the targetKey of its relationship', async () => {
    const comments = { kind: 'hasMany', target: 'Comment', foreignKey: 'postId', targetKey: 'text' }
    const send = await watched(['actions'], { Post: { filters: [], relationships: { comments } } })
    expect((await send('GET /posts/1/comments/y')).body.data.id).toBe(2)
    expect((await send('GET /posts/2/comments/y')).body.data).toBeNull()
    expect((await send('POST /posts/1/comments:update?filterByTk[]=y&filterByTk[]=z', {})).body.data).toMatchObject([
      { id: 2 },
    ])
  })

  test('errors have the dialect\'s shape, and the document is still served', async () => {
    const send = await watched(['actions'])
    for (const [line, status] of [
      ['POST /posts/1', 405],
      ['DELETE /posts/', 400],
      ['GET /posts/%zz', 400],
      ['GET /nope', 404],
    ]) {
      expect(await send(line), line).toMatchObject({ status, body: { errors: { length: 1 } } })
    }
    expect((await send('GET /_openapi.json')).body.openapi).toBe('3.1.0')
  })
})

test('REST routes answer alike with the dialect on and off, and when it is off its URLs are not hydro\'s', async () => {
  const [rest, both] = [await watched(undefined), await watched(['rest', 'actions'])]
  for (const line of [
    'GET /posts',
    'GET /tags/c:d',
    'GET /tags/a:list',
    'PUT /posts/1/tags/c:d',
    'PUT /posts/1',
    'GET /posts/9',
  ]) {
    const [left, right] = [await rest(line), await both(line)]
    expect([right.status, right.headers, right.body], line).toEqual([left.status, left.headers, left.body])
  }
  expect((await rest('GET /posts:list')).body).toMatchObject({ status: 404, detail: 'There is nothing at this URL.' })
})

test.each([[[]], [['action']], ['actions']])('dialects: %j stops start-up', (dialects) => {
  expect(() => serve({ dialects })).toThrow(/key "dialects/)
})

test('a closed endpoint has no action, and a closed list no filter', async () => {
  const api = await blog({ Post: { endpoints: { list: false, update: false, delete: false } } })
  const before = await snapshot(api.db)
  for (const url of [
    '/posts:list',
    '/posts:update/1',
    '/posts:destroy/1',
    '/posts/1/tags:set',
    '/comments/1/post:destroy',
  ]) {
    expect((await api.post(url, {})).status, url).toBe(405)
  }
  for (const url of ['/posts:get', '/posts:get/1?filter[title]=One']) {
    expect((await api.get(url)).status, url).toBe(400)
  }
  expect((await api.options('/tags:create')).headers.allow).toBe('POST, PUT, PATCH, DELETE, OPTIONS')
  expect(await snapshot(api.db)).toEqual(before)
})

test('a filter tells nothing about a record to a caller who may not list', async () => {
  const signedIn = ({ auth }) => auth !== null
  const api = await blog({ Post: { auth: { default: signedIn } } })
  for (const action of ['get', 'update', 'destroy']) {
    for (const title of ['One', 'Other']) {
      expect((await api.post(`/posts:${action}/1?filter[title]=${title}`, {})).status).toBe(401)
    }
  }
})

test('a filter matches only the records that a list would have', async () => {
  const beforeList = ({ query }) => void (query.where = { field: 'status', op: 'eq', value: 'published' })
  const api = await blog({ Post: { hooks: { beforeList } } })
  expect((await api.get('/posts:get/1?filter[title]=One')).body.data.id).toBe(1)
  expect((await api.get('/posts:get/2?filter[title]=Two')).body.data).toBeNull()
})

test('a 404 that the app throws stays one, and a write from another origin is refused', async () => {
  const api = await blog({ Tag: { middlewares: (_ctx, _next) => {}, auth: { default: 'public' } } })
  expect((await api.get('/tags:get/a')).status).toBe(404)
  const crossSite = await api.post('/posts:destroy/1', undefined, { 'sec-fetch-site': 'cross-site' })
  expect(crossSite).toMatchObject({ status: 403, body: { errors: [{ code: 'cross-origin' }] } })
})

test('a middleware narrows several keys, and entity tags hold', async () => {
  const api = await blog({
    Comment: { middlewares: ({ action }) => action.mergeParams({ filterByTk: [1, 3] }), auth: { default: 'public' } },
    Post: { etag: true },
  })
  expect((await api.post('/comments:destroy?filterByTk=1,2')).body).toEqual({ data: 1 })
  const { etag } = (await api.get('/posts:get/1')).headers
  expect((await api.get('/posts:get/1', undefined, { 'if-none-match': etag })).status).toBe(304)
  expect((await api.post('/posts:update/1', { title: 'I' }, { 'if-match': etag })).status).toBe(200)
  expect((await api.post('/posts:update/1', { title: 'J' }, { 'if-match': etag })).status).toBe(412)
})

test('a provider serves the dialect, with several keys and with no total', async () => {
  const records = [{ id: '1' }, { id: '2' }, { id: '3' }]
  const { provider: { get }, processor } = provided(records)
  const schema = z.object({ id: z.string(), name: z.string().optional() })
  const resources = [{ name: 'Note', path: 'my/notes', schema, processor, provider: { get, list: () => records } }]
  const api = serve({ resources, dialects: ['actions'] })
  expect((await api.post('/my/notes:update?filterByTk[]=1&filterByTk[]=9', { name: 'x' })).body).toEqual({
    data: [{ id: '1', name: 'x' }],
  })
  expect((await api.post('/my/notes:destroy?filterByTk[]=1&filterByTk[]=2')).body).toEqual({ data: 2 })
  expect((await api.get('/my/notes:list')).body).toEqual({
    data: [{ id: '3' }],
    meta: { hasNext: false, page: 1, pageSize: 30 },
  })
})
