import { expect, test } from 'vitest'
import { z } from 'zod'
import { contractOf } from '../openapi/contract.js'
import { serve } from '../support/api.js'
import { blogOptions, seed } from './blog.js'

const Card = {
  name: 'Card',
  schema: z.object({ id: z.string(), sort: z.number().int(), lane: z.string() }),
  position: { field: 'sort', scope: 'lane' },
  endpoints: { delete: false },
  bulk: true,
  customOperations: {
    flip: { scope: 'item', input: z.object({ up: z.boolean() }), handler() {} },
    lanes: { method: 'GET', output: z.object({ rows: z.array(z.string()) }), handler: () => ({ rows: ['a'] }) },
  },
}

async function contractFor(dialects) {
  const options = blogOptions()
  const { hydro, db } = serve({ ...options, resources: [...options.resources, Card], dialects })
  await seed(db)
  return contractOf(hydro)
}

test('the actions answer as they are described', async () => {
  const { send, uncalled, parametersOf } = await contractFor(['actions'])
  for (const [line, body] of [
    [
      'POST /api/cards:create',
      [
        { id: 'a', lane: 'x' },
        { id: 'b', lane: 'x' },
      ],
    ],
    ['GET /api/cards:list?cursor=&pageSize=1'],
    ['GET /api/cards:get?filterByTk=none'],
    ['POST /api/cards:update', [{ id: 'a', lane: 'y' }]],
    ['POST /api/cards:move?sourceId=a&targetScope[lane]=x'],
    ['POST /api/cards:flip?filterByTk=a', { up: true }],
    ['GET /api/cards:lanes'],
    ['GET /api/posts:list?appends=tags,user'],
    ['GET /api/posts:get'],
    ['POST /api/posts:create', { title: 'Four' }],
    ['POST /api/posts:update?filterByTk=1&filterByTk=2', { title: 'Same' }],
    ['POST /api/posts:destroy?filterByTk=4'],
    ['POST /api/posts/1/user:set?filterByTk=2'],
    ['POST /api/posts/1/user:update', { email: 'b@example.com' }],
    ['POST /api/posts/1/user:remove'],
    ['POST /api/posts/1/user:create', { email: 'c@example.com' }],
    ['GET /api/posts/1/user:get'],
    ['POST /api/posts/1/user:destroy'],
    ...['set', 'remove', 'add', 'toggle'].map(action => [`POST /api/posts/1/tags:${action}`, ['a']]),
    ['POST /api/posts/1/tags:create', { id: 'e' }],
    ['GET /api/posts/1/tags:list?paginate=false'],
    ['GET /api/posts/1/tags:get?filterByTk=e'],
    ['POST /api/posts/1/tags:update?filterByTk=e', { name: 'E' }],
    ['POST /api/posts/1/tags:destroy?filterByTk=e'],
  ]) {
    await send(200, line, body)
  }
  await send(400, 'POST /api/posts:create', { title: '' })
  await send(404, 'POST /api/posts/9/tags:add', ['a'])
  await send(404, 'POST /api/cards:move?sourceId=none&sticky=true')

  expect(uncalled().filter(id => /^(cards|posts|posts\.tags|posts\.user):/.test(id))).toEqual([])
  expect(parametersOf('GET', '/api/posts:list')).toEqual([
    'sort',
    'page',
    'pageSize',
    'cursor',
    'fields',
    'except',
    'appends',
    'filter',
    'paginate',
  ])
  expect(parametersOf('POST', '/api/cards:move')).toEqual([
    'sourceId',
    'targetId',
    'targetScope[lane]',
    'method',
    'sticky',
  ])
})

test('the document has the routes of the dialects that are on', async () => {
  const [rest, actions, both] = await Promise.all([undefined, ['actions'], ['rest', 'actions']].map(contractFor))
  expect(Object.keys(rest.document.paths).filter(path => path.includes(':'))).toEqual([])
  expect(both.document.paths).toEqual({ ...rest.document.paths, ...actions.document.paths })
})
