// The same records, in the store and behind fromDrizzle, must give each caller the same answers.
import { fromDrizzle } from '@muffe/hydro/drizzle'
import { createInsertSchema } from 'drizzle-zod'
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { headerAuth } from '../support/api.js'
import { start } from '../store/app.js'
import { conditionOn, few, maybe, seed, text, values } from '../store/random-filters.js'
import { drivers } from './drivers.js'

const RUNS = Number(process.env.RUNS ?? 200)

/** A column holds the instant, but not its offset or its microseconds. */
const instant = values.at.map(time => new Date(time))
const scalars = {
  ...values,
  'big': fc.constantFrom('-9223372036854775808', '-1', '2', '10', '9007199254740993', '9007199254740992'),
  'place.city': text,
  'place.floor': values.count,
  'place.open': values.flag,
}
const word = fc.constantFrom('a', 'A', '1', 'é', '"')
const size = fc.constantFrom(0, 1, 2.5)
const fields = fc.record({
  ...Object.fromEntries(['text', 'count', 'price', 'flag', 'day', 'big'].map(field => [field, maybe(scalars[field])])),
  at: maybe(instant.map(time => time.toISOString())),
  when: maybe(instant),
  words: maybe(fc.array(word, { maxLength: 3 })),
  sizes: maybe(fc.array(size, { maxLength: 2 })),
  place: maybe(fc.record(
    { city: maybe(text), floor: maybe(values.count), open: maybe(values.flag), keys: maybe(few(word)) },
    { requiredKeys: [], noNullPrototype: true },
  )),
})

const condition = conditionOn(scalars, { 'words': word, 'sizes': size, 'place.keys': word }, ['text', 'place.city'])
const { filter } = fc.letrec(tie => ({
  filter: fc.oneof(
    { maxDepth: 3 },
    { weight: 7, arbitrary: condition },
    fc.record({ $not: tie('filter') }),
    fc.record({ $and: fc.array(tie('filter'), { maxLength: 2 }) }),
    fc.record({ $or: fc.array(tie('filter'), { minLength: 1, maxLength: 3 }) }),
    fc.record({ parent: condition }),
    fc.record({ children: fc.record({ $not: condition }) }),
    fc.record({ tags: fc.record({ name: fc.subarray(['a', 'b', 'c', 'd'], { minLength: 1 }) }) }),
    fc.constantFrom({ parent: null }, { 'children.$exists': true }, { tags: null }, { tags: 2 }),
  ),
}))

const sortable = Object.keys(scalars).flatMap(field => [field, `parent.${field}`])
const sort = fc.uniqueArray(fc.tuple(fc.constantFrom('', '-'), fc.constantFrom(...sortable)), { maxLength: 3, selector: key => key[1] })
const request = fc.record({
  user: fc.constantFrom('all', 'all', 'even', 'tagged'),
  path: fc.constantFrom('/things', '/things', '/things', '/things/2/children', '/tags/1/things'),
  filter,
  sort,
  page: fc.constantFrom('itemsPerPage=100', 'itemsPerPage=7', 'itemsPerPage=7&page=2', 'itemsPerPage=50&page=3'),
  more: fc.constantFrom(
    '',
    '',
    'search=a',
    'include=parent',
    'include=tags,children.tags',
    'fields=text,place.city',
    'except=words',
    'include[children][limit]=1&include[children][sort]=-count',
    'include[tags][filter]={"name":{"$ne":"a"}}',
  ),
})

function tablesOf({ table, ...column }) {
  return {
    things: table('things', {
      id: column.id(),
      text: column.text(),
      count: column.long(),
      big: column.big(),
      price: column.double(),
      flag: column.boolean(),
      day: column.day(),
      at: column.timeText(),
      when: column.time(),
      words: column.words(),
      sizes: column.json(),
      place: column.json(),
      parity: column.int().notNull(),
      parentId: column.int(),
    }),
    tags: table('tags', { id: column.id(), name: column.text().notNull() }),
    links: table('links', { id: column.id(), thingId: column.int().notNull(), tagId: column.int().notNull() }),
  }
}

/** `sourceOf` gives the keys that make a table's resource a Drizzle one. */
function resourcesOf({ things, tags, links }, sourceOf) {
  const place = z.object({
    city: z.string().nullish(),
    floor: z.int().nullish(),
    open: z.boolean().nullish(),
    keys: z.array(z.string()).nullish(),
  })
  const scopes = cases => ({ default: 'public', scope: ({ auth }) => cases[auth.userId] ?? true })
  const paths = [...Object.keys(scalars), 'words', 'sizes', 'place.keys']
  return [{
    name: 'Thing',
    schema: createInsertSchema(things, {
      price: z.number().nullish(),
      day: z.iso.date().nullish(),
      at: z.iso.datetime({ offset: true }).nullish(),
      words: z.array(z.string()).nullish(),
      sizes: z.array(z.number()).nullish(),
      place: place.nullish(),
    }),
    filters: [...paths.flatMap(path => [path, `parent.${path}`, `children.${path}`]), 'parent', 'children', 'tags', 'tags.name'],
    sortable,
    search: ['text', 'parent.text'],
    relationships: {
      parent: { kind: 'belongsTo', target: 'Thing', foreignKey: 'parentId' },
      children: { kind: 'hasMany', target: 'Thing', foreignKey: 'parentId' },
      tags: { kind: 'belongsToMany', target: 'Tag', through: 'Link', foreignKey: 'thingId', targetKey: 'tagId' },
    },
    auth: scopes({ even: { parity: 0 }, tagged: { 'tags.name': ['a', 'b'] } }),
    ...sourceOf(things),
  }, {
    name: 'Tag',
    schema: createInsertSchema(tags),
    relationships: { things: { kind: 'belongsToMany', target: 'Thing', through: 'Link', foreignKey: 'tagId', targetKey: 'thingId' } },
    auth: scopes({ even: { name: { $ne: 'b' } } }),
    ...sourceOf(tags),
  }, {
    name: 'Link',
    schema: createInsertSchema(links),
    auth: scopes({ even: { id: { $gt: 9 } } }),
    ...sourceOf(links),
  }]
}

test.each(drivers)('$name gives the store\'s answers to any filter, sort, scope and include', async (driver) => {
  const tables = tablesOf(driver.types)
  const { db } = await driver.open(tables)
  const options = { auth: { provider: headerAuth } }
  const store = await start(':memory:', resourcesOf(tables, () => ({})), options)
  const drizzle = await start(':memory:', resourcesOf(tables, table => fromDrizzle(db, table)), options)

  const records = (await fc.sample(fields, { seed, numRuns: 48, unbiased: true }))
    .map((record, index) =>
      ({ id: index + 1, ...record, parity: (index + 1) % 2, parentId: index % 4 ? Math.ceil(index / 4) : null }))
  for (const app of [store, drizzle]) {
    await app.seed('Thing', records)
    await app.seed('Tag', [...'abcd'].map(name => ({ name })))
    await app.seed('Link', records.flatMap(({ id }) => [1, 2, 3, 4].filter(tagId => id % (tagId + 1) === 0).map(tagId => ({ thingId: id, tagId }))))
  }

  let selective = 0
  await fc.assert(fc.asyncProperty(request, async ({ user, path, filter, sort, page, more }) => {
    const query = [`filter=${encodeURIComponent(JSON.stringify(filter))}`, page, more, ...sort.map(key => `sort=${key.join('')}`)]
    const [expected, actual] = await Promise.all([store, drizzle].map(async (app) => {
      const { status, body, headers } = await app.as(user).get(`${path}?${query.join('&')}`)
      return { status, body, total: headers['x-total-count'], hasMore: headers['x-has-more'] }
    }))
    expect(expected.status, expected.body.detail).toBe(200)
    expect(actual).toEqual(expected)
    if (expected.total > 0 && expected.total < records.length) selective++
  }), { seed, numRuns: RUNS, endOnFailure: true })
  expect(selective).toBeGreaterThan(RUNS / 2)
}, 120_000)
