// Short cuts change no answer: a URL with no query, ready statements, bulk inserts, records sent as they are.
import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { fastApp, generalApp } from './catalogue.js'
import { filling, request } from './requests.js'

const SEED = Number(process.env.SEED ?? 9)
const RUNS = Number(process.env.RUNS ?? 8)

const UNUSED = 'unused=1'

/** All of an answer, as it would be without the unused parameter. */
async function answerOf(api, { method, path, body, user }) {
  const { status, headers, text } = await api.as(user)[method](path, body)
  return JSON.stringify({ status, headers, text }).replaceAll(`?${UNUSED}`, '')
}

describe.each(databases)('on $name', (database) => {
  test('the fast paths and the general one give the same answers, byte for byte', async () => {
    let successes = 0
    const requests = fc.array(request, { minLength: 60, maxLength: 60 })
    for (const [fill, rest] of await fc.sample(fc.tuple(filling, requests), { seed: SEED, numRuns: RUNS })) {
      const [fast, general] = [fastApp(await database.create()), generalApp(await database.create())]
      for (const each of [...fill, ...rest]) {
        const path = each.path.includes('?') || Array.isArray(each.body) ? each.path : `${each.path}?${UNUSED}`
        const answer = await answerOf(fast, each)
        successes += Number(answer.startsWith('{"status":20'))
        expect(answer, JSON.stringify(each)).toBe(await answerOf(general, { ...each, path }))
      }
      await Promise.all([fast.hydro.close(), general.hydro.close()])
    }
    expect(successes).toBeGreaterThan(RUNS * 45)
  }, 120_000)
})

test.each([
  ['a value', value => value],
  ['a promise', value => Promise.resolve(value)],
  ['a query with only a then, as ORMs make', value => ({ then: resolve => resolve(value) })],
])('a provider may give %s', async (_, give) => {
  const provider = { list: () => give([{ id: '1' }]), get: ctx => give(ctx.params.id === '1' ? { id: '1' } : null) }
  const api = serve({ resources: [{ name: 'Ware', schema: z.object({ id: z.string() }), provider }] })
  expect((await api.get('/wares')).body).toEqual([{ id: '1' }])
  expect((await api.get('/wares/1')).body).toEqual({ id: '1' })
  expect((await api.get('/wares/2')).status).toBe(404)
})
