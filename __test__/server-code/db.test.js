import { applyQuery, defineResource } from '@muffe/hydro/core'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { idsOf, openDesk } from './desk.js'

describe.each(databases)('on $name', (database) => {
  test('each call is also under the resource\'s path', async () => {
    const { db } = await openDesk(database)
    const { tickets } = db
    expect(await tickets.get(1, { include: 'notes' })).toEqual(await db.get('Ticket', 1, { include: 'notes' }))
    expect(await tickets.get(1)).toMatchObject({ secret: 's1', due: new Date('2024-01-01') })
    expect(idsOf(await tickets.list({ where: { state: 'new' }, sort: '-id' }))).toEqual([12, 9, 6, 3])
    expect((await tickets.aggregate({ groupBy: 'ownerId', sort: 'ownerId' })).items.map(({ count }) => count)).toEqual([6, 6])
    expect(await tickets.upsert({ id: 20 }, { subject: 'New', ownerId: 'ann' })).toMatchObject({ id: 20 })
    expect(await tickets.update(20, { urgent: true })).toMatchObject({ urgent: true })
    expect(await tickets.update({ where: { ownerId: 'bob' } }, { state: 'closed' })).toEqual({ count: 6 })
    expect(await tickets.delete(20)).toEqual({ count: 1 })
    expect(await tickets.count()).toBe(12)
  })

  test('a value that JSON would lose is refused at its place', async () => {
    const { db } = await openDesk(database)
    const refused = propertyPath => ({ violations: [{ propertyPath, code: 'unstorable' }] })
    await expect(db.tickets.update(1, { urgent: true, subject: Number.NaN })).rejects.toMatchObject(refused('/subject'))
    await expect(db.tickets.create({ notes: [{}, { 'a/b': new Map() }] })).rejects.toMatchObject(refused('/notes/1/a~1b'))
  })

  test('findOne gives the first match, or null', async () => {
    const { db } = await openDesk(database)
    expect(await db.tickets.findOne({ ownerId: 'bob' })).toMatchObject({ id: 2 })
    expect(await db.findOne('Ticket', { ownerId: 'ann' }, { sort: '-id', include: { notes: { limit: 1 } } }))
      .toMatchObject({ id: 11, notes: [{ text: 'note 0' }] })
    expect(await db.tickets.findOne({ ownerId: 'eve' })).toBeNull()
    await expect(db.tickets.findOne()).rejects.toThrow('The filter of Ticket is undefined')
    await expect(db.tickets.findOne({ ownerId: undefined })).rejects.toThrow('"ownerId" in the filter is undefined')
    await expect(db.tickets.findOne({}, { where: {} })).rejects.toThrow('db.findOne() has no option "where"')
  })

  test('an include that is false is left out', async () => {
    const { db } = await openDesk(database)
    const ticket = await db.tickets.get(1, { include: { tags: false, notes: { include: { ticket: undefined } } } })
    expect([ticket.tags, ticket.notes]).toEqual([undefined, [{ id: 1, ticketId: 1, text: 'note 0', internal: true }]])
    expect(await db.tickets.get(1, { include: { tags: false } })).toEqual(await db.tickets.get(1))
  })

  test('findOne locks its record, so overlapping transactions each take another', async () => {
    const { db } = await openDesk(database)
    const take = () => db.transaction(async () => {
      const ticket = await db.tickets.findOne({ state: 'new' })
      return ticket && (await db.tickets.update(ticket.id, { state: 'open' })).id
    })
    const taken = await Promise.all(Array.from({ length: 6 }, take))
    expect(taken.filter(Boolean).sort((a, b) => a - b)).toEqual([3, 6, 9, 12])
  })

  test('offset skips records and groups', async () => {
    const { db } = await openDesk(database)
    expect(await db.tickets.list({ offset: 3, itemsPerPage: 2 }))
      .toMatchObject({ items: [{ id: 4 }, { id: 5 }], total: 12, hasMore: true })
    expect(await db.list('Ticket', { offset: 10 })).toMatchObject({ items: [{ id: 11 }, { id: 12 }], total: 12, hasMore: false })
    expect(await db.tickets.list({ offset: 50, itemsPerPage: 2 })).toEqual({ items: [], total: 12, hasMore: false })
    expect(await db.tickets.aggregate({ groupBy: 'state', sort: 'state', offset: 2 }))
      .toEqual({ items: [{ group: { state: 'open' }, count: 4 }], total: 3, hasMore: false })
  })
})

test.each([
  [{ offset: 1, page: 2 }, 'either "page" or "offset"'],
  [{ offset: -1 }, 'a whole number from 0 on'],
  [{ offset: '3' }, 'a whole number from 0 on'],
  [{ where: undefined }, 'where ?? {}'],
])('list refuses %o', async (options, message) => {
  await expect((await openDesk()).db.tickets.list(options)).rejects.toThrow(message)
})

test('a provider that goes by page alone is read from any offset', async () => {
  const all = Array.from({ length: 10 }, (_, id) => ({ id }))
  const list = ({ query: { pagination: { page, itemsPerPage } } }) =>
    ({ items: all.slice((page - 1) * itemsPerPage, page * itemsPerPage), total: all.length })
  const { db } = serve({ resources: [defineResource({ name: 'Row', provider: { list } })] })
  for (const offset of [0, 1, 3, 4, 8, 11]) {
    expect(await db.rows.list({ offset, itemsPerPage: 3 }))
      .toEqual({ items: all.slice(offset, offset + 3), total: 10, hasMore: offset < 7 })
  }
  expect(await db.rows.findOne({ id: { $gt: 4 } })).toEqual({ id: 5 })
})

test('a path that db has as a member of its own stays that member', async () => {
  const provider = { appliesWhere: true, list: ctx => applyQuery([{ id: 1 }], ctx.query) }
  const at = (name, path) => defineResource({ name, path, schema: z.object({ id: z.int() }), provider })
  const { hydro, db } = serve({ resources: [at('Count', 'count'), at('Then', 'then'), at('Maker', 'constructor'), at('Deep', 'a/b-c')] })
  expect([await db.count('Count'), await db.count('then'), await db['a/b-c'].count()]).toEqual([1, 1, 1])
  expect([db.then, db.constructor, db.Deep, db.laters]).toEqual([undefined, Object, undefined, undefined])
  hydro.define(at('Later'))
  expect(await db.laters.count()).toBe(1)
})
