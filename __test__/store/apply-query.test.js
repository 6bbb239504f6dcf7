import { applyQuery } from '@muffe/hydro/core'
import { expect, test } from 'vitest'

test('gives back the caller\'s own objects, and leaves the array as it was', () => {
  const records = Object.freeze([{ n: 2 }, { n: 1 }, { n: 3 }])
  const { items, total } = applyQuery(records, {
    sort: [{ field: 'n', direction: 'desc' }],
    pagination: { page: 2, itemsPerPage: 1, offset: 1 },
  })
  expect(total).toBe(3)
  expect(items).toHaveLength(1)
  expect(items[0]).toBe(records[0])
})

test('reads Dates, getters and BigInts, and minds no cycle', () => {
  class Event {
    self = this
    constructor(at, size) { Object.assign(this, { at: new Date(at), size }) }
    get year() { return this.at.getUTCFullYear() }
  }
  const events = [new Event('2024-05-01', 5n), new Event('2024-01-01', 7n), new Event('2020-01-01', 9n)]
  const where = { and: [{ field: 'year', op: 'eq', value: 2024 }, { field: 'size', op: 'gt', value: 1 }] }
  expect(applyQuery(events, { where, sort: [{ field: 'at', direction: 'asc' }] }).items).toEqual([events[1], events[0]])
})

test('a key that the schema lacks is compared by the type of the record\'s value', () => {
  const records = [{ address: { floor: 9 } }, { address: { floor: 10 } }, {}]
  expect(applyQuery(records, { where: { field: 'address.floor', op: 'gt', value: '9' } }).items).toEqual([records[1]])
})

test('a related record that the caller may not see sorts as null', () => {
  const records = [{ author: { name: 'A', open: false } }, { author: { name: 'B', open: true } }]
  const sort = [{ field: 'author.name', direction: 'asc', within: [{ field: 'open', op: 'eq', value: true }] }]
  expect(applyQuery(records, { sort }).items).toEqual([records[1], records[0]])
})
