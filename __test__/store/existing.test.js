// Tables that another program made, served with autoMigrate off.
import { defineResource } from '@muffe/hydro/core'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { databases, postgres, sqlite } from '../support/databases.js'
import { filtered, start } from './app.js'

const script = ({ counter, time }) => `
  CREATE TABLE "Keeper" (
    "KeeperId" ${counter}, "Name" VARCHAR(10) NOT NULL, "Hired" ${time}, "Wage" NUMERIC(8,2), "Active" SMALLINT,
    "Rank" TEXT NOT NULL DEFAULT 'junior', "Boss" INTEGER REFERENCES "Keeper" ("KeeperId"), "Locker" TEXT,
    CHECK ("Wage" >= 0));
  CREATE TABLE "Animal" ("AnimalId" ${counter}, "Name" TEXT UNIQUE);
  CREATE TABLE "Care" ("KeeperId" INTEGER REFERENCES "Keeper", "AnimalId" INTEGER REFERENCES "Animal", PRIMARY KEY ("KeeperId", "AnimalId"));
  CREATE VIEW "Veteran" AS SELECT "KeeperId" AS id, "Name" AS name FROM "Keeper" WHERE "Rank" = 'senior';
  INSERT INTO "Keeper" ("Name", "Hired", "Wage", "Active", "Rank", "Boss")
    VALUES ('Ines', '2009-01-01 00:00:00', 19.99, 1, 'senior', NULL), ('Omar', '2012-06-30 23:30:00', 12, 0, 'junior', 1);
  INSERT INTO "Animal" ("Name") VALUES ('Okapi'), ('Tapir');
  INSERT INTO "Care" VALUES (2, 1), (2, 2);`

const zoo = hired => [
  defineResource({
    name: 'Keeper',
    tableName: 'Keeper',
    schema: z.object({
      id: z.int(),
      name: z.string(),
      hired: hired.nullish(),
      wage: z.number().nullish(),
      active: z.boolean().nullish(),
      rank: z.string().optional(),
      bossId: z.int().nullish(),
    }),
    columns: { id: 'KeeperId', name: 'Name', hired: 'Hired', wage: 'Wage', active: 'Active', rank: 'Rank', bossId: 'Boss' },
    filters: ['id', 'hired', 'wage', 'active', 'boss.name', 'animals.name'],
    relationships: {
      boss: { kind: 'belongsTo', target: 'Keeper', foreignKey: 'bossId' },
      animals: { kind: 'belongsToMany', target: 'Animal', through: 'Care', foreignKey: 'KeeperId', targetKey: 'AnimalId' },
    },
  }),
  defineResource({ name: 'Animal', tableName: 'Animal', schema: z.object({ id: z.int(), name: z.string() }), columns: { id: 'AnimalId', name: 'Name' } }),
  defineResource({ name: 'Veteran', tableName: 'Veteran', schema: z.object({ id: z.int(), name: z.string() }) }),
]

async function open(database, sql, resources) {
  const url = await database.create()
  await database.run(url, sql)
  return start(url, resources, { autoMigrate: false })
}

describe.each(databases)('existing tables on $name', (database) => {
  const sql = script(database === sqlite ? { counter: 'INTEGER PRIMARY KEY', time: 'DATETIME' } : { counter: 'serial PRIMARY KEY', time: 'timestamp' })

  test.each([['z.date()', z.date()], ['z.iso.datetime()', z.iso.datetime()]])('a time without a zone is UTC, as %s', async (_, hired) => {
    vi.stubEnv('TZ', 'America/Los_Angeles')
    const app = await open(database, sql, zoo(hired))
    expect((await app.get('/keepers/2')).body)
      .toEqual({ id: 2, name: 'Omar', hired: '2012-06-30T23:30:00.000Z', wage: 12, active: false, rank: 'junior', bossId: 1 })
    await app.post('/keepers', { name: 'Wen', hired: '2012-06-30T12:00:00Z' })
    expect(await app.pluck('/keepers?hired=2009-01-01T00:00:00Z')).toEqual([1])
    expect(await app.pluck('/keepers?hired[dateOn]=2012-06-30&sort=hired')).toEqual([3, 2])
  })

  test.each([
    ['wage=19.99', [1]],
    ['wage=19.99&wage=12', [1, 2]],
    ['active=false', [2]],
    ['id[lt]=99999999999', [1, 2]],
    ['boss.name=Ines', [2]],
    ['animals.name[includes]=a', [2]],
  ])('?%s', async (query, ids) => {
    expect(await (await open(database, sql, zoo(z.date()))).pluck(`/keepers?${query}`)).toEqual(ids)
  })

  test('the table\'s own defaults, counters and rules hold', async () => {
    const app = await open(database, sql, zoo(z.date()))
    expect((await app.post('/keepers', { name: 'Wen', active: true })).body).toMatchObject({ id: 3, rank: 'junior', active: true })
    expect((await app.post('/keepers', { name: 'Wen', wage: -1 })).status).toBe(409)
    expect((await app.post('/animals', { name: 'Okapi' })).body.detail).toBe('Another Animal has the same "name"')
    expect((await app.delete('/keepers/1')).status).toBe(409)
    expect((await app.get('/keepers/99999999999')).status).toBe(404)
    expect((await app.get('/veterans')).body).toEqual([{ id: 1, name: 'Ines' }])
  })

  test('an integer too large for JavaScript is an error, never a rounded number', async () => {
    const big = defineResource({ name: 'Big', schema: z.object({ id: z.int(), n: z.int() }) })
    const app = await open(database, 'CREATE TABLE bigs (id INTEGER PRIMARY KEY, n BIGINT); INSERT INTO bigs VALUES (1, 9007199254740993)', [big])
    await expect(app.db.get('Big', 1)).rejects.toThrow(/too large/)
  })

  test('a loose key that has no column is refused, not lost', async () => {
    const loose = defineResource({ name: 'Box', schema: z.looseObject({ id: z.string() }) })
    const app = await open(database, 'CREATE TABLE boxes (id TEXT PRIMARY KEY)', [loose])
    expect((await app.post('/boxes', { id: 'b1' })).status).toBe(201)
    expect(await app.post('/boxes', { colour: 'red' })).toMatchObject({ status: 422, body: { violations: [{ propertyPath: '/colour' }] } })
  })
})

describe('PostgreSQL\'s own types', () => {
  const id = '0b9e3c1e-5f0a-4c57-9d53-7a1f6c2d8e41'
  const sql = `
    CREATE TYPE mood AS ENUM ('calm', 'wild');
    CREATE TABLE pets (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), name varchar(5), mood mood, tricks text[], chip jsonb,
      weight real, price numeric(6,2), legs smallint, seen timestamptz, serial bigint);
    INSERT INTO pets VALUES ('${id}', 'Rex', 'wild', '{sit,"roll over"}', '{"a":1}', 4.2, 10.5, 4, '2024-01-01 10:00:00.123456+02', 9007199254740993)`
  const shape = {
    name: z.string(),
    mood: z.string(),
    tricks: z.array(z.string()),
    chip: z.object({ a: z.int() }),
    weight: z.number(),
    price: z.number(),
    legs: z.int(),
    seen: z.date(),
    serial: z.string(),
  }
  const pets = () => open(postgres, sql, [defineResource({ name: 'Pet', schema: z.object({ id: z.string(), ...shape }).partial() })])
  const rex = { name: 'Rex', mood: 'wild', tricks: ['sit', 'roll over'], chip: { a: 1 }, weight: 4.2, price: 10.5, legs: 4, seen: '2024-01-01T08:00:00.123Z', serial: '9007199254740993' }

  test('are read, filtered and written', async () => {
    const app = await pets()
    expect((await app.get(`/pets/${id}`)).body).toEqual({ id, ...rex })
    const { chip, ...comparable } = rex
    expect(await app.pluck(filtered('/pets', { ...comparable, id: [id, 'nope'], mood: ['wild', 'other'] }))).toEqual([id])
    expect(await app.pluck(`/pets?id[includes]=5F0A&mood[startsWith]=W&id[gt]=0`)).toEqual([id])
    expect(await app.post('/pets', rex)).toMatchObject({ status: 201, body: rex })
    expect((await app.post('/pets', {})).body).toEqual({ id: expect.any(String) })
    expect((await app.patch(`/pets/${id}`, { tricks: [], mood: 'calm' })).body).toMatchObject({ tricks: [], mood: 'calm' })
  })

  test('a value that no column can hold matches nothing', async () => {
    const app = await pets()
    expect((await app.get('/pets/nope')).status).toBe(404)
    for (const query of ['id=nope', 'mood=other', 'legs=99999', 'weight=1e300', 'serial=nope']) {
      expect(await app.pluck(`/pets?${query}`)).toEqual([])
    }
  })

  test.each([{ name: 'Rexford' }, { mood: 'other' }, { price: 1.005 }, { legs: 99999 }, { id: 'nope' }])('%j is a 422, never cut or rounded', async (pet) => {
    const app = await pets()
    expect((await app.post('/pets', pet)).status).toBe(422)
    expect(await app.db.count('Pet')).toBe(1)
  })
})
