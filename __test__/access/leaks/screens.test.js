// The leak test of ../leaks.test.js, for what only stored resources have: rollups, aggregates, upserts and the like.
// For a longer search: SEED=7 RUNS=30 npx vitest run __test__/access/leaks/screens.test.js
import * as fc from 'fast-check'
import { expect, onTestFinished, test, vi } from 'vitest'
import { postgres } from '../../support/databases.js'
import { callers } from './app.js'
import { MARKER } from './data.js'
import { startApp } from './screens/app.js'
import { datasets, guardedPart, hiddenTopics, load, recordsFor, snapshot } from './screens/data.js'
import { kinds, requestsOf } from './screens/requests.js'
import { send } from './send.js'

const seed = Number(process.env.SEED ?? 5)
const backends = [
  { name: 'SQLite', runs: 3, length: 100, open: () => ':memory:' },
  { name: 'PostgreSQL', runs: 1, length: 50, open: () => postgres.create() },
]

/** The manual lets a write tell that a value is taken: by a 409, or by the 422 of a match that is unique to all. */
function mayTell(request, { status, text }) {
  const namesHiddenTopic = request.body?.topics?.some(({ name }) => hiddenTopics.includes(name))
  // That a record can't be restored is no matter of a taken value.
  const isTaken = status === 409 && !text.includes('is not deleted')
  return isTaken || (namesHiddenTopic && status === 422 && text.includes('"/topics/'))
}

async function compare(apps, caller, [open, ...closed], requests, served) {
  const auth = callers[caller]
  let before
  async function reset() {
    await Promise.all(apps.map((app, index) => load(app, recordsFor(auth, open, closed[index]))))
    before = await Promise.all(apps.map(snapshot))
  }
  async function expectNothingForbiddenWritten() {
    for (const [index, app] of apps.entries()) {
      const old = before[index]
      expect(guardedPart(auth, await snapshot(app), old), `As ${caller}`).toEqual(guardedPart(auth, old, old))
    }
  }

  await reset()
  for (const request of requests) {
    // Both apps stamp the same time, and a stamp shows which request changed a record.
    vi.setSystemTime(Date.now() + 1000)
    const answers = await Promise.all(apps.map(app => send(app, caller, request)))
    const about = `As ${caller}: ${JSON.stringify(request)}`
    for (const answer of answers) {
      expect(JSON.stringify(answer), about).not.toContain(MARKER)
      expect(Math.max(answer.status, answer.next?.status ?? 0), `${about} ${answer.text}`).toBeLessThan(500)
    }
    if (answers[0].status < 300) served.push(request.kind)
    if (!answers.some(answer => mayTell(request, answer))) {
      expect(answers[0], about).toEqual(answers[1])
    } else if (answers.some(({ status }) => status < 300)) {
      // The two apps have parted.
      await expectNothingForbiddenWritten()
      await reset()
    } else {
      // They were refused at different points, so one may have used up more ids.
      for (const app of apps) app.restartIds(`after${Date.now()}-`)
    }
  }
  await expectNothingForbiddenWritten()
}

test.each(backends)('nothing forbidden is sent, told or written on $name', { timeout: 0 }, async ({ runs, length, open }) => {
  vi.setSystemTime('2025-01-01')
  onTestFinished(() => vi.useRealTimers())
  const apps = [startApp(await open()), startApp(await open())]
  const served = []
  for (const [index, caller] of Object.keys(callers).entries()) {
    const request = requestsOf(callers[caller])
    for (let run = 0; run < Number(process.env.RUNS ?? runs); run++) {
      const runSeed = seed * 10_000 + run * 10 + index
      const requests = await fc.sample(request, { seed: runSeed, numRuns: length, unbiased: true })
      await compare(apps, caller, await datasets(runSeed, 3), requests, served)
    }
  }
  // Requests that are all refused would prove nothing.
  expect(kinds.filter(kind => !served.includes(kind))).toEqual([])
})
