// `ctx.query.where` is a tree, and `db` takes it wherever it takes a filter.
import { defineResource } from '@muffe/hydro/core'
import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { idsOf, openDesk } from './desk.js'

const on = (field, ...conditions) => fc.constantFrom(...conditions).map(condition => ({ [field]: condition }))
const condition = fc.oneof(
  on('subject', 'Ticket 3', { $includes: ['1', '2'] }, { $notEndsWith: '1' }, { $ne: ['Ticket 1', 'Ticket 5'] }, { $empty: false }),
  on('state', 'new', ['open', 'closed'], { $notIn: ['new'] }, { $in: [] }),
  on('value', null, { $ne: null }, { $gt: 2 }, { $between: [1, 4.5] }, { $notBetween: ['1', '3'] }, { $in: [0.5, null] }, { $exists: false }),
  on('urgent', true, { $isFalsy: true }),
  on('due', { $dateOn: '2024Q1' }, { $dateBetween: ['2024-02', '2024-05-05+02:00'] }, { $lt: '2024-06-01' }, { $dateNotAfter: '2024W20' }),
  on('labels', 'b', { $match: ['a'] }, { $noneOf: 'c' }, { $arrayEmpty: true }),
  on('place.city', 'Oslo', { $ne: 'Rome' }),
  on('noteCount', 0, 1, { $gte: 2 }),
  on('notes.text', 'note 0', { $ne: 'note 1' }),
  on('tags.name', 'bug', { $startsWith: 'bi' }),
  on('tags', 1, { $exists: false }),
)
const { filter } = fc.letrec(tie => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    condition,
    fc.array(tie('filter'), { minLength: 1, maxLength: 3 }).chain($ => fc.constantFrom({ $and: $ }, { $or: $ })),
    tie('filter').map($not => ({ $not })),
  ),
}))

const matching = {
  method: 'GET',
  handler: async ({ db, query: { where } }) => ({
    count: await db.count('Ticket', where),
    ids: idsOf(await db.tickets.list({ where: where ?? {} })),
    urgent: idsOf(await db.tickets.list({ where: { $and: [where ?? {}, { urgent: true }] } })),
    spread: idsOf(await db.tickets.list({ where: { ...where, urgent: true } })),
  }),
}

describe.each(databases)('on $name', (database) => {
  test('db finds what the caller\'s own list does, under scopes on the resource, its neighbours and its counts', async () => {
    const api = await openDesk(database, { customOperations: { matching } })
    await fc.assert(fc.asyncProperty(fc.option(filter), fc.constantFrom('ann', 'sam:staff'), fc.boolean(), async (filter, user, searches) => {
      const query = new URLSearchParams({ ...filter && { filter: JSON.stringify(filter) }, ...searches && { search: '1' } })
      const { status, body: items } = await api.as(user).get(`/tickets?${query}`)
      expect(status).toBe(200)
      const urgent = idsOf({ items: items.filter(item => item.urgent) })
      expect((await api.as(user).get(`/tickets/matching?${query}`)).body)
        .toEqual({ count: items.length, ids: idsOf({ items }), urgent, spread: urgent })
    }), { seed: 19, numRuns: 120 })
  })

  test.each(['-noteCount', 'state,-value'])('db sorts by %s as the caller\'s own list does', async (sort) => {
    const sorted = { method: 'GET', handler: async ({ db, query: { where, sort } }) => idsOf(await db.tickets.list({ where, sort })) }
    const api = await openDesk(database, { customOperations: { sorted } })
    for (const id of [1, 1, 1, 5]) await api.db.notes.create({ ticketId: id, text: 'Hush', internal: true })
    const { body: items } = await api.as('ann').get(`/tickets?sort=${sort}`)
    expect((await api.as('ann').get(`/tickets/sorted?sort=${sort}`)).body).toEqual(idsOf({ items }))
  })

  test('a write takes a tree too', async () => {
    const close = { handler: ({ db, query }) => db.tickets.update({ where: query.where }, { state: 'closed' }) }
    const api = await openDesk(database, { customOperations: { close } })
    expect((await api.as('ann').post('/tickets/close?state=new')).body).toEqual({ count: 2 })
    expect(idsOf(await api.db.tickets.list({ where: { state: 'new' } }))).toEqual([6, 12])
  })
})

test('a rollup in a filter that the server wrote still counts every record', async () => {
  const noted = { method: 'GET', handler: ({ db }) => db.tickets.count({ noteCount: { $gt: 0 } }) }
  const api = await openDesk(undefined, { customOperations: { noted } })
  expect((await api.as('ann').get('/tickets/noted')).body).toBe(9)
})

test.each([
  [{ field: 'subjet', op: 'eq', value: 'a' }, 'has no field "subjet"'],
  [{ field: 'value', op: 'gt', value: 'much' }, 'needs a number'],
  [{ field: 'subject', op: 'like', value: 'a' }, 'has no field "field"'],
  [{ field: 'subject', op: 'eq', value: undefined }, '"value" in the filter is undefined'],
  [{ relation: 'nots', some: { and: [] } }, 'has no field "relation"'],
])('the broken tree %o is an error', async (where, message) => {
  await expect((await openDesk()).db.tickets.count(where)).rejects.toThrow(message)
})

test('keys that are all fields are conditions on those fields, and a scope on such a resource still holds', async () => {
  const rule = defineResource({
    name: 'Rule',
    schema: z.object({ id: z.int(), owner: z.string(), field: z.string(), op: z.string(), value: z.string() }),
    auth: { default: 'public', scope: () => ({ owner: 'ann' }) },
    customOperations: { mine: { method: 'GET', handler: async ({ db, query }) => idsOf(await db.rules.list({ where: query.where })) } },
  })
  const { db, get } = serve({ resources: [rule] })
  await db.rules.create({ owner: 'ann', field: 'a', op: 'gt', value: 'b' })
  await db.rules.create({ owner: 'bob', field: 'owner', op: 'eq', value: 'ann' })
  expect(idsOf(await db.rules.list({ where: { field: 'owner', op: 'eq', value: 'ann' } }))).toEqual([2])
  expect([(await get('/rules/mine')).body, (await get('/rules/mine?op=gt')).body]).toEqual([[1], [1]])
})

test('a client can\'t send a tree', async () => {
  const api = await openDesk()
  const { status } = await api.as('ann').get(`/tickets?filter=${JSON.stringify({ field: 'secret', op: 'eq', value: 's1' })}`)
  expect(status).toBe(400)
})
