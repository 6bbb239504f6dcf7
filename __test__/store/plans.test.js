// Checks the plans of the statements that requests really run. `ROWS=1000000` tries them at full size.
import { DatabaseSync, StatementSync } from 'node:sqlite'
import { defineResource } from '@muffe/hydro/core'
import pg from 'pg'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { databases, sqlite } from '../support/databases.js'
import { serve } from './app.js'

const rows = Number(process.env.ROWS ?? 20_000)

const resources = [
  defineResource({
    name: 'Author',
    schema: z.object({ id: z.int() }),
    relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId' } },
  }),
  defineResource({
    name: 'Book',
    schema: z.object({ id: z.string(), year: z.int(), authorId: z.int(), at: z.iso.datetime(), createdAt: z.date() }),
    indexes: ['year', 'at', 'createdAt'],
    relationships: { fans: { kind: 'belongsToMany', target: 'Author', through: 'fans', foreignKey: 'bookId', targetKey: 'fanId' } },
  }),
]

function filling(database) {
  const series = count => `WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < ${count})`
  const time = database === sqlite ? 'strftime(\'%Y-%m-%dT%H:%M:%fZ\', n * 600, \'unixepoch\')' : 'to_timestamp(n * 600)'
  const text = database === sqlite ? time : `to_char(${time} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`
  return `${series(rows / 10)} INSERT INTO authors SELECT n FROM series;
    ${series(rows)} INSERT INTO books SELECT 'b' || n, n % 500, 1 + n % ${rows / 10}, ${text}, ${time} FROM series;
    INSERT INTO fans SELECT id, "authorId" FROM books;
    ${database === sqlite ? '' : 'ANALYZE'}`
}

/** The plan of each statement that `request` runs. */
async function plansOf(database, url, request) {
  const spy = database === sqlite ? vi.spyOn(StatementSync.prototype, 'all') : vi.spyOn(pg.Client.prototype, 'query')
  await request()
  const { calls, contexts } = { ...spy.mock }
  const statements = calls
    .map((values, index) => database === sqlite ? { text: contexts[index].sourceSQL, values } : values[0])
  spy.mockRestore()

  const connection = database === sqlite ? new DatabaseSync(url) : await new pg.Client(url).connect()
  const plans = []
  for (const { text, values } of statements.filter(({ text }) => text.startsWith('SELECT'))) {
    const lines = database === sqlite
      ? connection.prepare(`EXPLAIN QUERY PLAN ${text}`).all(...values).map(({ detail }) => detail)
      : (await connection.query(`EXPLAIN ${text}`, values)).rows.map(row => row['QUERY PLAN'])
    plans.push(lines.join('\n'))
  }
  await (database === sqlite ? connection.close() : connection.end())
  return plans
}

describe.each(databases)(`query plans on $name, with ${rows} rows`, (database) => {
  let app
  beforeAll(async () => {
    app = await serve(await database.create(), resources)
    await database.run(app.url, filling(database))
  }, 600_000)
  afterAll(() => app.hydro.close())

  test.each([
    ['/books/b777', /books_pkey|sqlite_autoindex_books/],
    ['/books?year=42', /books_year_/],
    ['/books?year[between]=41&year[between]=42&sort=year&page=2', /books_year_/],
    ['/books?at[dateOn]=1970-02-01&sort=-at', /books_at_/],
    ['/books?createdAt[dateOn]=1970-02-01&sort=-createdAt', /books_createdAt_/],
    ['/authors?id=7&id=8&include=books', /books_authorId_/],
    ['/books/b777/fans', /fans_pkey|PRIMARY KEY \(bookId/],
  ])('%s reads by index', async (path, index) => {
    const plans = await plansOf(database, app.url, async () => expect((await app.get(path)).status).toBe(200))
    expect(plans.at(-1)).toMatch(index)
    for (const plan of plans) expect(plan).not.toMatch(/Seq Scan|SCAN _\d/)
  })

  test.each(['year', '-at', '-createdAt'])('a page by %s doesn\'t sort the whole table', async (sort) => {
    const [plan] = await plansOf(database, app.url, () => app.get(`/books?sort=${sort}`))
    expect(plan).toContain(`books_${sort.replace('-', '')}_`)
    expect(plan).not.toMatch(/TEMP B-TREE FOR ORDER BY|-> {2}Sort/)
  })
})
