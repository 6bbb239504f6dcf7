import { execFileSync } from 'node:child_process'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import { build } from 'esbuild'
import * as v from 'valibot'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import * as z from 'zod'
import * as older from 'zod-4.1'
import * as mini from 'zod/mini'
import * as z3 from 'zod/v3'
import { createBody, serve } from './api.js'

function warnings() {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  return warn
}

const ordered = ({ start, end }) => end === undefined || end > start
const cents = euros => euros * 100

const classic = z => z.object({
  slug: z.string(),
  title: z.string().min(3),
  genre: z.enum(['poetry', 'prose']).optional(),
  available: z.boolean().default(true),
  price: z.number().max(50).transform(cents),
  at: z.date(),
  start: z.number(),
  end: z.number().optional(),
}).refine(ordered, { path: ['end'], message: 'Must follow the start' })

const valibot = v.pipe(v.object({
  slug: v.string(),
  title: v.pipe(v.string(), v.minLength(3)),
  genre: v.optional(v.picklist(['poetry', 'prose'])),
  available: v.optional(v.boolean(), true),
  price: v.pipe(v.number(), v.maxValue(50), v.transform(cents)),
  at: v.date(),
  start: v.number(),
  end: v.optional(v.number()),
}), v.forward(v.check(ordered, 'Must follow the start'), ['end']))

const schemas = {
  'Zod 4': classic(z),
  'Zod 4.1': classic(older),
  'Zod 3': classic(z3),
  'zod/mini': mini.object({
    slug: mini.string(),
    title: mini.string().check(mini.minLength(3)),
    genre: mini.optional(mini.enum(['poetry', 'prose'])),
    available: mini._default(mini.boolean(), true),
    price: mini.pipe(mini.number().check(mini.maximum(50)), mini.transform(async euros => cents(euros))),
    at: mini.date(),
    start: mini.number(),
    end: mini.optional(mini.number()),
  }).check(mini.refine(ordered, { path: ['end'], message: 'Must follow the start' })),
  'Valibot': toStandardJsonSchema(valibot),
  'ArkType': type({
    'slug': 'string',
    'title': 'string >= 3',
    'genre?': '"poetry" | "prose"',
    'available': 'boolean = true',
    'price': type('number <= 50').pipe(cents),
    'at': 'Date',
    'start': 'number',
    'end?': 'number',
    '+': 'delete',
  }).narrow((record, ctx) => ordered(record) || ctx.reject({ path: ['end'], message: 'Must follow the start' })),
}

const sent = { slug: 'dune', title: 'Dune', price: 20, at: '2024-01-01T00:00:00Z', start: 5, end: 9 }
const output = { ...sent, price: 2000, at: new Date(sent.at), available: true }
const stored = () => Object.freeze({ ...output, id: '1', available: false, genre: null, internal: 'x' })

describe.each(Object.entries(schemas))('%s', (_, schema) => {
  test('gives its own output', async () => {
    expect((await serve(schema).post({ ...sent, other: 1 })).input).toEqual(output)
  })

  test('reports every violation without echoing the value', async () => {
    const { violations, paths } = await serve(schema).post({ ...sent, title: 'ab', genre: 'hunter2', start: 'hunter2' })
    expect(paths.sort()).toEqual(['/genre', '/start', '/title'])
    for (const violation of violations) {
      expect(violation).toMatchObject({ code: expect.stringMatching(/^\w+$/), message: expect.not.stringContaining('hunter2') })
    }
  })

  test('leaves out a read-only field, and still runs its rules', async () => {
    const api = serve(schema, { readOnly: ['slug'] })
    expect((await api.post({ ...sent, slug: 1 })).input).toEqual({ ...output, slug: undefined })
    expect((await api.post({ ...sent, end: 1 })).paths).toEqual(['/end'])
  })

  test('a PATCH has only the keys sent, transformed once', async () => {
    const api = serve(schema, { stored: stored() })
    expect((await api.patch({ title: 'Emma', other: 1 })).input).toStrictEqual({ title: 'Emma' })
    expect((await api.patch({ price: 3, at: '2025-01-01' })).input).toStrictEqual({ price: 300, at: new Date('2025-01-01') })
    expect(await api.patch({})).toMatchObject({ status: 200, violations: [] })
    expect((await api.patch({ title: '', price: 51 })).paths.sort()).toEqual(['/price', '/title'])
  })

  test('a PATCH meets the object\'s rules on the merged record', async () => {
    const api = serve(schema, { stored: stored() })
    expect((await api.patch({ end: 1 })).violations).toMatchObject([{ propertyPath: '/end', message: 'Must follow the start' }])
    expect((await api.patch({ end: 10 })).input).toStrictEqual({ end: 10 })
    expect((await serve(schema, { stored: { ...stored(), end: null } }).patch({ start: 6 })).status).toBe(200)
  })

  test('is described in OpenAPI', async () => {
    const { properties, required } = createBody(await serve(schema).openapi())
    expect(required.sort()).toEqual(['at', 'price', 'slug', 'start', 'title'])
    expect(properties).toMatchObject({
      title: { type: 'string', minLength: 3 },
      genre: { enum: ['poetry', 'prose'] },
      available: { type: 'boolean', default: true },
      price: { type: 'number', maximum: 50 },
      at: { type: 'string', format: 'date-time' },
    })
  })
})

test('an ArkType object without morphs keeps its rules and its strictness on PATCH', async () => {
  const schema = type({ 'start': 'number', 'end': 'number', '+': 'reject' }).narrow(ordered)
  const api = serve(schema, { stored: { id: '1', start: 5, end: 9 } })
  expect((await api.patch({ end: 1 })).status).toBe(422)
  expect((await api.patch({ other: 1 })).paths).toEqual(['/other'])
  expect((await api.patch({ end: 10 })).input).toEqual({ end: 10 })
})

test('a Valibot schema validates without its JSON Schema wrapper, and start-up says to add it', async () => {
  const warn = warnings()
  const api = serve(v.object({ title: v.string(), year: v.number() }))
  expect(warn.mock.calls.join()).toMatch(/Thing.*toStandardJsonSchema/)
  expect((await api.post({ title: 'Dune' })).paths).toEqual(['/year'])
  expect((await api.patch({ title: 'Dune' })).input).toEqual({ title: 'Dune' })
})

test('any other Standard Schema validates a PATCH as the merged record', async () => {
  const warn = warnings()
  const { validate } = z.object({ start: z.number(), end: z.number(), note: z.string().optional() }).refine(ordered)['~standard']
  const api = serve({ '~standard': { version: 1, vendor: 'other', validate } }, { stored: { start: 5, end: 9, note: null } })
  expect(warn.mock.calls.join()).toMatch(/Add Standard JSON Schema/)
  expect((await api.post({ start: 1 })).paths).toEqual(['/end'])
  expect((await api.patch({ end: 1 })).status).toBe(422)
  expect((await api.patch({ end: 10, other: 1 })).input).toStrictEqual({ end: 10 })
})

const union = z => z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('book'), title: z.string(), pages: z.number().transform(cents) }),
  z.object({ kind: z.literal('film'), title: z.string(), minutes: z.number() }),
])

test.each([
  ['Zod 4', union(z)],
  ['Zod 4.1', union(older)],
  ['Zod 3', union(z3)],
  ['Valibot', toStandardJsonSchema(v.variant('kind', [
    v.object({ kind: v.literal('book'), title: v.string(), pages: v.pipe(v.number(), v.transform(cents)) }),
    v.object({ kind: v.literal('film'), title: v.string(), minutes: v.number() }),
  ]))],
])('a PATCH of a union of %s is for the stored option, unless it names another', async (library, schema) => {
  const api = serve(schema, { stored: { id: '1', kind: 'book', title: 'Dune', pages: 100, minutes: null } })
  expect((await api.patch({ pages: 2, minutes: 5 })).input).toStrictEqual({ pages: 200 })
  expect((await api.patch({ pages: 'many' })).paths).toEqual(['/pages'])
  expect((await api.patch({ kind: 'film' })).paths).toEqual(['/minutes'])
  const cleared = library.startsWith('Zod 4') && { pages: null }
  expect((await api.patch({ kind: 'film', minutes: 90 })).input).toStrictEqual({ kind: 'film', minutes: 90, ...cleared })
})

test('access rules see the validated keys of a PATCH, for an intersection too', async () => {
  const schema = z.object({ role: z.string().trim() }).and(z.object({ year: z.number().default(0) }))
  const api = serve(schema, { auth: { default: ({ input }) => input.role !== 'admin' } })
  expect((await api.patch({ role: ' admin ' })).status).toBe(401)
  expect((await api.patch({ role: ' user ' })).input).toStrictEqual({ role: 'user' })
})

test('a constant default is recognised in a bundled and minified Zod', async () => {
  const stdin = { contents: 'export * from "zod/mini"', resolveDir: import.meta.dirname }
  const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: 'cjs', write: false })
  const module = {}
  new Function('module', outputFiles[0].text)(module)
  const { object, number, _default } = module.exports
  const api = serve(object({ fixed: _default(number(), 1), made: _default(number(), () => 2) }))
  expect(createBody(await api.openapi()).properties).toEqual({ fixed: { type: 'number', default: 1 }, made: { type: 'number' } })
})

test('hydro loads in an app without Zod', () => {
  const script = `
    import { registerHooks } from 'node:module'
    registerHooks({
      resolve(specifier, context, next) {
        if (/^(zod|valibot|arktype)\\b/.test(specifier)) throw new Error(specifier + ' is not installed')
        return next(specifier, context)
      },
    })
    console.log(typeof (await import('@muffe/hydro/core')).createHydro)`
  expect(String(execFileSync(process.execPath, ['--input-type=module', '-e', script]))).toBe('function\n')
})

test('a rule can\'t change the stored record', async () => {
  const record = { id: '1', title: 'Dune', tags: ['b', 'a'] }
  const schema = z.object({ title: z.string(), tags: z.array(z.string()) }).refine(({ tags }) => tags.sort())
  expect((await serve(schema, { stored: record }).patch({ title: 'Emma' })).status).toBe(200)
  expect(record.tags).toEqual(['b', 'a'])
})
