import { createHydro, defineResource } from '@muffe/hydro/core'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import * as newest from 'zod'
import * as older from 'zod-4.1'
import { createBody, resolve, serve } from './api.js'
import { watch } from './watch.js'

describe.each([['the newest Zod', newest], ['Zod 4.1', older]])('with %s', (_, z) => {
  const post = (field, value) => serve(z.object({ field })).post({ field: value })

  test('Zod is not called for an everyday schema', async () => {
    const onRun = vi.fn()
    const api = serve(watch(z.object({
      title: z.string().trim().min(1).max(200),
      slug: z.string().regex(/^[a-z0-9]+(?:-[a-z0-9]+)*$/),
      email: z.email(),
      key: z.uuid(),
      day: z.iso.date(),
      at: z.iso.datetime(),
      year: z.number().int().min(1000).lt(3000),
      available: z.boolean().default(true),
      tags: z.array(z.string()).max(5).default([]),
      genre: z.enum(['poetry', 'prose']),
      note: z.string().nullable(),
      subtitle: z.string().optional(),
      cover: z.object({
        image: z.discriminatedUnion('kind', [
          z.object({ kind: z.literal('none') }),
          z.object({ kind: z.literal('file'), bytes: z.number().positive() }),
        ]),
      }),
    }), onRun))
    const sent = {
      title: 'Dünè',
      slug: 'dune-2',
      email: 'frank@example.com',
      key: '123e4567-e89b-42d3-a456-426614174000',
      day: '2024-02-29',
      at: '2024-02-29T10:00:00Z',
      year: 1965,
      genre: 'prose',
      note: null,
      cover: { image: { kind: 'file', bytes: 1.5 } },
    }
    expect((await api.post({ ...sent, title: ' Dünè ', other: 1 })).input).toStrictEqual({ ...sent, available: true, tags: [] })
    expect(onRun).not.toHaveBeenCalled()

    expect((await api.post({ ...sent, year: 999 })).paths).toEqual(['/year'])
    expect(onRun, 'only the failed field is run, to word its message').toHaveBeenCalledOnce()
  })

  test('Zod runs for only the field that needs it, once', async () => {
    const onRun = vi.fn()
    const isFree = vi.fn(async name => name !== 'taken')
    const api = serve(z.object({ title: watch(z.string(), onRun), name: z.string().refine(isFree, 'Taken') }))
    expect((await api.post({ title: 'a', name: 'free' })).status).toBe(201)
    expect((await api.post({ title: 'a', name: 'taken' })).violations).toEqual([{ propertyPath: '/name', message: 'Taken', code: 'custom' }])
    expect(isFree).toHaveBeenCalledTimes(2)
    expect(onRun).not.toHaveBeenCalled()
  })

  test('an option from a newer Zod sends the field to Zod', async () => {
    const field = z.string().clone({ type: 'string', future: true })
    field._zod.run = () => ({ value: 'from Zod', issues: [] })
    expect((await post(field, 'sent')).input).toEqual({ field: 'from Zod' })
  })

  test('a computed default is fresh each time, and absent from OpenAPI', async () => {
    const schema = () => z.object({ key: z.string().default(() => crypto.randomUUID()), size: z.number().default(3) })
    const api = serve(schema())
    expect((await api.post({})).input.key).not.toBe((await api.post({})).input.key)
    const document = await api.openapi()
    expect(document).toEqual(await serve(schema()).openapi())
    expect(createBody(document).properties).toEqual({ key: { type: 'string' }, size: { type: 'number', default: 3 } })
  })

  test('a computed default that seldom changes is not taken for a constant', async () => {
    let today = 'Monday'
    const api = serve(z.object({
      day: z.string().default(() => today),
      first: z.string().default(() => Array.isArray(today) ? today[0] : today),
      parsed: z.string().default(() => z.string().default(today).parse(undefined)),
    }))
    today = 'Tuesday'
    expect((await api.post({})).input).toEqual({ day: 'Tuesday', first: 'Tuesday', parsed: 'Tuesday' })
  })

  test('trims before it checks, and transforms', async () => {
    expect((await post(z.string().trim().min(1), '  ')).paths).toEqual(['/field'])
    expect((await post(z.string().transform(text => text.toUpperCase()), 'a')).input).toEqual({ field: 'A' })
  })

  test('keeps the user\'s message and Zod\'s locale', async () => {
    expect((await post(z.string().min(1, 'Give it a title'), '')).violations)
      .toEqual([{ propertyPath: '/field', message: 'Give it a title', code: 'too_small' }])
    const api = serve(z.object({ field: z.string() }))
    z.config(z.locales.de())
    onTestFinished(() => z.config(z.locales.en()))
    expect((await api.post({})).violations[0].message).toMatch(/^Ungültige Eingabe/)
  })

  test('strips, refuses or keeps unknown keys at any depth', async () => {
    const sent = [{ a: 1, b: 2 }]
    expect((await post(z.array(z.object({ a: z.number() })), sent)).input).toEqual({ field: [{ a: 1 }] })
    expect((await post(z.array(z.looseObject({ a: z.number() })), sent)).input).toEqual({ field: sent })
    expect((await post(z.array(z.strictObject({ a: z.number() })), sent)).violations)
      .toEqual([{ propertyPath: '/field/0', message: 'Unrecognized key: "b"', code: 'unrecognized_keys' }])
  })

  test.each([
    [/^abc$/i, 'ABC', 201],
    [/^(?=.*\d).{8,}$/, 'passw0rd', 201],
    [/^(?=.*\d).{8,}$/, 'password', 422],
    [/^\d+$/, '١٢٣', 422],
  ])('%s with %s is a %i', async (pattern, text, status) => {
    expect((await post(z.string().regex(pattern), text)).status).toBe(status)
  })

  test('counts an emoji as this Zod does', async () => {
    expect((await post(z.string().max(1), '😀')).status).toBe(z === newest ? 201 : 422)
  })

  test('never rounds a number', async () => {
    expect((await post(z.number().multipleOf(0.01), 19.99)).input).toEqual({ field: 19.99 })
    expect((await post(z.number().lt(1), 0.9999999999999999)).input).toEqual({ field: 0.9999999999999999 })
    expect((await serve(z.object({ field: z.int() })).post('{"field":9007199254740993}')).paths).toEqual(['/field'])
    expect((await serve(z.object({ field: z.number() })).post('{"field":1e999}')).paths).toEqual(['/field'])
  })

  test('z.date() takes an ISO string, wherever it is', async () => {
    const day = new Date('2024-02-29T00:00:00Z')
    for (const text of ['2024-02-29', '2024-02-29T00:00', '2024-02-29T02:00:00.000+02:00']) {
      expect((await post(z.date(), text)).input).toEqual({ field: day })
    }
    for (const value of ['2023-02-29', 'March 1', '2024-13-01', 0, null]) expect((await post(z.date(), value)).status).toBe(422)
    expect((await post(z.date(), '29/02/2024')).violations[0].message).toBe('Invalid ISO datetime')
    expect((await post(z.date('When?'), 'soon')).violations[0].message).toBe('When?')
    expect((await post(z.date().min(day, 'Too early'), '2020-01-01')).violations[0].message).toBe('Too early')
    expect((await post(z.tuple([z.lazy(() => z.date().nullable())]), ['2024-02-29'])).input).toEqual({ field: [day] })
    expect((await post(z.date().transform(date => date.getUTCDate()), '2024-02-29')).input).toEqual({ field: 29 })
    expect((await post(z.date().default(() => day), undefined)).input).toEqual({ field: day })
  })

  test('two resources each keep their own recursive schema', async () => {
    const category = z.object({
      name: z.string(),
      get children() {
        return z.array(category).optional()
      },
    })
    const reply = z.lazy(() => z.object({ at: z.date(), replies: z.array(reply) }))
    const api = serve(category)
    expect((await api.post({ name: 'a', children: [{ name: 1 }] })).paths).toEqual(['/children/0/name'])
    const thread = z.object({ first: reply })
    expect((await serve(thread).post({ first: { at: '2024-01-01', replies: [{ at: 'x', replies: [] }] } })).paths)
      .toEqual(['/first/replies/0/at'])

    const resources = Object.entries({ Category: category, Thread: thread })
      .map(([name, schema]) => defineResource({ name, schema, processor: { create: () => ({}) } }))
    const document = await (await createHydro({ resources }).fetch(new Request('http://localhost/api/_openapi.json'))).json()
    const references = JSON.stringify(document).match(/(?<="\$ref":")[^"]+/g)
    for (const $ref of references) expect(resolve(document, { $ref }), $ref).toBeTypeOf('object')
    const child = resolve(document, createBody(document, '/categories').properties.children.items)
    expect(Object.keys(child.properties)).toEqual(['name', 'children'])
    const first = resolve(document, createBody(document, '/threads').properties.first)
    expect(Object.keys(resolve(document, first.properties.replies.items).properties)).toEqual(['at', 'replies'])
  })

  test('a schema made by a recursive function works', async () => {
    const tree = () => z.object({ name: z.string(), child: z.lazy(tree).optional() })
    expect((await serve(tree()).post({ name: 'a', child: { name: 1 } })).paths).toEqual(['/child/name'])
  })

  test.each([
    ['a loose object', () => z.looseObject({})],
    ['a record', () => z.record(z.string(), z.unknown())],
    ['an unknown value', () => z.unknown()],
    ['a field that Zod runs', () => z.looseObject({}).readonly()],
  ])('__proto__ in %s changes no prototype', async (_, field) => {
    const { input } = await serve(z.object({ field: field() }))
      .post(String.raw`{"__proto__":{"admin":1},"field":{"__proto__":{"admin":1},"\u005f_proto__":{"admin":1},"a":[{"__proto__":1}]}}`)
    expect(input).toStrictEqual({ field: { a: [{}] } })
    expect([input.admin, input.field.admin, {}.admin]).toEqual([undefined, undefined, undefined])
  })

  test('awkward keys are fields like any other', async () => {
    const api = serve(z.object({ 'constructor': z.string().default(() => 'made'), 'a/b': z.number(), 'a~b': z.number() }))
    expect((await api.post({})).paths).toEqual(['/a~1b', '/a~0b'])
    expect((await api.post(String.raw`{"a\/b":1,"a~b":2}`)).input).toEqual({ 'constructor': 'made', 'a/b': 1, 'a~b': 2 })
  })

  test('the last of a repeated key is the one checked and the one used', async () => {
    const api = serve(z.object({ role: z.literal('user') }).catchall(z.number()))
    expect((await api.post('{"role":"admin","role":"user","n":"x","n":1}')).input).toEqual({ role: 'user', n: 1 })
    expect((await api.post(String.raw`{"role":"user","r\u006fle":"admin"}`)).paths).toEqual(['/role'])
  })

  test('reports the first 100 violations, and shows no refinement the unchecked rest', async () => {
    const rule = vi.fn(() => true)
    const { paths } = await post(z.array(z.string().min(1)).refine(rule), Array(200_000).fill(''))
    expect(paths).toEqual(Array.from({ length: 100 }, (_, index) => `/field/${index}`))
    expect(rule).not.toHaveBeenCalled()
  })

  test.each([
    ['is too long', () => z.array(z.string()).max(5)],
    ['is transformed', () => z.array(z.string()).transform(list => list.length)],
    ['has refined elements', () => z.array(z.string().refine(Boolean))],
    ['is an option of a union', () => z.union([z.string(), z.array(z.string())])],
  ])('a huge invalid array that %s is a 422', async (_, field) => {
    expect((await post(field(), Array(300_000).fill(0))).status).toBe(422)
  })

  test('a huge valid array keeps every element', async () => {
    const list = Array.from({ length: 20_000 }, (_, index) => index)
    expect((await post(z.array(z.number().transform(String)), list)).input.field).toEqual(list.map(String))
  })

  test('a hook may change the input of a frozen schema', async () => {
    const api = serve(z.object({ title: z.string() }).readonly(), { hooks: { beforeCreate: ctx => void (ctx.input.by = 'me') } })
    expect((await api.post({ title: 'a' })).input).toEqual({ title: 'a', by: 'me' })
  })

  test('a read-only field is neither required, checked nor refused', async () => {
    const fields = { title: z.string(), slug: z.string(), views: z.number().default(0) }
    for (const schema of [z.strictObject(fields), z.strictObject(fields).transform(record => record)]) {
      const api = serve(schema, { readOnly: ['slug', 'views'] })
      expect((await api.post({ title: 'a', slug: 1, views: 'many' })).input).toEqual({ title: 'a', views: 0 })
    }
  })
})

test.each([
  [{ title: newest.string() }, /Thing.*Wrap it/s],
  ['Book', /Thing.*not a schema/s],
])('start-up says what to pass for %o', (schema, message) => {
  expect(() => serve(schema)).toThrow(message)
})

test('a schema from z.compile is validated like its original', async () => {
  const api = serve(newest.compile(newest.object({ title: newest.string(), at: newest.date() })))
  expect((await api.post({ title: 'a', at: '2024-01-01' })).input).toEqual({ title: 'a', at: new Date('2024-01-01') })
})
