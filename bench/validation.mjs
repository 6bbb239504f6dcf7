// From a body's bytes to `ctx.input` or its violations, in one process and without HTTP. Needs a release build.
import assert from 'node:assert/strict'
import * as z from 'zod'
import { Engine } from '../dist/engine/index.js'
import { compileSchema } from '../dist/schema/index.js'
import { quantile } from './harness/report.mjs'
import { aBook, anOrder } from './library/records.mjs'
import { book, order } from './library/schemas.mjs'

const ROUNDS = 21
const ROUND_MS = 40

const cases = [
  ['small, valid', book, aBook],
  ['small, invalid', book, n => ({ ...aBook(n), title: '', year: 'soon' })],
  ['nested, valid', order, anOrder],
  ['nested, invalid', order, n => anOrder(n, line => line % 200 ? aBook(line) : { ...aBook(line), title: '' })],
]

/** The two calls that the runtime makes for a create. */
function withHydro(schema) {
  const compiled = compileSchema(schema)
  const resources = [{ name: 'Thing', schema: { $schema: compiled.description }, processor: { create: { $function: 0 } } }]
  const engine = new Engine({ options: {}, resources, development: false })
  const request = { route: { resource: 0, operation: 'create' }, writable: {} }
  return (bytes) => {
    const [{ checked, omit = [] }] = engine.planWrite(request, { bytes, type: 'application/json' }).members
    const { value, violations } = compiled.finish(checked, { partial: false, omit })
    return violations.length ? violations : value
  }
}

function withZod(schema) {
  return (bytes) => {
    const result = schema.safeParse(JSON.parse(bytes.toString()))
    if (result.success) return result.data
    return result.error.issues.map(({ path, message, code }) => ({ propertyPath: `/${path.join('/')}`, message, code }))
  }
}

/** Microseconds for each body. */
function time(validate, bodies) {
  const start = performance.now()
  let count = 0
  while (performance.now() - start < ROUND_MS) {
    for (const body of bodies) validate(body)
    count += bodies.length
  }
  return 1000 * (performance.now() - start) / count
}

function ratio(theirs, ours) {
  const [low, median, high] = [0.25, 0.5, 0.75]
    .map(share => quantile(theirs.map((taken, round) => taken / ours[round]), share).toFixed(2))
  return `${median}× (${low} to ${high})`
}

const rows = {}
for (const [name, schema, make] of cases) {
  const bodies = Array.from({ length: schema === book ? 200 : 4 }, (_, n) => Buffer.from(JSON.stringify(make(n))))
  const runners = [withHydro(schema), withZod(schema), withZod(z.compile(schema))]
  for (const peer of runners.slice(1)) assert.deepEqual(bodies.map(runners[0]), bodies.map(peer))

  const times = runners.map(() => [])
  for (let round = -5; round < ROUNDS; round++) {
    for (let turn = 0; turn < runners.length; turn++) {
      const index = (turn + Math.abs(round)) % runners.length
      const taken = time(runners[index], bodies)
      if (round >= 0) times[index].push(taken)
    }
  }
  const [hydro, zod, compiled] = times.map(taken => Number(quantile(taken, 0.5).toPrecision(3)))
  rows[name] = {
    'bytes': bodies[0].length,
    'hydro µs': hydro,
    'Zod µs': zod,
    'z.compile µs': compiled,
    'beside Zod': ratio(times[1], times[0]),
    'beside z.compile': ratio(times[2], times[0]),
  }
}
console.log(`Validation: medians of ${ROUNDS} alternating rounds, with the middle half of the ratios. Above 1×, hydro is faster.`)
console.table(rows)
