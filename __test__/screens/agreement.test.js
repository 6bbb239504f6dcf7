// Judges rollups, include options, aggregates, paths inside JSON and `insensitive` by plain JavaScript.
// For a longer search: SEED=7 RUNS=1000 npx vitest run __test__/screens/agreement.test.js
import * as fc from 'fast-check'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { databases } from '../support/databases.js'
import { drawRows, isToOne, relationships, startStore, urls } from './agreement/app.js'
import { aggregated, listed, recordsOf } from './agreement/judge.js'
import { drawModel, includesOn, optional, queriesOn } from './agreement/queries.js'
import { pick } from './agreement/values.js'

const seed = Number(process.env.SEED ?? 6)
const numRuns = Number(process.env.RUNS ?? 80)
const slow = { timeout: numRuns * 1200 }

const model = await drawModel(seed)
const rows = await drawRows(seed)
const records = recordsOf(rows, model.rollups)
const names = Object.keys(urls)
const queries = Object.fromEntries(names.map(name => [name, queriesOn(name, model, records)]))

const stores = []
beforeAll(async () => {
  for (const database of databases) stores.push(await startStore(database, model, rows))
}, 120_000)
afterAll(() => Promise.all(stores.map(store => store.hydro.close())))

async function get(store, path, params) {
  const written = Object.entries(params)
    .filter(([, value]) => value !== undefined && !(Array.isArray(value) && value.length === 0))
    .map(([key, value]) => [key, /filter]?$/.test(key) ? JSON.stringify(value) : String(value)])
  const answer = await store.get(`${path}?${new URLSearchParams(written)}`)
  expect(answer.status, `${store.name}: ${answer.text}`).toBe(200)
  return answer
}

/** `expected`, but with each number that differs from that of `actual` only by rounding taken from there. */
function tolerating(actual, expected) {
  if (typeof expected === 'number' && typeof actual === 'number') {
    return Math.abs(actual - expected) <= Math.abs(expected) * 1e-14 ? actual : expected
  }
  if (expected === null || typeof expected !== 'object') return expected
  if (Array.isArray(expected)) return expected.map((item, index) => tolerating(actual?.[index], item))
  return Object.fromEntries(Object.entries(expected).map(([key, value]) => [key, tolerating(actual?.[key], value)]))
}

const expectClose = (store, actual, expected) => expect(actual, store.name).toEqual(tolerating(actual, expected))

/** `check` says whether its case was selective. A test of cases that match all or nothing would prove little. */
async function forAll(cases, check) {
  let selective = 0
  const anyCase = fc.noBias(fc.oneof(...names.map(name => fc.tuple(pick([name]), cases(name)))))
  const property = fc.asyncProperty(anyCase, async ([name, query]) => void (selective += await check(name, query)))
  await fc.assert(property, { seed, numRuns })
  expect(selective).toBeGreaterThan(numRuns * 0.4)
}

const ids = items => items.map(({ id }) => id)
const isSelective = (name, found) => found.length > 0 && found.length < records[name].length

test.each(names)('every rollup of %s has its value', async (name) => {
  const fields = ['id', ...Object.keys(model.rollups[name])]
  const expected = records[name].map(record => Object.fromEntries(fields.map(field => [field, record[field]])))
  for (const store of stores) expectClose(store, (await get(store, urls[name], { fields, sort: 'id' })).body, expected)

  const varying = fields.filter(field => new Set(expected.map(record => record[field])).size > 1)
  expect(varying.length).toBeGreaterThan(fields.length * 0.8)
})

test.each([
  ['rollups', 'rollup'],
  ['paths inside JSON', 'json'],
  ['insensitive text', 'insensitive'],
])('filters, sorts, pages and cursors agree on %s', slow, (_, topic) => forAll(
  (name) => {
    const { filter, search, sort } = queriesOn(name, model, records, topic)
    const narrowing = topic === 'rollup' ? [] : [fc.record({ search })]
    return fc.record({
      narrowing: fc.oneof({ weight: 4, arbitrary: fc.record({ filter: optional(filter, 8) }) }, ...narrowing),
      sort,
      pages: pick([1, 1, 2, 4]),
    })
  },
  async (name, { narrowing, sort, pages }) => {
    const expected = ids(listed(model.paths[name], records[name], { ...narrowing, sort }))
    const params = { ...narrowing, sort, fields: 'id', itemsPerPage: Math.ceil(expected.length / pages) || 1 }
    for (const store of stores) {
      const { body, headers } = await get(store, urls[name], { ...params, page: pages })
      expect(ids(body), store.name).toEqual(expected.slice((pages - 1) * params.itemsPerPage))
      expect(Number(headers['x-total-count']), store.name).toBe(expected.length)
      if (pages === 1) continue

      const walked = []
      for (let cursor = ''; cursor !== undefined && walked.length <= expected.length;) {
        const page = await get(store, urls[name], { ...params, cursor })
        walked.push(...ids(page.body))
        cursor = page.headers['x-next-cursor']
      }
      expect(walked, `${store.name}, by cursor`).toEqual(expected)
    }
    return isSelective(name, expected)
  },
))

function includeParams(include, prefix = '') {
  return Object.entries(include).flatMap(([key, { rollup, include, ...options }]) => [
    ...Object.entries({ ...options, fields: ['id', rollup] }).map(([option, value]) => [`include[${prefix}${key}][${option}]`, value]),
    ...includeParams(include, `${prefix}${key}.`),
  ])
}

test('the options of includes agree', slow, () => forAll(
  name => fc.record({ tree: includesOn(name, queries, 2), page: pick([1, 2]) }),
  async (name, { tree, page }) => {
    let isCut = false
    function shaped(name, record, { rollup, include }) {
      const related = Object.entries(include).map(([key, branch]) => {
        const relationship = relationships[name][key]
        const { target } = relationship
        if (isToOne(relationship)) return [key, record[key] && shaped(target, record[key], branch)]
        const shown = listed(model.paths[target], record[key], branch).slice(0, branch.limit)
        isCut ||= shown.length > 0 && shown.length < record[key].length
        return [key, shown.map(other => shaped(target, other, branch))]
      })
      return { id: record.id, [rollup]: record[rollup], ...Object.fromEntries(related) }
    }

    const expected = records[name].slice((page - 1) * 8, page * 8).map(record => shaped(name, record, tree))
    const params = { fields: ['id', tree.rollup], sort: 'id', page, itemsPerPage: 8, ...Object.fromEntries(includeParams(tree.include)) }
    for (const store of stores) expectClose(store, (await get(store, urls[name], params)).body, expected)
    return isCut
  },
))

test('aggregates agree', slow, () => forAll(
  (name) => {
    const { aggregate, filter, search } = queries[name]
    const owners = Object.entries(relationships).flatMap(([owner, own]) => Object.keys(own)
      .filter(key => own[key].target === name && !isToOne(own[key]))
      .map(key => pick(ids(records[owner])).map(id => ({ owner, id, key }))))
    return fc.record({
      query: aggregate(),
      filter: fc.oneof({ weight: 2, arbitrary: pick([undefined]) }, filter),
      search: fc.oneof({ weight: 7, arbitrary: pick([undefined]) }, search),
      below: fc.oneof({ weight: 20, arbitrary: pick([undefined]) }, ...owners),
      paging: pick([{ page: 1, itemsPerPage: 100 }, { page: 1, itemsPerPage: 3 }, { page: 2, itemsPerPage: 2 }]),
    })
  },
  async (name, { query: { terms, ...query }, filter, search, below, paging }) => {
    const all = below ? records[below.owner].find(({ id }) => id === below.id)[below.key] : records[name]
    const url = below ? `${urls[below.owner]}/${below.id}/${below.key}` : urls[name]
    const groups = aggregated(model.paths[name], all, { ...query, terms, filter, search })
    const end = paging.page * paging.itemsPerPage
    for (const store of stores) {
      const { body, headers } = await get(store, `${url}/_aggregate`, { ...query, ...terms, filter, search, ...paging })
      expectClose(store, body, groups.slice(end - paging.itemsPerPage, end))
      expect([headers['x-total-count'], headers['x-has-more']], store.name).toEqual([groups.length, groups.length > end].map(String))
    }
    return groups.length > 1 && groups.some(({ count }) => count > 1)
  },
))
