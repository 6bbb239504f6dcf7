import { applyQuery, defineResource } from '@muffe/hydro/core'
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { databases } from '../support/databases.js'
import { filtered, start } from './app.js'
import { conditionOn, few, maybe, seed, times, values } from './random-filters.js'

const word = fc.constantFrom('a', 'A', '1', 'é', '"')
const size = fc.constantFrom(0, 1, 2.5)
const fields = fc.record({
  ...Object.fromEntries(Object.entries(values).map(([field, value]) => [field, maybe(value)])),
  when: maybe(times.map(time => new Date(time))),
  words: maybe(fc.array(word, { maxLength: 3 })),
  sizes: maybe(fc.array(size, { maxLength: 2 })),
})

const condition = conditionOn(values, { words: word, sizes: size }, ['text'])
const { filter } = fc.letrec(tie => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    { weight: 5, arbitrary: condition },
    fc.record({ $not: tie('filter') }),
    fc.record({ $and: few(tie('filter')) }),
    fc.record({ $or: fc.array(tie('filter'), { minLength: 1, maxLength: 3 }) }),
    fc.record({ parent: condition }),
    fc.record({ children: fc.record({ $not: condition }) }),
  ),
}))

const sortable = Object.keys(values).flatMap(field => [field, `parent.${field}`])
const sort = fc.uniqueArray(fc.tuple(fc.constantFrom('', '-'), fc.constantFrom(...sortable)), { maxLength: 3, selector: key => key[1] })

const shape = {
  text: z.string(),
  count: z.int(),
  price: z.number(),
  flag: z.boolean(),
  day: z.iso.date(),
  at: z.iso.datetime({ offset: true }),
  when: z.date(),
  words: z.array(z.string()),
  sizes: z.array(z.number()),
  parentId: z.int(),
}
const thing = options => defineResource({
  name: 'Thing',
  schema: z.object({
    id: z.int(),
    ...Object.fromEntries(Object.entries(shape).map(([field, type]) => [field, type.nullable()])),
  }),
  filters: Object.keys(shape).flatMap(field => [field, `parent.${field}`, `children.${field}`]),
  sortable,
  relationships: {
    parent: { kind: 'belongsTo', target: 'Thing', foreignKey: 'parentId' },
    children: { kind: 'hasMany', target: 'Thing', foreignKey: 'parentId' },
  },
  ...options,
})

test('SQLite, PostgreSQL and applyQuery agree on any filter, sort and page', async () => {
  const records = (await fc.sample(fields, { seed, numRuns: 60, unbiased: true }))
    .map((record, index) => ({ id: index + 1, ...record, parentId: index % 4 ? Math.ceil(index / 3) : null }))
  const embedded = records.map(record => ({
    ...record,
    parent: records[record.parentId - 1],
    children: records.filter(({ parentId }) => parentId === record.id),
  }))
  const memory = await start(':memory:', [thing({ provider: { appliesWhere: true, list: ctx => applyQuery(embedded, ctx.query) } })])
  const stores = []
  for (const database of databases) {
    stores.push(await start(await database.create(), [thing({ indexes: ['at', 'when', 'count', 'flag', ['text', 'price']] })]))
    await stores.at(-1).seed('Thing', records)
  }

  async function answer(app, path) {
    const { status, body, headers } = await app.get(path)
    expect(status, body.detail).toBe(200)
    return { ids: body.map(({ id }) => id), total: Number(headers['x-total-count']) }
  }

  let selective = 0
  const page = fc.constantFrom('itemsPerPage=100', 'itemsPerPage=7&page=2')
  await fc.assert(fc.asyncProperty(filter, sort, page, async (filter, sort, page) => {
    const rest = [page, ...sort.map(key => `sort=${key.join('')}`)].join('&')
    const expected = await answer(memory, `${filtered('/things', filter)}&${rest}`)
    for (const store of stores) {
      expect(await answer(store, `${filtered('/things', filter)}&${rest}`), store.url).toEqual(expected)
      expect(await store.db.count('Thing', { $not: filter }), store.url).toBe(records.length - expected.total)
    }
    if (expected.total > 0 && expected.total < records.length) selective++
  }), { seed, numRuns: 600 })
  expect(selective).toBeGreaterThan(300)
}, 120_000)
