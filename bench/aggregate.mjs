// Aggregates over a million rows, beside the same SQL by hand on a connection of its own.
import assert from 'node:assert/strict'
import { DatabaseSync } from 'node:sqlite'
import pg from 'pg'
import * as z from 'zod'
import { createHydro } from '../dist/core/index.js'
import { databases } from './harness/databases.mjs'
import { ask, medians, ms, printTable } from './harness/direct.mjs'

const ROWS = 1_000_000

const sale = {
  name: 'Sale',
  schema: z.object({ id: z.int(), shop: z.string(), quantity: z.int(), price: z.number(), soldAt: z.date() }),
  aggregate: true,
  pagination: { default: 100 },
}

const dialects = {
  sqlite: {
    time: 'strftime(\'%Y-%m-%dT%H:%M:%fZ\', 1600000000 + n * 100, \'unixepoch\')',
    month: 'strftime(\'%Y-%m\', "soldAt")',
    analyze: 'ANALYZE',
    connect(url) {
      const database = new DatabaseSync(url)
      // The size of hydro's cache also decides when a sort spills to a file.
      database.exec('PRAGMA cache_size = -16000')
      return { query: sql => database.prepare(sql).all(), close: () => database.close() }
    },
  },
  postgres: {
    time: 'to_timestamp(1600000000 + n * 100)',
    month: 'date_trunc(\'month\', "soldAt" AT TIME ZONE \'UTC\')',
    analyze: 'VACUUM ANALYZE',
    async connect(url) {
      const client = new pg.Client(url)
      await client.connect()
      return { query: async sql => (await client.query(sql)).rows, close: () => client.end() }
    },
  },
}

const questions = ({ month }) => [
  ['totals', 'sum=price&avg=quantity', 'SELECT count(*) AS n, sum(price), avg(quantity) FROM sales'],
  ['by a field', 'groupBy=shop&sum=price', 'SELECT shop, count(*) AS n, sum(price) FROM sales GROUP BY 1 ORDER BY 1'],
  [
    'by month, filtered',
    'groupBy=soldAt:month&sum=price&quantity[gte]=5',
    `SELECT ${month}, count(*) AS n, sum(price) FROM sales WHERE quantity >= 5 GROUP BY 1 ORDER BY 1`,
  ],
]

const rows = []
for (const [name, open] of Object.entries(databases)) {
  const dialect = dialects[name]
  const database = await open()
  const url = await database.copy()
  const hydro = createHydro({ resources: [sale], database: { url } })
  await hydro.ready()
  const byHand = await dialect.connect(url)
  try {
    await byHand.query(`
      INSERT INTO sales (shop, quantity, price, "soldAt")
      WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${ROWS})
      SELECT 'shop-' || (n % 20), 1 + n % 9, (n % 997) / 4.0, ${dialect.time} FROM numbers`)
    await byHand.query(dialect.analyze)
    for (const [question, query, sql] of questions(dialect)) {
      const works = [() => ask(hydro, `/sales/_aggregate?${query}`), () => byHand.query(sql)]
      const counts = JSON.parse((await works[0]()).text).map(({ count }) => count)
      assert.deepEqual(counts, (await works[1]()).map(({ n }) => Number(n)))
      const [own, plain] = await medians(works)
      rows.push([name, question, ms(own), ms(plain), `${(own / plain).toFixed(2)}×`])
    }
  } finally {
    await byHand.close()
    await hydro.close()
    await database.close()
  }
}
printTable(['database', 'aggregate', 'hydro', 'SQL by hand', 'hydro / SQL'], rows)
