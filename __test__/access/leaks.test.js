// Sends the same random requests to two apps whose records differ only in what the caller may not see.
// For a longer search: SEED=7 RUNS=30 npx vitest run __test__/access/leaks.test.js
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { postgres } from '../support/databases.js'
import { callers, startApp } from './leaks/app.js'
import { datasets, guardedPart, load, MARKER, recordsFor, snapshot } from './leaks/data.js'
import { requestsByKind } from './leaks/requests.js'
import { send } from './leaks/send.js'

const seed = Number(process.env.SEED ?? 5)
const backends = [
  { name: 'SQLite', runs: 8, open: () => ':memory:' },
  { name: 'PostgreSQL', runs: 2, open: () => postgres.create() },
  { name: 'providers', runs: 3, open: () => undefined },
]

async function compare(apps, caller, [open, ...closed], requests, served) {
  const auth = callers[caller]
  await Promise.all(apps.map((app, index) => load(app, recordsFor(auth, open, closed[index]))))
  const before = await Promise.all(apps.map(snapshot))

  for (const request of requests) {
    const answers = await Promise.all(apps.map(app => send(app, caller, request)))
    const about = `As ${caller}: ${JSON.stringify(request)}`
    for (const answer of answers) {
      expect(JSON.stringify(answer), about).not.toContain(MARKER)
      expect(answer.next?.status ?? answer.status, `${about} ${answer.text}`).toBeLessThan(500)
    }
    // The database guards unique values and foreign keys for all rows. After such a 409 the two apps have parted.
    const conflicts = answers.filter(({ status, next }) => status === 409 || next?.status === 409).length
    if (conflicts === 1) break
    if (conflicts === 0) expect(answers[0], about).toEqual(answers[1])
    if (answers[0].status < 300) served.add(request.kind)
  }

  for (const [index, app] of apps.entries()) {
    const after = await snapshot(app)
    expect(guardedPart(auth, after, before[index])).toEqual(guardedPart(auth, before[index], after))
  }
}

test.each(backends)('nothing forbidden is sent, told or written on $name', { timeout: 0 }, async ({ runs, open }) => {
  const urls = [await open(), await open()]
  const joins = urls[0] !== undefined
  const reused = joins && urls.map(startApp)
  const served = new Set()
  for (const [index, caller] of Object.keys(callers).entries()) {
    const requests = fc.noBias(
      fc.array(fc.oneof(...requestsByKind(callers[caller], joins).values()), { maxLength: 200, size: 'max' }),
    )
    const property = fc.asyncProperty(fc.noShrink(fc.nat()), requests, async (dataSeed, requests) =>
      compare(reused || urls.map(startApp), caller, await datasets(dataSeed, 3), requests, served))
    await fc.assert(property, { seed: seed * 10 + index, numRuns: Number(process.env.RUNS ?? runs) })
  }
  // Requests that are all refused would prove nothing.
  const unserved = [...requestsByKind(null, joins).keys()].filter(kind => !served.has(kind))
  expect(unserved.length, String(unserved)).toBeLessThanOrEqual(runs > 5 ? 0 : 2)
})
