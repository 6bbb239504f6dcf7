import { defineResource, jsonSchema } from '@muffe/hydro/core'
import { Validator } from '@seriousme/openapi-schema-validator'
import { Type as Legacy } from '@sinclair/typebox'
import Type from 'typebox'
import { describe, expect, test } from 'vitest'
import * as z from 'zod'
import { headerAuth, serve } from '../support/api.js'
import { databases } from '../support/databases.js'

const typeBox = T => T.Object({
  id: T.String(),
  title: T.String({ minLength: 1 }),
  views: T.Integer({ minimum: 0, default: 0 }),
  note: T.Optional(T.String()),
  secret: T.Optional(T.String()),
  tags: T.Optional(T.Array(T.String())),
  place: T.Optional(T.Object({ city: T.String(), at: T.Optional(T.Tuple([T.Number(), T.Number()])) })),
  authorId: T.String(),
  createdAt: T.String({ format: 'date-time' }),
})
const BOOKS = {
  'JSON Schema': {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    type: 'object',
    properties: {
      id: { type: 'string' },
      title: { $ref: '#name' },
      views: { type: 'integer', minimum: 0, default: 0 },
      note: { type: 'string' },
      secret: { type: 'string' },
      tags: { type: 'array', items: { type: 'string' } },
      place: { $ref: '#/$defs/place' },
      authorId: { type: 'string' },
      createdAt: { type: 'string', format: 'date-time' },
    },
    required: ['id', 'title', 'authorId', 'createdAt'],
    $defs: {
      name: { $anchor: 'name', type: 'string', minLength: 1 },
      place: {
        type: 'object',
        properties: { city: { type: 'string' }, at: { type: 'array', prefixItems: [{ type: 'number' }, { type: 'number' }] } },
        required: ['city'],
      },
    },
  },
  'typebox': typeBox(Type),
  '@sinclair/typebox': typeBox(Legacy),
  'z.toJSONSchema': z.toJSONSchema(z.object({
    id: z.string(),
    title: z.string().min(1),
    views: z.int().min(0).default(0),
    note: z.string().optional(),
    secret: z.string().optional(),
    tags: z.array(z.string()).optional(),
    place: z.object({ city: z.string(), at: z.tuple([z.number(), z.number()]).optional() }).optional(),
    authorId: z.string(),
    createdAt: z.iso.datetime(),
  })),
}

const library = book => [
  defineResource({
    name: 'Author',
    schema: jsonSchema(Type.Object({ id: Type.String(), name: Type.String() })),
    relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: { create: 'either' } } },
  }),
  defineResource({
    name: 'Book',
    schema: jsonSchema(book),
    hidden: ['secret'],
    filters: ['views', 'title', 'place.city'],
    bulk: true,
    upsert: true,
    relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', writable: { create: 'either' } } },
  }),
]
const thing = (schema, more) => defineResource({ name: 'Thing', schema: jsonSchema(schema), ...more })
const object = (properties, more) => ({ type: 'object', properties: { id: { type: 'string' }, ...properties }, ...more })
const MERGE = { 'content-type': 'application/merge-patch+json' }

describe.each(databases)('on $name', (database) => {
  const open = async (resources, more) => serve({ resources, database: { url: await database.create() }, ...more })

  test.each(Object.keys(BOOKS))('a resource from %s takes every kind of write', async (name) => {
    const api = await open(library(BOOKS[name]))
    const books = [{ id: 'b', title: 'Dune', note: 'n', secret: 's', place: { city: 'Oslo', at: [1, 2] }, createdAt: 'x' }]
    expect((await api.post('/authors', { id: 'a', name: 'Frank', books })).status).toBe(201)
    const { body: book } = await api.get('/books/b')
    const createdAt = expect.stringMatching(/^20/)
    expect(book).toEqual({ id: 'b', title: 'Dune', views: 0, note: 'n', place: books[0].place, authorId: 'a', createdAt })

    const refused = await api.post('/authors', { name: 'A', books: [{ tags: ['a', 1], place: { at: [1, 'x'] } }] })
    expect(refused.paths.sort()).toEqual(['place/at/1', 'place/city', 'tags/1', 'title'].map(path => `/books/0/${path}`))

    expect((await api.patch('/books/b', { views: { $inc: 5 } })).body).toEqual({ ...book, views: 5 })
    expect((await api.patch('/books/b', { views: { $inc: -6 } })).paths).toEqual(['/views'])
    expect((await api.patch('/books/b', { title: null, place: {} })).paths.sort()).toEqual(['/place/city', '/title'])
    expect((await api.patch('/books/b', { note: null })).body).toEqual({ ...book, views: 5, note: undefined })
    expect((await api.patch('/books/b', { place: { city: 'Rome' } }, MERGE)).body.place).toEqual({ city: 'Rome', at: [1, 2] })
    expect((await api.get('/books?place.city=Rome&views=5')).text).toContain('"id":"b"')
    expect((await api.get('/books?place.city=Oslo')).text).not.toContain('"id":"b"')

    expect((await api.put('/books/b', { note: 'x' })).paths).toEqual(['/title'])
    expect((await api.put('/books/b', { title: 'New' })).body).toEqual({ id: 'b', title: 'New', views: 0, authorId: 'a', createdAt })
    expect((await api.db.get('Book', 'b')).secret).toBe('s')

    expect((await api.post('/books', [{ title: 'A', authorId: 'a' }, { title: '' }])).paths.sort()).toEqual(['/1/authorId', '/1/title'])
    expect((await api.post('/books', [{ title: 'A', authorId: 'a' }, { title: 'B', author: { name: 'Ursula' } }])).status).toBe(201)
    await expect(api.db.update('Book', 'b', { views: 1.5 })).rejects.toMatchObject({ status: 422 })
    expect(await api.db.count('Book')).toBe(3)
  })

  test('a rule that spans fields sees the stored record', async () => {
    const api = await open([thing(object({ state: { enum: ['draft', 'sent'] }, to: { type: 'string' }, cc: { type: 'string' } }, {
      required: ['state'],
      if: { properties: { state: { const: 'sent' } } },
      then: { required: ['to'], properties: { receipt: { type: 'integer' } } },
      dependentRequired: { cc: ['to'] },
      unevaluatedProperties: false,
    }))])
    expect((await api.post('/things', { id: 't', state: 'draft' })).status).toBe(201)
    expect((await api.patch('/things/t', { state: 'sent' })).paths).toContain('/to')
    expect((await api.patch('/things/t', { cc: 'b' })).paths).toEqual(['/to'])
    expect((await api.patch('/things/t', { other: 1 })).paths).toEqual(['/other'])
    expect((await api.patch('/things/t', { to: 'a' })).status).toBe(200)
    expect((await api.patch('/things/t', { state: 'sent', receipt: 7 })).body).toEqual({ id: 't', state: 'sent', to: 'a', receipt: 7 })
    expect((await api.patch('/things/t', { to: null })).paths).toContain('/to')
  })

  test.each([{}, { additionalProperties: false }])('a record changes its option of a union, with %j', async (options) => {
    const option = (kind, fields) => Type.Object({ id: Type.String(), kind: Type.Literal(kind), ...fields }, options)
    const schema = Type.Union([
      option('card', { digits: Type.Integer() }),
      option('bank', { iban: Type.String(), fee: Type.Number({ default: 2 }) }),
    ])
    const api = await open([thing(schema, { auth: { default: 'authenticated', fields: { iban: { write: { roles: ['admin'] } } } } })], { auth: { provider: headerAuth } })
    const [admin, user] = [api.as('a:admin'), api.as('u')]
    expect((await admin.post('/things', { kind: 'cash' })).paths).toEqual(['/kind'])
    expect((await admin.post('/things', { kind: 'card' })).paths).toEqual(['/digits'])
    expect((await admin.post('/things', { id: 't', kind: 'card', digits: 1 })).body).toEqual({ id: 't', kind: 'card', digits: 1 })
    expect((await admin.patch('/things/t', { digits: 'x' })).paths).toEqual(['/digits'])
    expect((await admin.patch('/things/t', { digits: { $inc: 1 } })).body.digits).toBe(2)
    expect((await admin.patch('/things/t', { kind: 'bank' })).paths).toEqual(['/iban'])
    expect((await admin.patch('/things/t', { kind: 'bank', iban: 'x' })).body).toEqual({ id: 't', kind: 'bank', iban: 'x', fee: 2 })
    expect((await user.patch('/things/t', { kind: 'card', digits: 3 })).status).toBe(403)
  })

  test.each([
    { allOf: [{ $ref: '#/$defs/base' }], required: ['rank'] },
    { allOf: [{ $ref: '#/$defs/base' }, { properties: { rank: { minimum: 1 } }, required: ['rank'] }] },
    { $ref: '#/$defs/base', required: ['rank'], anyOf: [{ properties: { rank: { minimum: 1 } } }, { required: ['note'] }] },
  ])('a field has what all the parts of %j say of it', async (parts) => {
    const base = object({ rank: { type: 'integer' }, note: { type: 'string' } })
    const api = await open([thing({ ...parts, $defs: { base } })])
    expect((await api.post('/things', { id: 't', rank: 1 })).status).toBe(201)
    expect((await api.patch('/things/t', { rank: null })).paths).toEqual(['/rank'])
    expect((await api.patch('/things/t', { rank: { $inc: 1 } })).body).toEqual({ id: 't', rank: 2 })
  })

  test('other keys are dropped, unless the schema says what they may be', async () => {
    const body = { id: 't', x_a: 1 }
    const stored = async (more) => {
      const api = await open([thing(object({}, more))])
      return (await api.post('/things', body)).paths ?? (await api.get('/things/t')).body
    }
    expect(await stored({})).toEqual({ id: 't' })
    expect(await stored({ additionalProperties: false })).toEqual(['/x_a'])
    expect(await stored({ additionalProperties: { type: 'integer' } })).toEqual(body)
    expect(await stored({ patternProperties: { '^x_': { type: 'integer' } }, additionalProperties: false })).toEqual(body)
  })

  test('a migration validates what it fills in, and gives old rows a default', async () => {
    const url = await database.create()
    const start = (schema, migrate) => serve({ resources: [thing(schema, { migrate })], database: { url } })
    await start(object({ name: { type: 'string' } })).db.create('Thing', { id: 't', name: 'Ab' })
    const next = object(
      { title: { type: 'string' }, slug: { type: 'string', pattern: '^[a-z]+$' }, rank: { type: 'integer', default: 3 } },
      { required: ['slug'] },
    )
    const read = fill => start(next, { title: { from: 'name' }, slug: { fill } }).db.get('Thing', 't')
    await expect(read(row => row.title)).rejects.toThrow(/slug.*does not match/s)
    expect(await read(row => row.title.toLowerCase())).toEqual({ id: 't', title: 'Ab', slug: 'ab', rank: 3 })
  })

  test('a time or a day that is accepted can be stored, sorted and filtered by', async () => {
    const schema = object({ at: { type: 'string', format: 'date-time' }, day: { type: 'string', format: 'date' } })
    const api = await open([thing(schema, { filters: ['at', 'day'], sortable: ['at'] })])
    const statuses = []
    for (const at of ['2016-12-31t10:00:00z', '2016-12-31T23:59:60Z', '2016-12-31T10:00:00.123456789012+23:59']) {
      statuses.push((await api.post('/things', { at })).status)
    }
    expect(statuses.filter(status => status !== 201 && status !== 422)).toEqual([])
    expect((await api.post('/things', { day: '0000-01-01' })).status).toBeLessThan(500)
    expect(await api.db.count('Thing', { at: { $gt: '2016-01-01' } })).toBe(statuses.filter(status => status === 201).length)
    expect((await api.get('/things?sort=at')).status).toBe(200)
  })
})

test.each(Object.keys(BOOKS))('OpenAPI describes a resource from %s', async (name) => {
  const { body: document } = await serve({ resources: library(BOOKS[name]) }).get('/_openapi.json')
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true })
  const { Book, BookCreate } = document.components.schemas
  expect(Object.keys(Book.properties)).not.toContain('secret')
  expect(BookCreate.required).toEqual(['title'])
  expect(BookCreate.properties.views).toMatchObject({ type: 'integer', minimum: 0, default: 0 })
  expect(BookCreate.properties.createdAt).toBeUndefined()
})

test.each([
  ['typebox', Type.Cyclic({ Node: Type.Object({ id: Type.String(), kids: Type.Array(Type.Ref('Node')) }) }, 'Node')],
  ['@sinclair/typebox', Legacy.Recursive(self => Legacy.Object({ id: Legacy.String(), kids: Legacy.Array(self) }))],
  ['$dynamicRef', object({ kids: { type: 'array', items: { $dynamicRef: '#node' } } }, { $dynamicAnchor: 'node', required: ['id', 'kids'] })],
])('a recursive record from %s excuses only the keys of its top level', async (_, schema) => {
  const api = serve({ resources: [thing(schema)] })
  expect((await api.post('/things', { kids: [{ id: 'a', kids: [{ kids: [] }] }] })).paths).toEqual(['/kids/0/kids/0/id'])
  expect((await api.post('/things', { id: 't', kids: [] })).status).toBe(201)
  expect((await api.patch('/things/t', { kids: [{ id: 'a' }] })).paths).toEqual(['/kids/0/kids'])
  expect(await new Validator().validate((await api.get('/_openapi.json')).body)).toEqual({ valid: true })
})
