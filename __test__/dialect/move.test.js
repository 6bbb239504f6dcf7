import { ConflictError } from '@muffe/hydro/core'
import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { data, listen, refusal } from './blog.js'

const schema = z.object({
  id: z.string(),
  sort: z.number().int().optional(),
  lane: z.string().optional(),
  owner: z.string().optional(),
  updatedAt: z.date().optional(),
})
const scoped = { field: 'sort', scope: 'lane' }

describe.each(databases)('an order on $name', (database) => {
  /** `lanes` gives the ids in each, as letters. */
  async function start(lanes, card, url) {
    url ??= await database.create()
    const cards = { kind: 'hasMany', target: 'Card', foreignKey: 'owner' }
    const api = await listen(
      serve({
        resources: [
          { name: 'Card', schema, position: scoped, bulk: true, ...card },
          { name: 'Owner', schema: z.object({ id: z.string() }), relationships: { cards } },
        ],
        dialects: ['rest', 'actions'],
        auth: { provider: headerAuth, defaultAccess: 'public' },
        database: { url },
      }),
    )
    for (const id of await api.db.count('Owner') ? [] : ['u1', 'u2']) await api.db.create('Owner', { id })
    for (const [lane, ids] of Object.entries(lanes)) {
      for (const id of ids) await api.db.create('Card', { id, lane, owner: id < 'c' ? 'u1' : 'u2' })
    }
    const all = async () => (await api.db.list('Card', { sort: 'sort' })).items
    const order = async () =>
      Object.fromEntries(
        Object.entries(Object.groupBy(await all(), card => card.lane)).map(([lane, cards]) => [
          lane,
          cards.map(({ id }) => id).join(''),
        ]),
      )
    return { ...api, url, all, order, cards: api.sdk.resource('cards') }
  }

  test('moves as NocoBase does', async () => {
    const { cards, order } = await start({ todo: 'abcd', done: 'xy' })
    for (const [params, expected] of [
      [
        { sourceId: 'a', targetId: 'c' },
        { todo: 'bcad', done: 'xy' },
      ],
      [
        { sourceId: 'd', targetId: 'c', sortField: 'sort' },
        { todo: 'bdca', done: 'xy' },
      ],
      [
        { sourceId: 'b', targetId: 'c', method: 'insertAfter' },
        { todo: 'dcba', done: 'xy' },
      ],
      [
        { sourceId: 'a', targetId: 'd', method: 'insertAfter' },
        { todo: 'dacb', done: 'xy' },
      ],
      [
        { sourceId: 'a', targetId: 'a' },
        { todo: 'dacb', done: 'xy' },
      ],
      [
        { sourceId: 'b', sticky: true },
        { todo: 'bdac', done: 'xy' },
      ],
      [
        { sourceId: 'b', targetId: 'y' },
        { todo: 'dac', done: 'xby' },
      ],
      [
        { sourceId: 'x', targetScope: { lane: 'todo' } },
        { todo: 'dacx', done: 'by' },
      ],
      [
        { sourceId: 'c', targetScope: { lane: 'done' }, method: 'prepend' },
        { todo: 'dax', done: 'cby' },
      ],
      [
        { sourceId: 'c', targetScope: { lane: null } },
        { todo: 'dax', done: 'by', undefined: 'c' },
      ],
      [
        { sourceId: 'd', targetId: 'c' },
        { todo: 'ax', done: 'by', undefined: 'dc' },
      ],
    ]) {
      expect(await data(cards.move(params))).toBe('ok')
      expect(await order(), JSON.stringify(params)).toEqual(expected)
    }
  })

  test('moves through execute(), with no scope, and stamps only the record that moved', async () => {
    const { hydro, all, db } = await start({ todo: 'ab', done: 'c' }, { position: { field: 'sort' } })
    await db.update('Card', { where: {} }, { updatedAt: new Date(0) })
    await hydro.execute({ resource: 'Card', action: 'move', params: { sourceId: 'c', targetId: 'a' } })
    expect((await all()).map(({ id, sort, lane, updatedAt }) => [id, sort, lane, updatedAt > 0])).toEqual([
      ['c', 1, 'done', true],
      ['a', 2, 'todo', false],
      ['b', 3, 'todo', false],
    ])
  })

  test('puts a record last when it is created or changes its scope, whatever a client says', async () => {
    const api = await start({ todo: 'ab', done: 'x' })
    expect((await api.post('/cards', { id: 'c', lane: 'todo', sort: 1 })).body.sort).toBe(3)
    const many = await api.post('/cards', [
      { id: 'e', lane: 'todo' },
      { id: 'y', lane: 'done' },
      { id: 'd', lane: 'todo' },
    ])
    expect(many.body.map(({ sort }) => sort)).toEqual([4, 2, 5])
    await api.patch('/cards/a', { lane: 'done' })
    await api.patch('/cards/x', { lane: 'done', sort: 9 })
    expect(await api.order()).toEqual({ todo: 'bced', done: 'xya' })
    await api.patch('/cards?lane=todo', { lane: 'done' })
    expect(await api.order()).toEqual({ done: 'xyabced' })
  })

  test('mends the gaps, ties and missing numbers of older records', async () => {
    const { url, cards, order, db } = await start({ todo: 'abcd' })
    await database.run(url, `UPDATE cards SET sort = CASE WHEN id < 'c' THEN 70 END`)
    await db.create('Card', { id: '0', lane: 'todo' })
    expect(await order()).toEqual({ todo: 'abcd0' })
    await database.run(url, 'UPDATE cards SET sort = 0')
    await cards.move({ sourceId: 'd', targetId: 'b' })
    expect(await order()).toEqual({ todo: '0adbc' })
  })

  test('obeys the update rule, the scope, the parent and the hooks', async () => {
    const { sdk, all, order } = await start(
      { todo: 'abc', done: 'B' },
      {
        auth: {
          scope: ({ auth }) => auth ? { owner: auth.userId } : true,
          operations: { update: ({ auth, entity }) => auth !== null && entity.id !== 'B' },
          fields: { lane: { write: { roles: ['admin'] } } },
        },
        hooks: { afterUpdate: ({ entity }) => entity.id === 'b' && Promise.reject(new ConflictError()) },
      },
    )
    const before = await all()
    const move = (user, params, ...below) =>
      sdk.resource(below[0] ?? 'cards', below[1], user && { 'x-user': user }).move(params)
    for (const [status, ...call] of [
      [401, undefined, { sourceId: 'a', targetId: 'b' }],
      [403, 'u1', { sourceId: 'B', sticky: true }],
      [404, 'u1', { sourceId: 'c', sticky: true }],
      [404, 'u1', { sourceId: 'a', targetId: 'c' }],
      [403, 'u1', { sourceId: 'a', targetId: 'B' }],
      [409, 'u1', { sourceId: 'b', sticky: true }],
      [404, 'u1', { sourceId: 'a', targetId: 'b' }, 'owners.cards', 'u2'],
    ]) {
      expect(await refusal(move(...call)), JSON.stringify(call)).toMatchObject({ status })
    }
    expect(await all()).toEqual(before)
    await move('u1:admin', { sourceId: 'a', targetId: 'B' }, 'owners.cards', 'u1')
    expect(await order()).toEqual({ todo: 'bc', done: 'aB' })
  })

  test('refuses a move that is unclear, or to a scope that can\'t be written', async () => {
    const { cards, order } = await start({ todo: 'ab' }, { readOnly: ['lane'] })
    for (const [params, message] of [
      [{ targetId: 'b' }, /sourceId/],
      [{ sourceId: 'a' }, /needs "targetId"/],
      [{ sourceId: 'a', targetId: 'b', sticky: true }, /Leave out/],
      [{ sourceId: 'a', targetId: 'b', method: 'swap' }, /insertAfter or prepend/],
      [{ sourceId: 'a', targetId: 'b', sortField: 'id' }, /can only be "sort"/],
      [{ sourceId: 'a', targetScope: { owner: 'u2' } }, /the one key "lane"/],
      [{ sourceId: 'a', targetScope: { lane: 'done' } }, /^lane: This can't be written/],
    ]) {
      expect(await refusal(cards.move(params))).toMatchObject({
        status: 400,
        message: expect.stringMatching(message),
      })
    }
    expect(await order()).toEqual({ todo: 'ab' })
  })

  test('concurrent moves, creates and updates from two servers leave a valid order', async () => {
    const first = await start({ todo: 'abcd', done: 'wxyz' })
    const servers = [first, await start({}, {}, first.url)]
    const [id, lane] = [fc.constantFrom(...'abcdwxyz'), fc.constantFrom('todo', 'done', 'new')]
    const request = fc.oneof(
      fc.record({ sourceId: id, targetId: id }).map(params => ['move', params]),
      fc.record({ sourceId: id, targetScope: fc.record({ lane }) }).map(params => ['move', params]),
      lane.map(lane => ['create', { values: { id: crypto.randomUUID(), lane } }]),
      fc.record({ filterByTk: id, values: fc.record({ lane }) }).map(params => ['update', params]),
    )
    let count = 8
    for (const seed of [1, 2, 3]) {
      const requests = await fc.sample(request, { seed, numRuns: 24 })
      await Promise.all(requests.map(([action, params], index) => servers[index % 2].cards[action](params)))
      count += requests.filter(([action]) => action === 'create').length
      const places = (await first.all()).map(({ lane, sort }) => sort > 0 && `${lane} ${sort}`)
      expect([places.length, new Set(places).size, places.includes(false)]).toEqual([count, count, false])
    }
  })
})

test.each([
  [{ position: { field: 'sotr' } }, /position.field.*Did you mean "sort"/],
  [{ position: { field: 'lane' } }, /must be a number/],
  [{ position: { field: 'sort', scope: 'sort' } }, /must be another field/],
  [{ position: scoped, unique: [['lane', 'sort']] }, /can't be in "unique"/],
  [{ position: scoped, schema: schema.extend({ sort: z.number().default(1) }) }, /can only be 0/],
  [{ position: scoped, provider: { list: () => [] } }, /only the built-in store/],
])('a mistake in position stops start-up: %#', (card, message) => {
  expect(() => serve({ resources: [{ name: 'Card', schema, ...card }] })).toThrow(message)
})
