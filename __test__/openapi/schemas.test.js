import { createHydro } from '@muffe/hydro/core'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import * as v from 'valibot'
import { expect, test } from 'vitest'
import * as z from 'zod'
import * as mini from 'zod/mini'
import * as z3 from 'zod/v3'
import { contractOf } from './contract.js'
import { inMemory } from './library.js'

const contractFor = (...resources) =>
  contractOf(createHydro({ resources: resources.map(resource => ({ ...inMemory(), ...resource })) }))

test.each([
  ['Zod 4', z.object({ title: z.string().min(1), at: z.date().optional() })],
  ['zod/mini', mini.object({ title: mini.string().check(mini.minLength(1)), at: mini.optional(mini.date()) })],
  ['Zod 3', z3.object({ title: z3.string().min(1), at: z3.date().optional() })],
  ['Valibot', toStandardJsonSchema(v.object({ title: v.pipe(v.string(), v.minLength(1)), at: v.optional(v.date()) }))],
  ['ArkType', type({ 'title': 'string > 0', 'at?': 'Date' })],
])('a schema in %s is described', async (_, schema) => {
  const { schemas, send } = await contractFor({ name: 'Book', schema })
  expect(schemas.BookCreate).toEqual({
    type: 'object',
    properties: { title: { type: 'string', minLength: 1 }, at: { type: 'string', format: 'date-time' } },
    required: ['title'],
    examples: [{ title: 'string', at: '2024-01-31T09:30:00Z' }],
  })
  await send(201, 'POST /api/books', { title: 'Dune', at: '1965-08-01T00:00:00Z' })
})

test('a schema that can\'t describe itself is any object', async () => {
  const schema = { '~standard': { version: 1, vendor: 'home-made', validate: value => ({ value }) } }
  const { accepts, send } = await contractFor({ name: 'Thing', schema })
  await send(201, 'POST /api/things', { any: 1 })
  expect(accepts('ThingCreate', [])).toBe(false)
})

test('two resources keep their own recursive schemas', async () => {
  const tree = (leaf) => {
    const node = z.object({ leaf, children: z.lazy(() => z.array(node).optional()) })
    return node
  }
  const { accepts, send } = await contractFor(
    { name: 'Folder', schema: tree(z.string()) },
    { name: 'Tally', schema: tree(z.number()) },
    { name: 'Menu', schema: z.object({ top: tree(z.string()) }) },
    { name: 'Chart', schema: z.object({ top: tree(z.number()) }) },
  )
  const [words, numbers] = ['a', 1].map(leaf => ({ leaf, children: [{ leaf, children: [{ leaf }] }] }))
  await send(201, 'POST /api/folders', words)
  await send(201, 'POST /api/tallies', numbers)
  await send(201, 'POST /api/menus', { top: words })
  await send(201, 'POST /api/charts', { top: numbers })
  expect(accepts('FolderCreate', { leaf: 'a', children: [numbers] })).toBe(false)
  expect(accepts('ChartCreate', { top: { leaf: 1, children: [words] } })).toBe(false)
  // Only the record's own keys are optional in an update. What they hold is replaced whole.
  expect(accepts('FolderUpdate', { children: [{ leaf: 'a' }] })).toBe(true)
  expect(accepts('FolderUpdate', { children: [{}] })).toBe(false)
})

test('the recursive input and output of a custom operation refer to themselves', async () => {
  const node = z.object({ name: z.string(), next: z.lazy(() => node.optional()) })
  const echo = { input: node, output: node, handler: ctx => ctx.input }
  const { send, accepts } = await contractFor({ name: 'Chain', schema: z.object({ name: z.number() }), customOperations: { echo } })
  await send(200, 'POST /api/chains/echo', { name: 'a', next: { name: 'b', next: { name: 'c' } } })
  expect(accepts('EchoChainsOutput', { name: 'a', next: { name: 1 } })).toBe(false)
})

test('each choice of a union at the root is described, joined to the rest of an intersection', async () => {
  const choice = z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('card'), number: z.string(), last4: z.string() }),
    z.object({ kind: z.literal('bank'), iban: z.string() }),
  ])
  const schema = z.object({ amount: z.number() }).and(choice)
  const { accepts, send, schemas } = await contractFor({ name: 'Payment', schema, hidden: ['number'] })
  const { body } = await send(201, 'POST /api/payments', { kind: 'card', number: '4242', last4: '4242', amount: 5 })
  await send(200, `PATCH /api/payments/${body.id}`, { amount: 6 })
  await send(200, 'GET /api/payments?fields=amount')
  expect(accepts('PaymentCreate', { kind: 'bank', iban: 'DE1', amount: 5 })).toBe(true)
  expect(accepts('PaymentCreate', { kind: 'bank', iban: 'DE1' })).toBe(false)
  expect(accepts('PaymentCreate', { kind: 'card', iban: 'DE1', amount: 5 })).toBe(false)
  expect(schemas.Payment.anyOf.map(({ properties }) => Object.keys(properties)))
    .toEqual([['id', 'amount', 'kind', 'last4'], ['id', 'amount', 'kind', 'iban']])
})

test('fields that are named like keywords stay fields', async () => {
  const inner = z.object({ $defs: z.string(), $schema: z.string(), default: z.string(), required: z.boolean() })
  const { schemas } = await contractFor({ name: 'Form', schema: inner.extend({ inner }) })
  const names = ['$defs', '$schema', 'default', 'required']
  expect(Object.keys(schemas.FormUpdate.properties)).toEqual([...names, 'inner'])
  expect(Object.keys(schemas.FormUpdate.properties.inner.properties)).toEqual(names)
})

test('an operation whose output may be absent also answers 204', async () => {
  const job = z.object({ title: z.string() }).optional()
  const next = { input: job, output: job, handler() {} }
  const { send, document } = await contractFor({ name: 'Job', schema: z.object({}), customOperations: { next } })
  await send(204, 'POST /api/jobs/next')
  expect(document.paths['/api/jobs/next'].post.requestBody.required).toBe(false)
})

test('the example of a body can be sent as it is, and leaves out what can only be guessed', async () => {
  const schema = z.object({
    country: z.string().length(2),
    year: z.number().int().min(1900),
    share: z.number().gt(0).lt(1).optional(),
    kind: z.enum(['poetry', 'prose']),
    isbn: z.string().regex(/^\d{13}$/).optional(),
    code: z.string().regex(/^[A-Z]+$/).meta({ examples: ['AB'] }),
    contacts: z.array(z.object({ email: z.email().nullable() })).min(2),
  })
  const { schemas, send } = await contractFor({ name: 'Book', schema }, { name: 'Pin', schema: z.object({ pin: z.string().regex(/^\d$/) }) })
  const contact = { email: 'name@example.com' }
  expect(schemas.BookCreate.examples).toEqual([{ country: 'st', year: 1900, kind: 'poetry', code: 'AB', contacts: [contact, contact] }])
  await send(201, 'POST /api/books', schemas.BookCreate.examples[0])
  expect(schemas.PinCreate.examples).toBeUndefined()
})

test('the input of a custom operation has an example, in which no integer is the lowest one', async () => {
  const lend = { input: z.object({ days: z.int(), offset: z.int().max(0) }), handler() {} }
  const { document } = await contractFor({ name: 'Book', schema: z.object({}), customOperations: { lend } })
  const { schema } = document.paths['/api/books/lend'].post.requestBody.content['application/json']
  expect(schema.properties.offset).toEqual({ type: 'integer', minimum: Number.MIN_SAFE_INTEGER, maximum: 0 })
  expect(schema.examples).toEqual([{ days: 1, offset: 0 }])
})
