// How time and memory grow with the work. Each measurement of memory or start-up gets a new process.
import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import * as z from 'zod'
import { createHydro } from '../dist/core/index.js'
import { ask, medians, ms, printTable } from './harness/direct.mjs'
import { quantile } from './harness/report.mjs'
import { aBook, anAuthor, anOrder, AUTHORS } from './library/records.mjs'
import { providedOrder, storedAuthor, storedBook } from './library/resources.mjs'

const database = { url: ':memory:' }
const limits = { bodyBytes: 2 ** 25, writeRecords: 100_000, includedRecords: 100_000 }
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

async function library(size = 5000) {
  const resources = [storedAuthor, { ...storedBook, pagination: { max: 100_000 } }]
  const hydro = createHydro({ resources, database, limits })
  for (let n = 0; n < AUTHORS; n++) await hydro.db.create('Author', anAuthor(n))
  await ask(hydro, '/books', books(size))
  return hydro
}

/** Each takes how many times as much to do, and gives the work to measure. */
const works = {
  async 'a body of 100 kB'(times) {
    const hydro = createHydro({ resources: [providedOrder], limits })
    const body = JSON.stringify({
      ...anOrder(0),
      lines: Array.from({ length: times }, (_, n) => anOrder(n).lines).flat(),
    })
    return () => ask(hydro, '/orders', body)
  },
  async 'a page of 500, with an include'(times) {
    const hydro = await library(Math.max(5000, 500 * times))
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

const peakKilobytes = () => Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1])

const alone = {
  /** How far one run raises resident memory at its peak, in MB. */
  async memory(name, times) {
    // A small run first, so that loading and compiling the code doesn't count.
    await (await works[name](1))()
    const work = await works[name](Number(times))
    for (let turn = 0; turn < 3; turn++) await sleep(50, globalThis.gc({ type: 'major', flavor: 'last-resort' }))
    // This makes Linux forget the peak so far.
    writeFileSync('/proc/self/clear_refs', '5')
    const before = peakKilobytes()
    await work()
    return (peakKilobytes() - before) / 1000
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

function inNewProcess(args, { flags = [], env } = {}) {
  const command = ['--expose-gc', ...flags, fileURLToPath(import.meta.url), ...args]
  return JSON.parse(execFileSync(process.execPath, command, { env: { ...process.env, ...env } }))
}

function medianOfNew(count, args, options) {
  return quantile(Array.from({ length: count }, () => inNewProcess(args, options)), 0.5)
}

/** V8 and malloc are told to keep little free memory, in which a run would fit unseen. */
function peaks(name) {
  if (process.platform !== 'linux') return Array(3).fill('Linux only')
  const flags = ['--max-semi-space-size=1', '--single-threaded']
  const options = { flags, env: { MALLOC_MMAP_THRESHOLD_: 16_384, MALLOC_TRIM_THRESHOLD_: 0 } }
  return ['1', '10', '100'].map(times => `${medianOfNew(3, ['memory', name, times], options).toPrecision(3)} MB`)
}

async function report() {
  const rows = []
  for (const [name, prepare] of Object.entries(works)) {
    const [once, tenfold] = await medians([await prepare(1), await prepare(10)], { rounds: 9 })
    rows.push([name, ms(once), ms(tenfold), `${(tenfold / once).toFixed(1)}×`, ...peaks(name)])
  }
  printTable(['work', 'time', 'for ten times', 'ratio', 'peak memory', 'for ten times', 'for a hundred'], rows)

  const apps = [5, 500].map(count => createHydro({ resources: resources(count), database }))
  const [few, many] = await medians(apps.map(hydro => n => ask(hydro, `/kind3-things?year=${n}`)), { repeats: 1000 })
  const start = count => medianOfNew(7, ['start', count])
  const native = new URL('../native/', import.meta.url)
  const binary = readdirSync(native).find(name => name.endsWith('.node'))
  console.log()
  printTable(
    ['measure', 'result'],
    [
      ['a request among 500 resources, beside one among 5', `${(many / few).toFixed(2)}×`],
      ['start-up with no resource, and with 100 and their new tables', `${ms(start('0'))}, ${ms(start('100'))}`],
      ['resident memory after each 250,000 changing queries', `${inNewProcess(['churn']).join(', ')} MB`],
      ['the binary', `${(statSync(new URL(binary, native)).size / 1e6).toFixed(2)} MB`],
    ],
  )
}
