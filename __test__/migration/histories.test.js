// Random histories of schemas, hints and data. Plain JavaScript over the same records is the judge.
import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { serve } from '../store/app.js'
import { databases, sqlite } from '../support/databases.js'
import { captureLog } from './support.js'

const log = captureLog()

/** Each type makes distinct values from distinct numbers, and converts to the next. */
const TYPES = {
  text: { schema: z.string(), json: 'string', make: n => `${n}`, next: ['integer', Number] },
  integer: { schema: z.int(), json: 'number', make: n => n, next: ['list', n => [n]] },
  number: { schema: z.number(), json: 'number', make: n => n + 0.5, next: ['list', n => [n]] },
  list: { schema: z.array(z.number()), make: n => [n] },
  date: { schema: z.date(), make: n => new Date(n * 1000) },
  boolean: { schema: z.boolean(), make: n => n % 2 === 0, repeats: true },
}
const fillFor = type => row => TYPES[type].make(10_000 + row.id)

/** Each changes a version and its records, if it can. `field` is one that the version has, and `n` any number. */
const EDITS = {
  add(version, _, n) {
    const type = Object.keys(TYPES)[n % 6]
    const field = { name: `f${version.names++}`, type, from: [], convert: {}, optional: n % 5 < 2 }
    if (n % 5 === 2) [field.fill, field.repeats] = [TYPES[type].make(7), true]
    if (n % 5 > 2) field.fill = fillFor(type)
    version.fields.push(field)
    fillIn(version, field)
  },
  rename(version, field) {
    const name = `f${version.names++}`
    for (const record of version.records.filter(record => field.name in record)) {
      record[name] = record[field.name]
      delete record[field.name]
    }
    Object.assign(field, { name, from: [...field.from, field.name] })
  },
  convert(version, field) {
    const { json, next: [type, convert] = [] } = TYPES[field.type]
    if (!type) return
    for (const record of version.records) if (field.name in record) record[field.name] = convert(record[field.name])
    const { fill } = field
    if (fill !== undefined) field.fill = typeof fill === 'function' ? row => convert(fill(row)) : convert(fill)
    Object.assign(field, { type, convert: { ...field.convert, [json]: convert } })
  },
  widen: (_, field) => field.type === 'integer' && (field.type = 'number'),
  relax: (_, field) => (field.optional = true),
  require(version, field) {
    field.optional = false
    field.fill ??= fillFor(field.type)
    fillIn(version, field)
  },
  remove(version, field, n) {
    version.fields.splice(version.fields.indexOf(field), 1)
    for (const record of version.records) delete record[field.name]
    if (n % 2) version.dropped.push(field.name, ...field.from)
  },
  index: (_, field) => (field.index ??= 'indexes'),
  unique: (_, field) => !field.repeats && !TYPES[field.type].repeats && (field.index ??= 'unique'),
  onDelete: (version, _, n) => (version.onDelete = ['restrict', 'cascade'][n % 2]),
}

function fillIn({ records }, { name, fill }) {
  for (const record of fill === undefined ? [] : records) record[name] ??= typeof fill === 'function' ? fill(record) : fill
}

function resourcesOf({ fields, dropped, onDelete }) {
  const shape =
    fields.map(({ name, type, optional }) => [name, optional ? TYPES[type].schema.optional() : TYPES[type].schema])
  const hinted =
    fields.filter(({ from, fill, convert }) => from.length > 0 || fill !== undefined || Object.keys(convert).length > 0)
  const listed = kind => fields.filter(({ index }) => index === kind).map(({ name }) => name)
  const migrate = [
    ...hinted.map(({ name, from, fill, convert }) => [name, { from, fill, convert }]),
    ...dropped.map(name => [name, { drop: true }]),
  ]
  return [
    { name: 'Post', schema: z.object({ id: z.int(), ...Object.fromEntries(shape) }), unique: listed('unique'), indexes: listed('indexes'), migrate: Object.fromEntries(migrate) },
    {
      name: 'Comment',
      schema: z.object({ id: z.int(), postId: z.int() }),
      relationships: onDelete && { post: { kind: 'belongsTo', target: 'Post', foreignKey: 'postId', onDelete } },
    },
  ]
}

function newRecord({ fields }, id) {
  const given = fields.filter(({ optional }, at) => !optional || (id + at) % 2)
  return { id, ...Object.fromEntries(given.map(({ name, type }) => [name, TYPES[type].make(id)])) }
}

async function using(url, version, work) {
  const app = await serve(url, resourcesOf(version))
  try {
    return await work(app)
  } finally {
    await app.hydro.close()
  }
}

/** What tells a migrated database from a new one. Unused columns, and the indexes on them, may stay. */
async function structure(database, url, { fields }) {
  const names = `('id', ${[...fields.map(({ name }) => `'${name}'`), '\'postId\''].join(', ')})`
  const [columns, keys, indexes] = await Promise.all((database === sqlite
    ? [
        // A column of whole numbers serves any number.
        `SELECT name, replace(type, 'INTEGER', 'REAL'), "notnull" FROM pragma_table_info('posts') WHERE name IN ${names} ORDER BY 1`,
        'SELECT "from", on_delete FROM pragma_foreign_key_list(\'comments\')',
        'SELECT name, sql FROM sqlite_schema WHERE type = \'index\' AND tbl_name = \'posts\' ORDER BY 1',
      ]
    : [
        `SELECT attname, atttypid, attcollation, attnotnull FROM pg_attribute WHERE attrelid = 'posts'::regclass AND attname IN ${names} ORDER BY 1`,
        'SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE contype IN (\'f\', \'c\') AND conrelid IN (\'posts\'::regclass, \'comments\'::regclass)',
        'SELECT indexname AS name, indexdef FROM pg_indexes WHERE tablename = \'posts\' ORDER BY 1',
      ]).map(sql => database.query(url, sql)))
  return { columns, keys, indexes: indexes.filter(({ name }) => fields.some(field => name.startsWith(`posts_${field.name}_`))) }
}

const edit = fc.tuple(fc.constantFrom('add', 'rename', 'convert', ...Object.keys(EDITS)), fc.nat(20), fc.nat(60))
const history = fc.array(fc.array(edit, { minLength: 1, maxLength: 4 }), { minLength: 2, maxLength: 5 })

describe.each(databases)('on $name', (database) => {
  test('every value survives, step by step and in one jump', { timeout: 600_000 }, () => fc.assert(fc.asyncProperty(history, async (releases) => {
    const fields = ['text', 'integer', 'text', 'date'].map((type, at) => ({ name: `f${at}`, type, from: [], convert: {}, optional: at > 1 }))
    const version = { fields, names: 4, dropped: [], records: [] }
    version.records = [1, 2, 3].map(id => newRecord(version, id))
    const [stepwise, jumping, fresh] = await Promise.all([1, 2, 3].map(() => database.create()))
    for (const url of [stepwise, jumping]) {
      await using(url, version, async (app) => {
        await app.seed('Post', version.records)
        await app.seed('Comment', [{ postId: 1 }])
      })
    }

    for (const edits of releases) {
      for (const [name, at, n] of edits) {
        const field = version.fields[at % version.fields.length]
        if (field || name === 'add') EDITS[name](version, field, n)
      }
      await using(stepwise, version, async ({ db }) => {
        expect((await db.list('Post')).items).toEqual(version.records)
        const record = newRecord(version, version.records.length + 1)
        expect(await db.create('Post', { ...record, id: undefined })).toEqual(record)
        version.records.push(record)
      })
    }

    await using(jumping, version, async ({ db }) => expect((await db.list('Post')).items).toEqual(version.records.slice(0, 3)))
    await using(fresh, version, () => {})
    log.info.length = 0
    for (const url of [stepwise, jumping]) {
      expect(await structure(database, url, version)).toEqual(await structure(database, fresh, version))
      expect(await using(url, version, ({ db }) => db.count('Comment'))).toBe(1)
    }
    expect(log.info).toEqual([])
  }), { seed: Number(process.env.SEED ?? 16), numRuns: Number(process.env.RUNS ?? (database === sqlite ? 60 : 15)) }))
})
