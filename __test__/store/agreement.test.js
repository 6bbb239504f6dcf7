import { applyQuery, defineResource } from '@muffe/hydro/core'
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { databases } from '../support/databases.js'
import { filtered, start } from './app.js'

const seed = Number(process.env.SEED ?? 4)

// Few distinct values, so that filters match and sorts tie.
const text = fc.string({ unit: fc.constantFrom(...'aAbéÉσςΣßẞiİıkK字😀ｚ%_*?[]^\\.\'" \n-'), maxLength: 3, size: 'max' })
const days = ['0001-01-01', '2023-12-31', '2024-01-01', '2024-02-29', '2024-04-01', '9999-12-31']
const times = fc.tuple(
  fc.constantFrom(...days.slice(1, -1)),
  fc.constantFrom('00:00:00', '00:00:00.000', '05:30:00', '12:00:00.5', '23:59:59.999', '23:59:59.999912'),
  fc.constantFrom('Z', '+05:30', '-00:30', '+14:00'),
).map(([day, time, zone]) => `${day}T${time}${zone}`)
const values = {
  text,
  count: fc.constantFrom(-1, 0, 1, 2, 10, Number.MAX_SAFE_INTEGER),
  price: fc.constantFrom(-1.5, 0, 0.1, 0.30000000000000004, 2, 1e21, 5e-324),
  flag: fc.boolean(),
  day: fc.constantFrom(...days),
  at: times,
  when: times,
}
const word = fc.constantFrom('a', 'A', '1', 'é', '"')
const size = fc.constantFrom(0, 1, 2.5)
const maybe = value => fc.option(value, { freq: 4 })
const fields = fc.record({
  ...Object.fromEntries(Object.entries(values).map(([field, value]) => [field, maybe(value)])),
  when: maybe(times.map(time => new Date(time))),
  words: maybe(fc.array(word, { maxLength: 3 })),
  sizes: maybe(fc.array(size, { maxLength: 2 })),
})

const period = fc.oneof(times, fc.constantFrom(...days, '2024', '2024Q1', '2023-12', '2024W01', '2024-01-01-08:00', '2024-01-01T05', '9999'))
const on = (field, operators, operand) =>
  fc.tuple(fc.constantFrom(...operators), operand).map(([operator, value]) => ({ [field]: { [operator]: value } }))
const few = value => fc.array(value, { maxLength: 3 })
const condition = fc.oneof(
  ...Object.entries(values).flatMap(([field, value]) => [
    on(field, ['$eq', '$ne'], fc.oneof(maybe(value), few(value))),
    on(field, ['$gt', '$gte', '$lt', '$lte'], value),
    on(field, ['$in', '$notIn'], few(maybe(value))),
    on(field, ['$between', '$notBetween'], fc.tuple(value, value)),
    on(field, ['$empty', '$notEmpty', '$exists', '$notExists'], fc.boolean()),
  ]),
  { weight: 12, arbitrary: on('text', ['$includes', '$notIncludes', '$startsWith', '$notStartsWith', '$endsWith', '$notEndsWith'], text.map(part => [...part].slice(0, 1 + part.length % 2).join(''))) },
  on('flag', ['$isTruly', '$isFalsy'], fc.boolean()),
  ...[['words', word], ['sizes', size]].flatMap(([field, item]) => [
    on(field, ['$match', '$notMatch', '$anyOf', '$noneOf', '$eq', '$ne'], fc.oneof(item, few(item))),
    on(field, ['$arrayEmpty', '$arrayNotEmpty', '$empty'], fc.boolean()),
  ]),
  ...['day', 'at', 'when'].flatMap(field => [
    on(field, ['$dateOn', '$dateNotOn', '$dateBefore', '$dateNotBefore', '$dateAfter', '$dateNotAfter'], period),
    on(field, ['$dateBetween'], fc.tuple(period, period)),
  ]),
)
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
