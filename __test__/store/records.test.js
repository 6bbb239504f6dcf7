import { defineResource } from '@muffe/hydro/core'
import { type } from 'arktype'
import * as fc from 'fast-check'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { databases } from '../support/databases.js'
import { start } from './app.js'

const note = (shape, options) => defineResource({ name: 'Note', schema: z.object({ id: z.string(), ...shape }), ...options })
const asJson = value => JSON.parse(JSON.stringify(value))

describe.each(databases)('records on $name', (database) => {
  test('any valid record reads back as it was written, by get, list and include', async () => {
    const text = fc.oneof(
      fc.string({ unit: 'binary' }).map(text => text.replaceAll('\0', '')),
      fc.constantFrom('', '007', '1e3', 'null', '\\u0000', '\uFEFFa', '2024-01-01T00:00:00.000Z'),
    )
    // JSON has no negative zero.
    const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map(number => number + 0)
    const date = fc.date({ min: new Date('0001-01-02'), max: new Date('9999-12-30'), noInvalidDate: true })
    const zone = fc.constantFrom('Z', '123Z', '+05:30', '-12:00')
    const record = fc.record({
      text,
      count: fc.maxSafeInteger(),
      price: number,
      flag: fc.boolean(),
      day: date.map(date => date.toISOString().slice(0, 10)),
      at: fc.tuple(date, zone).map(([date, zone]) => date.toISOString().replace('Z', zone)),
      when: date,
      nothing: fc.option(text),
      list: fc.array(fc.oneof(text, number, fc.boolean(), fc.constant(null))),
      mixed: fc.oneof(text, number),
      nested: fc.record({ label: text, dates: fc.array(date) }, { noNullPrototype: true }),
      map: fc.dictionary(text.filter(key => key !== '__proto__'), number, { noNullPrototype: true }),
    }, { requiredKeys: ['text', 'nothing'], noNullPrototype: true })

    const app = await start(await database.create(), [
      note({
        text: z.string(),
        count: z.int().optional(),
        price: z.number().optional(),
        flag: z.boolean().optional(),
        day: z.iso.date().optional(),
        at: z.iso.datetime({ offset: true }).optional(),
        when: z.date().optional(),
        nothing: z.string().nullable(),
        list: z.array(z.union([z.string(), z.number(), z.boolean(), z.null()])).optional(),
        mixed: z.union([z.string(), z.number()]).optional(),
        nested: z.object({ label: z.string(), dates: z.array(z.date()) }).optional(),
        map: z.record(z.string(), z.number()).optional(),
      }),
      defineResource({
        name: 'Pin',
        schema: z.object({ id: z.int(), noteId: z.string() }),
        relationships: { note: { kind: 'belongsTo', target: 'Note', foreignKey: 'noteId' } },
      }),
    ])

    await fc.assert(fc.asyncProperty(record, async (written) => {
      const created = await app.post('/notes', written)
      const expected = { id: created.body.id, ...written }
      expect(created.body).toEqual(asJson(expected))
      expect(await app.db.get('Note', expected.id)).toStrictEqual(expected)
      expect((await app.get(`/notes/${expected.id}`)).body).toEqual(asJson(expected))
      expect((await app.get(`/notes?id=${expected.id}`)).body).toEqual([asJson(expected)])
      const pin = await app.db.create('Pin', { noteId: expected.id })
      expect((await app.get(`/pins/${pin.id}?include=note`)).body.note).toEqual(asJson(expected))
      expect(await app.db.update('Note', expected.id, written)).toStrictEqual(expected)
    }), { seed: Number(process.env.SEED ?? 4), numRuns: 150 })
  }, 120_000)

  test('25 records with one title, paged by title, are all seen once', async () => {
    const app = await start(await database.create(), [note({ title: z.string() })])
    await app.seed('Note', Array(25).fill({ title: 'Same' }))
    const pages = await Promise.all([1, 2, 3].map(page => app.pluck(`/notes?sort=-title&itemsPerPage=10&page=${page}`)))
    expect(new Set(pages.flat()).size).toBe(25)
  })

  test('names and text that look like SQL stay names and text', async () => {
    const shape = { 'order': z.int(), 'group': z.string(), 'user': z.string(), 'value': z.array(z.string()), 'a"b ? $1': z.string() }
    const app = await start(await database.create(), [note(shape, { tableName: 'select "all"', unique: ['user'], indexes: ['a"b ? $1'] })])
    const record = { 'id': 'n\'1', 'order': 1, 'group': '\'); DROP TABLE notes; --', 'user': '"{}" \\ $1 ?', 'value': ['x'], 'a"b ? $1': '?' }
    expect(await app.post('/notes', record)).toMatchObject({ status: 201, body: record })
    const where = { ...record, 'user': [record.user, 'other'], 'a"b ? $1': { $includes: '?' } }
    expect((await app.db.list('Note', { where, sort: ['-order', 'group'] })).items).toEqual([record])
    expect((await app.patch('/notes/n\'1', { order: 2 })).body).toEqual({ ...record, order: 2 })
    expect((await app.delete('/notes/n\'1')).status).toBe(204)
  })

  test('a string id is a UUIDv7, and later ones sort later', async () => {
    const app = await start(await database.create(), [note({ n: z.int() })])
    await app.seed('Note', [1, 2, 3, 4, 5].map(n => ({ n })))
    expect(await app.pluck('/notes', 'n')).toEqual([1, 2, 3, 4, 5])
    expect((await app.pluck('/notes'))[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-7[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/)
  })

  test.each([['z.int()', z.int()], ['z.number()', z.number()]])('an id of %s counts past given and deleted ones', async (_, id) => {
    const app = await start(await database.create(), [note({ id })])
    await app.seed('Note', [{}, { id: 10 }, { id: 5 }, {}])
    await app.db.delete('Note', 11)
    expect((await app.post('/notes', { id: Number.MAX_SAFE_INTEGER })).status).toBe(422)
    await app.post('/notes', {})
    expect(await app.pluck('/notes')).toEqual([1, 5, 10, 12])
    for (const id of ['nope', '1.5', '99999999999999999999', '%00']) expect((await app.get(`/notes/${id}`)).status).toBe(404)
  })

  test('many records in one write are stored in order, whichever of them bring an id', async () => {
    const app = await start(await database.create(), [
      note({ id: z.int(), n: z.int(), listId: z.string() }),
      defineResource({
        name: 'List',
        schema: z.object({ id: z.string() }),
        relationships: { notes: { kind: 'hasMany', target: 'Note', foreignKey: 'listId', writable: { create: 'nested' } } },
      }),
    ])
    const notes = Array.from({ length: 100 }, (_, n) => ({ n, ...n < 40 && { id: 40 - n } }))
    expect((await app.post('/lists', { notes })).status).toBe(201)
    expect((await app.get('/notes?sort=n&itemsPerPage=100&fields=id,n')).body)
      .toEqual(notes.map(({ n, id }) => ({ n, id: id ?? n + 1 })))
  })

  test('createdAt and updatedAt are stamped in the field\'s own type', async () => {
    const shape = { text: z.string(), createdAt: z.date(), updatedAt: z.iso.datetime() }
    const app = await start(await database.create(), [note(shape)])
    const before = Date.now()
    const { body: created } = await app.post('/notes', { text: 'a', createdAt: '2000-01-01T00:00:00Z' })
    expect(Date.parse(created.createdAt)).toBeGreaterThanOrEqual(before)
    expect(created.updatedAt).toBe(created.createdAt)
    await expect.poll(() => Date.now()).toBeGreaterThan(Date.parse(created.createdAt))
    expect((await app.patch(`/notes/${created.id}`, {})).body).toEqual(created)
    const { body: updated } = await app.patch(`/notes/${created.id}`, { text: 'b' })
    expect(updated.createdAt).toBe(created.createdAt)
    expect(Date.parse(updated.updatedAt)).toBeGreaterThan(Date.parse(created.updatedAt))
  })

  test.each([
    ['Zod', z.looseObject({ id: z.string(), text: z.string() })],
    ['Valibot', toStandardJsonSchema(v.looseObject({ id: v.optional(v.string()), text: v.string() }))],
    ['ArkType', type({ 'id?': 'string', 'text': 'string' })],
  ])('a loose object of %s keeps the keys that it doesn\'t name', async (_, schema) => {
    const app = await start(await database.create(), [note({}, { schema })])
    await app.post('/notes', { id: 'n1', text: 'a', colour: 'red', size: { x: 1 }, _extra: 1 })
    await app.patch('/notes/n1', { size: { y: 2 }, gone: null })
    await app.patch('/notes/n1', { text: 'b' })
    expect((await app.get('/notes/n1')).body).toEqual({ id: 'n1', text: 'b', colour: 'red', size: { y: 2 }, gone: null, _extra: 1 })
  })

  test('text that only looks like a date stays text where a date could be', async () => {
    const app = await start(await database.create(), [note({ marks: z.array(z.union([z.string(), z.date()])) })])
    const marks = ['2024-13-45T00:00:00.000Z', '2024-02-30T00:00:00.000Z', '2024-01-01']
    await app.post('/notes', { id: 'n1', marks })
    expect((await app.db.get('Note', 'n1')).marks).toEqual(marks)
  })

  test('a tagged union gets its dates back only where it has dates', async () => {
    const at = '2024-01-01T00:00:00.000Z'
    const events = z.array(z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('date'), at: z.date() }),
      z.object({ kind: z.literal('text'), at: z.string() }),
    ]))
    const app = await start(await database.create(), [note({ events })])
    await app.post('/notes', { id: 'n1', events: [{ kind: 'date', at }, { kind: 'text', at }] })
    expect((await app.db.get('Note', 'n1')).events).toEqual([{ kind: 'date', at: new Date(at) }, { kind: 'text', at }])
  })

  test.each([
    ['text', 'a\0b'],
    ['text', '\uD800'],
    ['text', 5],
    ['count', 1.5],
    ['count', '1'],
    ['price', Number.NaN],
    ['flag', 'yes'],
    ['day', '2023-02-29'],
    ['at', '2024-01-01T00:00:00+20:00'],
    ['when', new Date(Number.NaN)],
    ['when', new Date('+010000-01-01')],
    ['data', { deep: ['\0'] }],
    ['data', { deep: Infinity }],
    ['data', new Map([[1, 2]])],
    ['data', [1n]],
    ['required', null],
  ])('a hook that sets %s to %o gets an error, and nothing is stored', async (field, value) => {
    const optional = {
      text: z.string(),
      count: z.int(),
      price: z.number(),
      flag: z.boolean(),
      day: z.iso.date(),
      at: z.iso.datetime(),
      when: z.date(),
      data: z.any(),
    }
    const shape = { ...z.object(optional).partial().shape, required: z.string() }
    const hooks = { beforeCreate: ctx => void (ctx.input[field] = value) }
    const app = await start(await database.create(), [note(shape, { hooks })])
    expect(await app.post('/notes', { required: 'x' })).toMatchObject({ status: 422, body: { violations: [{ propertyPath: `/${field}` }] } })
    expect(await app.db.count('Note')).toBe(0)
  })

  test('a NUL in a string is a 422, and in an id a 404', async () => {
    const app = await start(await database.create(), [note({ text: z.string() })])
    expect((await app.post('/notes', { text: 'a\0b' })).status).toBe(422)
    await app.post('/notes', { id: 'a', text: '' })
    expect((await app.get('/notes/a%00')).status).toBe(404)
  })
})
