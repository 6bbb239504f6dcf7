// On tables that SQL has made, filters, sorts, cursors, includes and bulk deletes give what plain SQL gives.
import * as fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { filtered } from '../store/app.js'
import { postgres, sqlite } from '../support/databases.js'
import { open, walk } from './support.js'

const words = ['kit', 'Kit', 'KIT', 'kit ', 'a', 'B', 'é', 'Z', '', '10', '9', 'it\'s', '%']
const decimals = ['3', '9.5', '9.50', '20', '100', '-0.01', '0', '12345678.99']
const times = ['2024-03-05T10:00:00Z', '2024-03-05T10:00:00.001Z', '1999-12-31T23:59:59.999Z', '2024-11-03T01:30:00Z']
const microseconds = [...times, '2024-03-05T10:00:00.000001Z', '2024-03-05T10:00:00.000999Z', '2024-03-05T10:00:00.0005Z']
const days = ['2024-02-29', '0999-01-01', '2024-12-01', '2024-03-01']
const big = ['9007199254740993', '9007199254740992', '-9223372036854775808', '9', '10']
const numbers = [0, -1, 4.2, 0.1, 1e10, 16]
const uuids = ['0b9e3c1e-5f0a-4c57-9d53-7a1f6c2d8e41', '0B9E3C1E-5F0A-4C57-9D53-7A1F6C2D8E41', 'f0000000-0000-4000-8000-000000000000']

/**
 * The column's type, the field's schema, and values. Those that are finer than the field are sorted but not filtered
 * by.
 */
const COLUMNS = new Map([
  [sqlite, [
    ['TEXT', z.string(), words],
    ['VARCHAR(20) COLLATE NOCASE', z.string(), words],
    ['TEXT COLLATE RTRIM', z.string(), words],
    ['NUMERIC(10,2)', z.string(), decimals],
    ['NUMERIC(10,2)', z.number(), decimals.map(Number)],
    ['REAL', z.number(), numbers],
    ['SMALLINT', z.int(), [0, -1, 9, 10]],
    ['BIGINT', z.int64(), big],
    ['BIGINT', z.string(), big],
    ['BOOLEAN', z.boolean(), [true, false]],
    ['DATE', z.iso.date(), days],
    ['DATETIME', z.date(), times.map(time => new Date(time).toISOString())],
  ]],
  [postgres, [
    ['text', z.string(), words],
    ['varchar(20) COLLATE "C"', z.string(), words],
    ['char(6)', z.string(), words],
    ['citext', z.string(), words],
    ['text COLLATE caseless', z.string(), words],
    ['mood', z.string(), ['wild', 'calm', 'asleep']],
    ['uuid', z.string(), uuids],
    ['inet', z.string(), ['10.0.0.1', '9.0.0.1', '::1', '10.0.0.0/8']],
    ['time', z.string(), ['09:00:00', '10:30:00', '00:00:00.5']],
    ['numeric', z.string(), decimals],
    ['price', z.string(), decimals],
    ['numeric(10,2)', z.number(), decimals.map(Number)],
    ['numeric', z.number(), ['0.1', '0.10000000000000000001', '0.10000000000000000002', '7'], 'finer'],
    ['real', z.number(), numbers],
    ['float8', z.string(), numbers.map(String)],
    ['smallint', z.int(), [0, -1, 9, 10]],
    ['bigint', z.int64(), big],
    ['bigint', z.string(), big],
    ['boolean', z.boolean(), [true, false]],
    ['date', z.iso.date(), days],
    ['date', z.string(), days],
    ['timestamp(3)', z.date(), times],
    ['timestamp', z.string(), microseconds],
    ['timestamptz', z.string(), microseconds],
    ['timestamptz', z.date(), microseconds, 'finer'],
    ['timestamp', z.iso.datetime(), microseconds, 'finer'],
  ]],
])
const TYPES = `CREATE EXTENSION citext; CREATE TYPE mood AS ENUM ('wild', 'calm', 'asleep'); CREATE DOMAIN price AS numeric(10,2);
  CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);`
const OPERATORS = { $eq: '=', $lt: '<', $gte: '>=', $gt: '>' }

const literal = value => value === null ? 'NULL' : typeof value === 'boolean' ? String(value) : `'${String(value).replaceAll('\'', '\'\'')}'`

describe.each([sqlite, postgres])('on $name', (database) => {
  const cases = COLUMNS.get(database).map(
    ([type, schema, values, isFiner]) =>
      ({ type, field: schema.def.format ?? schema.def.type, schema, values, isFiner }),
  )

  test.each(cases)('$type as $field', async ({ type, field, schema, values, isFiner }) => {
    const [[stored, operands]] = await fc.sample(fc.tuple(
      fc.array(fc.constantFrom(null, ...values), { minLength: 16, maxLength: 16 }),
      fc.shuffledSubarray(values, { minLength: Math.min(4, values.length), maxLength: Math.min(4, values.length) }),
    ), { seed: Number(process.env.SEED ?? 17), numRuns: 1 })
    const rows = [...values, ...stored].map((value, at) => `(${at + 1}, ${literal(value)})`)
    const canBeId = ['string', 'safeint', 'int64'].includes(field)
    const relationships = { kind: { kind: 'belongsTo', target: 'Kind', foreignKey: 'v' } }
    const app = await open(database, `${database === postgres ? TYPES : ''}
      CREATE TABLE things (id integer PRIMARY KEY, v ${type}); INSERT INTO things VALUES ${rows}; CREATE INDEX by_v ON things (v);
      CREATE TABLE kinds (id ${type} PRIMARY KEY, n integer) ${database === sqlite ? 'WITHOUT ROWID' : ''};
      INSERT INTO kinds VALUES ${values.map((value, at) => `(${literal(value)}, ${at})`)} ON CONFLICT DO NOTHING`, [
      { name: 'Thing', schema: z.object({ id: z.int(), v: schema.nullable() }), bulk: true, ...canBeId && { relationships } },
      ...canBeId ? [{ name: 'Kind', schema: z.object({ id: schema, n: z.int() }), relationships: { things: { kind: 'hasMany', target: 'Thing', foreignKey: 'v' } } }] : [],
    ])
    const ids = async rest => (await database.query(app.url, `SELECT id FROM things ${rest}`)).map(({ id }) => id)
    const all = filter => app.pluck(`${filtered('/things', filter)}&itemsPerPage=100`)

    for (const [sort, order] of [['v', 'ASC'], ['-v', 'DESC']]) {
      const expected = await ids(`ORDER BY v ${order} NULLS LAST, id`)
      expect(await app.pluck(`/things?sort=${sort}&itemsPerPage=100`), sort).toEqual(expected)
      expect(await walk(app, `/things?sort=${sort}`), `cursor by ${sort}`).toEqual(expected)
    }
    if (isFiner) return

    const operators = Object.entries(OPERATORS).slice(0, type.toLowerCase() === 'boolean' ? 1 : undefined)
    for (const [operator, sql] of operators) {
      for (const value of operands) {
        expect(await all({ v: { [operator]: value } }), `${sql} ${value}`).toEqual(await ids(`WHERE v ${sql} ${literal(value)} ORDER BY id`))
      }
    }
    expect(await all({ v: { $in: operands } })).toEqual(await ids(`WHERE v IN (${operands.map(literal)}) ORDER BY id`))

    if (canBeId) {
      const pairs = await database.query(app.url, 'SELECT things.id, n FROM things JOIN kinds ON kinds.id = v ORDER BY 1')
      const { body: things } = await app.get('/things?include=kind&itemsPerPage=100')
      expect(things.flatMap(({ id, kind }) => kind ? { id, n: kind.n } : [])).toEqual(pairs)
      const { body: kinds } = await app.get('/kinds?include=things')
      expect(
        kinds.flatMap(({ n, things }) => things.map(({ id }) => ({ id, n }))).sort((a, b) => a.id - b.id),
      ).toEqual(pairs)
    }

    const [operator, sql] = operators.at(-1)
    const kept = await ids(`WHERE (v ${sql} ${literal(operands[0])}) IS NOT TRUE ORDER BY id`)
    expect((await app.delete(filtered('/things', { v: { [operator]: operands[0] } }))).status).toBe(200)
    expect(await ids('ORDER BY id')).toEqual(kept)
  })
})
