// The leak test for streams. One caller watches random queries while all callers send random requests.
// For a longer search: SEED=7 RUNS=30 npx vitest run __test__/access/leaks/live.test.js
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { current, soon, told, watch } from '../../live/support.js'
import { postgres } from '../../support/databases.js'
import { callers } from './app.js'
import { MARKER } from './data.js'
import { startApp } from './screens/app.js'
import { datasets, load, recordsFor } from './screens/data.js'
import { requestsOf } from './screens/requests.js'
import { send } from './send.js'

const seed = Number(process.env.SEED ?? 5)
const backends = [
  { name: 'SQLite', watched: 12, writes: 12, open: () => ':memory:' },
  { name: 'PostgreSQL', watched: 8, writes: 8, open: () => postgres.create() },
]
const names = Object.keys(callers)
const sample = (caller, seed, keep) =>
  fc.sample(requestsOf(callers[caller]).filter(keep), { seed, numRuns: 60, unbiased: true })
const isRestRead = ({ method, url }) => method === 'get' && !/^[^?]*:/.test(url)

/** Gives the number of answers that changed. */
async function check(app, caller, runSeed, { watched, writes }) {
  const [open, closed] = await datasets(runSeed, 2)
  await load(app, recordsFor(callers[caller], open, closed))
  const urls = (await sample(caller, runSeed, isRestRead)).slice(0, 50).map(({ url }) => url)
  const stream = await watch(app, { ...urls }, caller)
  const served = stream.events.filter(({ status }) => status === 200).map(({ key }) => key)
  const answers = new Map([...new Set(served)].slice(0, watched).map(key => [key, []]))

  async function settle() {
    for (const [key, sequence] of answers) {
      const answer = await current(app, urls[key], caller)
      if (JSON.stringify(answer) !== JSON.stringify(sequence.at(-1))) sequence.push(answer)
      await soon(() => told(stream.latest(key)), urls[key]).toEqual(answer)
    }
  }
  await settle()
  // From here on, another caller's write may rightly show a marked record to this one.
  expect(stream.text).not.toContain(MARKER)

  const pending = await Promise.all(names.map(name => sample(name, runSeed, ({ method }) => method !== 'get')))
  for (let done = 0, at = 0; done < writes && at < 80; at++) {
    // Every other write is the watcher's own, since those are the likeliest to show.
    const writer = at % 2 === 0 ? names.indexOf(caller) : (at >> 1) % names.length
    if ((await send(app, names[writer], pending[writer].shift())).status >= 300) continue
    done++
    await settle()
  }
  await stream.close()
  for (const [key, sequence] of answers) {
    if (sequence.length === 1) expect(stream.of(key), urls[key]).toHaveLength(1)
  }
  return [...answers.values()].filter(sequence => sequence.length > 1).length
}

test.each(backends)('a stream tells what a GET would, and only when that changes, on $name', { timeout: 0 }, async (backend) => {
  const app = startApp(await backend.open(), { live: true })
  let changed = 0
  for (const [index, caller] of names.entries()) {
    for (let run = 0; run < Number(process.env.RUNS ?? 1); run++) {
      changed += await check(app, caller, seed * 10_000 + run * 10 + index, backend)
    }
  }
  // Answers that never change would prove nothing.
  expect(changed).toBeGreaterThan(3)
})
