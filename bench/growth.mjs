// How time and memory grow with the work. Each measurement of memory or start-up gets a new process.
import { execFileSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import * as z from 'zod'
import { createHydro } from '../dist/core/index.js'
import { ask, medians, ms, printTable } from './harness/direct.mjs'
import { aBook, anAuthor, anOrder, AUTHORS } from './library/records.mjs'
import { providedOrder, storedAuthor, storedBook } from './library/resources.mjs'

const database = { url: ':memory:' }
const books = count => JSON.stringify(Array.from({ length: count }, (_, n) => aBook(n)))

const resources = count =>
  Array.from({ length: count }, (_, n) => ({
    name: `Kind${n}Thing`,
    schema: z.object({
      id: z.int(),
      title: z.string().min(1),
      year: z.int().optional(),
      open: z.boolean().default(true),
    }),
  }))

async function library() {
  const hydro = createHydro({ resources: [storedAuthor, { ...storedBook, pagination: { max: 10_000 } }], database })
  for (let n = 0; n < AUTHORS; n++) await hydro.db.create('Author', anAuthor(n))
  await ask(hydro, '/books', books(5000))
  return hydro
}

/** Each takes 1 or 10, and gives the work to measure. */
const works = {
  async 'a body of 100 kB'(times) {
    const hydro = createHydro({ resources: [providedOrder] })
    const body = JSON.stringify({
      ...anOrder(0),
      lines: Array.from({ length: times }, (_, n) => anOrder(n).lines).flat(),
    })
    return () => ask(hydro, '/orders', body)
  },
  async 'a page of 500, with an include'(times) {
    const hydro = await library()
    return () => ask(hydro, `/books?include=author&itemsPerPage=${500 * times}`)
  },
  async 'a bulk create of 1,000'(times) {
    const [hydro, body] = [await library(), books(1000 * times)]
    return () => ask(hydro, '/books', body)
  },
  async 'starting 50 resources'(times) {
    return async () => {
      const hydro = createHydro({ resources: resources(50 * times), database })
      await hydro.ready()
      await hydro.close()
    }
  },
}

const alone = {
  /** How far one run raises the peak of resident memory, in kB. */
  async memory(name, times) {
    const work = await works[name](Number(times))
    globalThis.gc()
    const before = process.memoryUsage.rss() / 1024
    await work()
    return Math.max(process.resourceUsage().maxRSS - before, 0)
  },
  async start(count) {
    const defined = resources(Number(count))
    const start = performance.now()
    await createHydro({ resources: defined, database }).ready()
    return performance.now() - start
  },
  /** Resident memory in MB after each quarter of a million requests, whose filters keep changing shape. */
  async churn() {
    const hydro = await library()
    const [fields, operators] = [
      ['year', 'authorId', 'id'],
      ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'in', 'notIn'],
    ]
    const sizes = []
    for (let n = 1; n <= 1_000_000; n++) {
      const conditions = [0, 1, 2, 3]
        .map(at => Math.floor(n / 24 ** at))
        .map(pick => `filter[$and][][${fields[pick % 3]}.$${operators[pick % 8]}]=9`)
      await ask(hydro, `/books?id=${1 + (n % 5000)}&${conditions.join('&')}`)
      // As a server would, so that what waits for the event loop gets its turn.
      if (n % 20 === 0) await new Promise(setImmediate)
      if (n % 250_000 > 0) continue
      globalThis.gc()
      sizes.push(Math.round(process.memoryUsage.rss() / 1e6))
    }
    return sizes
  },
}

const [task, ...rest] = process.argv.slice(2)
if (task in alone) console.log(JSON.stringify(await alone[task](...rest)))
else await report()

function inNewProcess(...args) {
  return JSON.parse(execFileSync(process.execPath, ['--expose-gc', fileURLToPath(import.meta.url), ...args]))
}

async function report() {
  const rows = []
  for (const [name, prepare] of Object.entries(works)) {
    const [once, tenfold] = await medians([await prepare(1), await prepare(10)], { rounds: 9 })
    const memory = ['1', '10'].map(times => `${(inNewProcess('memory', name, times) / 1024).toFixed(1)} MB`)
    rows.push([name, ms(once), ms(tenfold), `${(tenfold / once).toFixed(1)}×`, ...memory])
  }
  printTable(['work', 'time', 'for ten times as much', 'ratio', 'peak memory', 'for ten times as much'], rows)

  const apps = [5, 500].map(count => createHydro({ resources: resources(count), database }))
  const [few, many] = await medians(
    apps.map(hydro => n => ask(hydro, `/kind3-things?year=${n}`)),
    { repeats: 1000 },
  )
  const start = count =>
    Array.from({ length: 7 }, () => inNewProcess('start', count)).sort((left, right) => left - right)[3]
  const native = new URL('../native/', import.meta.url)
  const binary = readdirSync(native).find(name => name.endsWith('.node'))
  console.log()
  printTable(
    ['measure', 'result'],
    [
      ['a request among 500 resources, beside one among 5', `${(many / few).toFixed(2)}×`],
      ['start-up with no resource, and with 100 and their new tables', `${ms(start('0'))}, ${ms(start('100'))}`],
      ['resident memory after each 250,000 changing queries', `${inNewProcess('churn').join(', ')} MB`],
      ['the binary', `${(statSync(new URL(binary, native)).size / 1e6).toFixed(2)} MB`],
    ],
  )
}
