// How long a get by id takes on 200,000 rows of SQLite, alone and while slow searches run without a pause.
import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import * as z from 'zod'
import { createHydro } from '../dist/core/index.js'
import { ask, ms, printTable } from './harness/direct.mjs'
import { quantile } from './harness/report.mjs'

const ROWS = 200_000
const GETS = 2000
const WORDS = 'alder birch cedar elm fir hazel larch maple oak'.split(' ')

await (process.send ? serve(process.argv[2]) : measure())

async function serve(url) {
  const schema = z.object({ id: z.int(), text: z.string() })
  const hydro = createHydro({ resources: [{ name: 'Note', schema, search: ['text'], bulk: true }], database: { url } })
  const batch = JSON.stringify(Array(10_000).fill({ text: `${'lorem ipsum '.repeat(10)}${WORDS.join(' ')}` }))
  for (let count = 0; count < ROWS; count += 10_000) await ask(hydro, '/notes', batch)
  const server = createServer(hydro.handler).listen(0, '127.0.0.1', () => process.send(server.address().port))
}

async function measure() {
  const folder = mkdtempSync(join(tmpdir(), 'hydro-bench-'))
  const server = fork(fileURLToPath(import.meta.url), [join(folder, 'notes.sqlite')])
  try {
    const [port] = await once(server, 'message')
    const rows = []
    for (const searchers of [0, 1, 4]) rows.push(await measureWith(searchers, `http://127.0.0.1:${port}/api/notes`))
    printTable(['slow searches at a time', 'a search', 'a get: median', 'p99', 'longest'], rows)
  } finally {
    server.kill()
    await once(server, 'exit')
    rmSync(folder, { recursive: true })
  }
}

async function measureWith(searchers, url) {
  const [searches, gets] = [[], []]
  async function timed(path, times) {
    const start = performance.now()
    const response = await fetch(url + path)
    assert.ok(response.ok, await response.text())
    times.push(performance.now() - start)
  }
  // Every row has all the words but the last. Their number varies, and with it the SQL.
  const searching = Array.from({ length: searchers }, async (_, searcher) => {
    for (let n = searcher; gets.length < GETS; n++) await timed(`?search=${WORDS.slice(n % 3).join('+')}+missing`, searches)
  })
  while (gets.length < GETS) {
    await timed(`/${1 + gets.length * 97 % ROWS}`, gets)
    await sleep(2)
  }
  await Promise.all(searching)
  return [searchers, searchers ? ms(quantile(searches, 0.5)) : '', ...[0.5, 0.99, 1].map(share => ms(quantile(gets, share)))]
}
