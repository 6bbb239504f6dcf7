import { isDeepStrictEqual } from 'node:util'
import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import * as newest from 'zod'
import * as older from 'zod-4.1'
import { serve } from './api.js'
import { patterns, patternTexts, records, refinedRecords } from './specimens.js'
import { watch } from './watch.js'

const seed = 20_260_101
const VALUES = 25
const pointer = path => path.map(step => `/${String(step).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')
// Zod may say the same thing twice, and hydro says it once.
const sorted = violations => [...new Set(violations.map(it => `${it.propertyPath} ${it.code} ${it.message}`))].sort()
const withValues = specimens => specimens.chain(({ code, value }) => fc.tuple(
  fc.constant(code),
  fc.array(value.map(sent => JSON.stringify(sent)), { minLength: VALUES, maxLength: VALUES }),
))

async function expectSame(answer, schema, text, status) {
  const { data, error } = await schema.safeParseAsync(JSON.parse(text))
  const issues = error?.issues.map(issue => ({ ...issue, propertyPath: pointer(issue.path) })) ?? []
  const actual = { text, status: answer.status, input: answer.input, violations: sorted(answer.violations) }
  const expected = { text, status: error ? 422 : status, input: data, violations: sorted(issues) }
  if (!isDeepStrictEqual(actual, expected)) expect(actual).toStrictEqual(expected)
}

describe.each([['the newest Zod', newest], ['Zod 4.1', older]])('against %s', (name, z) => {
  const build = (code, spy = result => result) => new Function('z', 'spy', `return ${code}`)(z, spy)

  test('a create has the same verdict, output, paths, codes and messages', { timeout: 240_000 }, async () => {
    const count = { pairs: 0, valid: 0, alone: 0 }
    await fc.assert(fc.asyncProperty(withValues(refinedRecords), async ([code, texts]) => {
      let calls = 0
      const schema = build(code, result => (calls++, result))
      const api = serve(watch(schema, () => calls++))
      const reference = build(code)
      for (const text of texts) {
        calls = 0
        const answer = await api.post(text)
        await expectSame(answer, reference, text, 201)
        count.pairs++
        if (answer.status === 201) count.valid++
        if (answer.status === 201 && !calls) count.alone++
      }
    }), { seed, numRuns: 800, endOnFailure: true })

    const share = Math.round(100 * count.alone / count.valid)
    console.info(`${name}: ${count.pairs} pairs, ${count.valid} valid, of which Rust decided ${share}% alone`)
    expect(count.pairs).toBe(20_000)
    expect(count.valid).toBeGreaterThan(4000)
    expect(share).toBeGreaterThan(35)
  })

  test('a body large enough to be handled warily has the same answer', { timeout: 120_000 }, async () => {
    await fc.assert(fc.asyncProperty(withValues(refinedRecords), async ([code, texts]) => {
      const [api, reference] = [serve(build(`${code}.readonly()`)), build(`${code}.readonly()`)]
      for (const text of texts) await expectSame(await api.post(`{${' '.repeat(33_000)}${text.slice(1)}`), reference, text, 201)
    }), { seed, numRuns: 100, endOnFailure: true })
  })

  test('a PATCH is a create of only the keys sent', { timeout: 120_000 }, async () => {
    await fc.assert(fc.asyncProperty(withValues(records), async ([code, texts]) => {
      const api = serve(build(code))
      const reference = build(code)
      for (const text of texts) {
        const sent = Object.keys(JSON.parse(text)).filter(key => key in reference.shape)
        const picked = reference.pick(Object.fromEntries(sent.map(key => [key, true])))
        await expectSame(await api.patch(text), picked, text, 200)
      }
    }), { seed, numRuns: 100, endOnFailure: true })
  })
})

test('a pattern matches what it matches in JavaScript', { timeout: 120_000 }, async () => {
  const cases = fc.tuple(patterns, fc.array(patternTexts, { minLength: 40, maxLength: 40 }))
  await fc.assert(fc.asyncProperty(cases, async ([pattern, texts]) => {
    // A union shows a wrong refusal too, which alone would be put right by Zod.
    const options = [newest.object({ text: newest.string().regex(pattern) }), newest.object({})]
    const schema = newest.object({ items: newest.array(newest.union(options)) })
    const body = JSON.stringify({ items: texts.map(text => ({ text })) })
    await expectSame(await serve(schema).post(body), schema, body, 201)
  }), { seed, numRuns: 1000, endOnFailure: true })
})
