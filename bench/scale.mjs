// A million rows, written 10,000 at a time, and then paged by cursor from both ends.
import assert from 'node:assert/strict'
import { createHydro } from '../dist/core/index.js'
import { databases } from './harness/databases.mjs'
import { ask, medians, ms, printTable } from './harness/direct.mjs'
import { aBook, BOOKS_IN_DATABASE } from './library/records.mjs'
import { storedAuthor, storedBook } from './library/resources.mjs'

const ROWS = 1_000_000
const BATCH = 10_000
const SIZE = 30

const rows = []
for (const [name, open] of Object.entries(databases)) {
  const database = await open()
  const book = { ...storedBook, indexes: [['year', 'id']], pagination: { default: SIZE, max: ROWS } }
  const hydro = createHydro({ resources: [storedAuthor, book], database: { url: await database.copy() } })
  try {
    const times = []
    for (let count = BOOKS_IN_DATABASE; count < ROWS; count += BATCH) {
      const body = JSON.stringify(Array.from({ length: BATCH }, (_, n) => aBook(count + n)))
      const start = performance.now()
      await ask(hydro, '/books', body)
      times.push(performance.now() - start)
    }
    const created = ms(times.sort((left, right) => left - right)[times.length >> 1])

    for (const sort of ['id', 'year']) {
      const path = `/books?sort=${sort}&cursor=`
      const last = path + await lastCursor(hydro, path)
      const { headers, text } = await ask(hydro, last)
      assert.deepEqual([JSON.parse(text).length, headers.get('x-has-more')], [SIZE, 'false'])
      const [first, end] = await medians([path, last].map(url => () => ask(hydro, url)), { repeats: 100 })
      rows.push([name, created, sort, ms(first), ms(end), `${(end / first).toFixed(2)}×`])
    }
  } finally {
    await hydro.close()
    await database.close()
  }
}
printTable(['database', '10,000 created', 'sort', 'first page', 'last page', 'last / first'], rows)

/** Walks to the last page in long strides. */
async function lastCursor(hydro, path) {
  let cursor = ''
  for (let left = ROWS - SIZE; left > 0; left -= 50_000) {
    const { headers } = await ask(hydro, `${path}${cursor}&fields=id&itemsPerPage=${Math.min(left, 50_000)}`)
    cursor = headers.get('x-next-cursor')
  }
  return cursor
}
