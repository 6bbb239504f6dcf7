import { createHydro, defineResource, jsonSchema } from '@muffe/hydro/core'
import { Type as Legacy } from '@sinclair/typebox'
import Ajv from 'ajv/dist/2020.js'
import * as fc from 'fast-check'
import Type from 'typebox'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import * as z from 'zod'
import { client } from '../support/api.js'
import { serve } from '../validation/api.js'

const field = (value, more) => ({ type: 'object', properties: { value }, ...more })
const apiOf = (value, more) => serve(jsonSchema(field(value, more)))

test('a violation has a pointer, the keyword, and a message without the value', async () => {
  const api = serve(jsonSchema({
    properties: { 'a/b': { type: 'string', maxLength: 2 }, 'list': { anyOf: [{ type: 'null' }, { type: 'array', items: { format: 'email' } }] } },
    required: ['name'],
    additionalProperties: false,
  }))
  const { violations } = await api.post({ 'a/b': 'secret', 'list': ['a@example.com', 'secret'], 'other': 'secret' })
  expect(violations.toSorted((a, b) => a.propertyPath.localeCompare(b.propertyPath))).toEqual([
    { propertyPath: '/a~1b', code: 'maxLength', message: 'The value is longer than 2 characters' },
    { propertyPath: '/list/1', code: 'format', message: 'The value is not a "email"' },
    { propertyPath: '/name', code: 'required', message: 'This is required' },
    { propertyPath: '/other', code: 'additionalProperties', message: 'This key is not allowed' },
  ])
})

test('gives the verdict of Ajv on random schemas and values', () => {
  const key = fc.constantFrom('a', 'b', 'c')
  const keys = fc.uniqueArray(key, { maxLength: 2 })
  const { value } = fc.letrec(tie => ({
    value: fc.oneof({ maxDepth: 3 }, fc.constantFrom(null, true, 0, 1, 2.5, '', 'a', 'ab', 'ba'), fc.array(tie('value'), { maxLength: 3 }), fc.dictionary(key, tie('value'))),
  }))
  const leaf = fc.constantFrom(
    {},
    { type: 'string' },
    { type: 'integer' },
    { type: ['object', 'null'] },
    { type: 'array' },
    { const: 'a' },
    { enum: [1, null] },
    { minimum: 1 },
    { minLength: 2 },
    { pattern: '^(?!b)(?=.*b).+$' },
    { uniqueItems: true },
    { minProperties: 2 },
    { items: { $ref: '#/properties/value' } },
  )
  const { schema } = fc.letrec((tie) => {
    const [inner, several] = [tie('schema'), fc.array(tie('schema'), { minLength: 1, maxLength: 3 })]
    const keywords = [
      { properties: fc.dictionary(key, inner), required: keys, additionalProperties: fc.oneof(fc.boolean(), inner) },
      { prefixItems: several, items: inner },
      { if: inner, then: inner, else: inner },
      { anyOf: several },
      { oneOf: several },
      { allOf: several },
      { not: inner },
      { propertyNames: inner },
      { dependentRequired: fc.dictionary(key, keys) },
    ]
    return { schema: fc.oneof({ maxDepth: 3 }, leaf, ...keywords.map(members => fc.record(members))) }
  })
  fc.assert(fc.property(schema, fc.array(value, { minLength: 10, maxLength: 10 }), (schema, values) => {
    const written = JSON.parse(JSON.stringify(field(schema)))
    const isValid = new Ajv({ strict: false, validateSchema: false }).compile(written)
    const { validate } = jsonSchema(written)['~standard']
    for (const record of JSON.parse(JSON.stringify(values)).map(value => ({ value }))) {
      const { issues } = validate(record)
      expect(issues === undefined, JSON.stringify(record)).toBe(isValid(record))
      expect(issues?.map(issue => issue.path[0]) ?? []).not.toContain(undefined)
    }
  }), { seed: 1, numRuns: 150 })
})

test.each([
  ['email', 'a@example.com', 'a@'],
  ['url', 'https://example.com/a', 'example'],
  ['uuid', '0198c0de-0000-7000-8000-000000000000', '0198'],
  ['hostname', 'example.com', '-a.com'],
  ['emoji', '🙂', '1'],
  ['nanoid', 'V1StGXR8_Z5jdHi6B-myT', 'V1'],
  ['base64', 'YQ==', 'YQ='],
  ['cidrv4', '10.0.0.0/8', '10.0.0.0'],
])('checks z.%s() as JSON Schema', async (name, valid, invalid) => {
  const api = serve(jsonSchema(z.toJSONSchema(z.object({ value: z[name]() }))))
  expect((await api.post({ value: valid })).input).toEqual({ value: valid })
  expect((await api.post({ value: invalid })).paths).toEqual(['/value'])
})

test('fills defaults at the top level of a create, and nowhere else', async () => {
  const api = apiOf({ default: {}, properties: { inner: { default: 1 } } }, { required: ['value'] })
  expect((await api.post({})).input).toEqual({ value: {} })
  expect((await api.patch({})).input).toEqual({})
})

test.each([
  [{ $ref: '#/$defs/size' }, 3],
  [{ $ref: '#/$defs/size', default: 4 }, 4],
  [{ allOf: [{ minimum: 1 }, { $ref: '#/$defs/size' }] }, 3],
  [{ anyOf: [{ $ref: '#/$defs/size' }, { type: 'null' }] }, 3],
  [{ anyOf: [{ $ref: '#/$defs/size' }, { type: 'string' }] }, undefined],
])('finds the default of %j', async (value, filled) => {
  const api = apiOf(value, { $defs: { size: { type: 'integer', default: 3 } } })
  expect((await api.post({})).input).toEqual({ value: filled })
  expect((await api.patch({})).input).toEqual({})
})

test.each([
  '^[\\w-.]+$',
  '^[.-\\d]$',
  '^[^\\s-.]$',
  '^[\\d-a-z]$',
  '^[\\d--z]$',
  '^[\\x61-\\x63\\d-.]$',
  '^[a-c\\d-]$',
  '^[^]+$',
  '^\\<[a\\>]\\>$',
])('reads the pattern %s as JavaScript does', (pattern) => {
  const { validate } = jsonSchema({ type: 'string', pattern })['~standard']
  const texts = ['a', 'b', 'z', '1', '-', '.', '/', ' ', '\n', 'a-.', '<a>', '<>>']
  expect(texts.filter(text => !validate(text).issues)).toEqual(texts.filter(text => new RegExp(pattern).test(text)))
})

test('refuses a number that JavaScript would change, and drops __proto__', async () => {
  const api = apiOf({ type: ['integer', 'null', 'object'] })
  expect((await api.post('{"value":9007199254740993}')).paths).toEqual(['/value'])
  expect((await api.post('{"value":{"a":[1e999]}}')).paths).toEqual(['/value/a/0'])
  expect(Object.keys((await api.post('{"value":{"__proto__":{"a":1}}}')).input.value)).toEqual([])
})

test('serves as the input and output of an operation', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  const operation = method => ({
    scope: 'collection',
    method,
    input: jsonSchema(Type.Object({ count: Type.Integer({ default: 2 }) })),
    output: jsonSchema(Type.Object({ half: Type.Integer(), at: Type.String({ format: 'date-time' }) })),
    handler: ({ input }) => ({ half: input.count / 2, at: new Date(0), internal: true }),
  })
  const api = client(serve(jsonSchema({}), { customOperations: { halve: operation('POST'), peek: operation('GET') } }).hydro)
  expect((await api.post('/things/halve', {})).body).toEqual({ half: 1, at: '1970-01-01T00:00:00.000Z' })
  expect((await api.get('/things/peek?count=8')).body.half).toBe(4)
  expect((await api.post('/things/halve', { count: 'x' })).paths).toEqual(['/count'])
  expect((await api.post('/things/halve')).paths).toEqual([''])
  expect((await api.post('/things/halve', { count: 3 })).status).toBe(500)
  expect(String(logged.mock.calls[0][2])).toContain('/half')
})

test.each([
  [field({ minLength: -1 }), /At #\/properties\/value\/minLength/],
  [field({ type: 'text' }), /At #\/properties\/value, JSON has no type "text"/],
  [field({ $ref: 'other.json' }), /"other.json" leads to no part.*fetches no schema/],
  [field({ $ref: 'https://schemas.invalid/a.json' }), /fetches no schema/],
  [field({ $ref: '#/$defs/missing' }), /leads to no part/],
  [{ allOf: [{ $ref: '#' }] }, /leads back to the same value/],
  [field({ format: 'e-mail' }), /At #\/properties\/value, the format "e-mail"/],
  [field({ pattern: '(a)\\1' }), /linear time/],
  [field({ pattern: 'a(?=b)' }), /linear time/],
  [field({ pattern: '(' }), /malformed/],
  [field({ pattern: /a/i }), /a pattern with flags/],
  [field({ type: 'integer', default: 'x' }), /the default of "value"/],
  [{ $schema: 'http://json-schema.org/draft-04/schema#' }, /draft 2020-12/],
  [field({ type: 'string', nullable: true }), /At #\/properties\/value, nullable belongs to OpenAPI 3.0/],
  [field(Legacy.Date()), /JSON has no type "Date"/],
  [field(Legacy.Transform(Legacy.String()).Decode(Number).Encode(String)), /a refinement or a transform under "value"/],
  [field(Type.Refine(Type.String(), () => false)), /a refinement or a transform under "value"/],
  [z.object({}), /needs no wrapping/],
  [undefined, /takes a JSON Schema as an object/],
])('a schema that can\'t be used stops start-up: %#', (schema, message) => {
  const resources = [defineResource({ name: 'Thing', schema: jsonSchema(schema) })]
  expect(() => createHydro({ resources })).toThrow(message)
  expect(() => createHydro({ resources })).toThrow('Resource "Thing", key "schema"')
})

test('a JSON Schema that isn\'t wrapped is named as one', () => {
  expect(() => serve(Type.Object({ a: Type.String() }))).toThrow('Wrap it, as in jsonSchema({ … })')
})

describe('a hostile body', () => {
  const nested = (depth, inner) => depth ? nested(depth - 1, { next: inner }) : inner
  const self = { $ref: '#/properties/value' }

  test('can\'t make a pattern backtrack', async () => {
    expect((await apiOf({ pattern: '^(?=a)(a+)+$' }).post({ value: `${'a'.repeat(50_000)}!` })).violations)
      .toEqual([{ propertyPath: '/value', code: 'pattern', message: 'The value does not match "^(?=a)(a+)+$"' }])
  })

  test.each([
    { items: { type: 'string' } },
    { anyOf: [{ type: 'null' }, { type: 'array', items: { type: 'string' } }] },
  ])('gets its first 100 violations from %j', async (schema) => {
    expect((await apiOf(schema).post({ value: Array(100_000).fill(1) })).paths)
      .toEqual(Array.from({ length: 100 }, (_, index) => `/value/${index}`))
  })

  test('can\'t have a long regular expression parsed', async () => {
    const codes = async value => (await apiOf({ format: 'regex' }).post({ value })).violations.map(({ code }) => code)
    expect(await codes('(a)+')).toEqual([])
    expect(await codes('('.repeat(4096))).toEqual(['format'])
    expect(await codes('('.repeat(4097))).toEqual(['maxLength'])
  })

  test('doesn\'t get a long key back many times', async () => {
    const api = apiOf({ additionalProperties: { items: { type: 'string' } } })
    expect((await api.post({ value: { ['k'.repeat(200_000)]: Array(10_000).fill(1) } })).violations).toHaveLength(1)
  })

  test.each(['anyOf', 'oneOf', 'allOf'])('can\'t double the work with each level of a recursive %s', async (keyword) => {
    const option = more => ({ type: 'object', properties: { next: self }, ...more })
    const options = [option({ minProperties: 1 }), option({ maxProperties: 5 })]
    const api = apiOf({ [keyword]: options, unevaluatedProperties: false })
    const { status, paths } = await api.post({ value: nested(60, 1) })
    expect(status).toBe(422)
    expect(paths.length).toBeLessThanOrEqual(100)
  })

  test('is not suspected for being deep or large', async () => {
    const api = apiOf({ anyOf: [{ type: 'array', uniqueItems: true }, { type: 'object', properties: { next: self } }], unevaluatedProperties: false })
    const numbers = Array.from({ length: 20_000 }, (_, index) => index)
    expect((await api.post({ value: nested(60, numbers) })).status).toBe(201)
  })
})
