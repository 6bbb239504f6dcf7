import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { start } from '../store/app.js'
import { BUILD_TIMEOUT, createApp, ROOT, write } from '../support/apps.js'
import { databases, sqlite } from '../support/databases.js'
import { hydro, node } from './support.js'

const tables = ({ id, bytes }) => `
  CREATE TABLE "Employee" ("EmployeeId" ${id}, "Name" VARCHAR(20) NOT NULL, "ReportsTo" INTEGER REFERENCES "Employee", hired_at timestamp, photo ${bytes});
  CREATE TABLE order_items (id ${id}, seller_id INTEGER NOT NULL REFERENCES "Employee" ON DELETE CASCADE, packer_id INTEGER REFERENCES "Employee",
    price NUMERIC(8, 2) NOT NULL DEFAULT 0, paid BOOLEAN, due DATE, twice NUMERIC GENERATED ALWAYS AS (price * 2) STORED, "it's \`odd\`" TEXT);
  CREATE TABLE tags (code TEXT NOT NULL UNIQUE, big BIGINT);
  CREATE TABLE item_tags (item_id INTEGER REFERENCES order_items, tag TEXT REFERENCES tags (code), PRIMARY KEY (item_id, tag));
  CREATE TABLE badges (employee_id INTEGER PRIMARY KEY REFERENCES "Employee", label TEXT);
  CREATE TABLE seats (hall INTEGER, num INTEGER, PRIMARY KEY (hall, num));
  CREATE TABLE log (line TEXT);
  CREATE VIEW bosses AS SELECT "EmployeeId" AS id, "Name" AS name FROM "Employee" WHERE "ReportsTo" IS NULL;
  INSERT INTO "Employee" ("Name", "ReportsTo", hired_at) VALUES ('A', NULL, '2020-01-01 10:00:00'), ('B', 1, NULL);
  INSERT INTO order_items (seller_id, price, paid, due) VALUES (2, 1.5, true, '2024-02-29');
  INSERT INTO tags VALUES ('new', 1); INSERT INTO item_tags VALUES (1, 'new'); INSERT INTO badges VALUES (2, 'gold');`

const POSTGRES_TYPES = `CREATE TYPE mood AS ENUM ('calm', 'it''s wild');
  CREATE TABLE pets (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), mood mood NOT NULL, tricks text[], chip jsonb, created_at timestamptz NOT NULL DEFAULT now(), ip inet);
  INSERT INTO pets (mood, tricks, chip, ip) VALUES ('calm', '{sit}', '{"a":1}', '10.0.0.1')`

describe.each(databases)('on $name', (database) => {
  test('the files pass the type check, and serve every table once access is opened', { timeout: BUILD_TIMEOUT }, async () => {
    const url = await database.create()
    await database.run(url, database === sqlite ? tables({ id: 'INTEGER PRIMARY KEY', bytes: 'BLOB' }) : tables({ id: 'serial PRIMARY KEY', bytes: 'bytea' }) + POSTGRES_TYPES)
    const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, target: 'esnext', module: 'preserve', types: ['node'] }
    const folder = createApp({ 'tsconfig.json': JSON.stringify({ compilerOptions }) })
    const { stdout, status } = await hydro(folder, 'pull', '--out', 'out', '--url', url)
    expect([status, stdout.match(/^- .*/gm)]).toEqual([0, [
      '- "Employee" is served without its column "photo", which holds bytes.',
      '- "item_tags" is served as the relationship between OrderItem and Tag.',
      '- "log" can\'t be served: it has no primary key, and no unique column that is NOT NULL.',
      '- "seats" can\'t be served: its primary key has 2 columns, and a record\'s id is one value.',
    ]])
    expect(await node(folder, [join(ROOT, 'node_modules/typescript/bin/tsc')])).toMatchObject({ stdout: '', status: 0 })

    const files = readdirSync(join(folder, 'out'))
    const resources = await Promise.all(files.map(async file => (await import(join(folder, 'out', file))).default))
    expect((await (await start(url, resources, { autoMigrate: false })).get('/employees')).status).toBe(403)
    const app = await start(url, resources.map(resource => ({ ...resource, auth: undefined })), { autoMigrate: false })
    for (const { name, relationships = {} } of resources) {
      expect((await app.db.list(name, { include: Object.keys(relationships) })).items, name).not.toEqual([])
    }
    expect((await app.get('/order-items/1?include=seller.reportsToRecord,seller.badge,tags')).body).toMatchObject({
      price: 1.5,
      paid: true,
      due: '2024-02-29',
      twice: 3,
      seller: { name: 'B', badge: { label: 'gold' }, reportsToRecord: { hiredAt: '2020-01-01T10:00:00.000Z' } },
      tags: [{ id: 'new' }],
    })
    expect(await app.post('/order-items', { sellerId: 1, tags: ['new'], itSOdd: 'x' })).toMatchObject({ status: 201, body: { id: 2, price: 0, itSOdd: 'x' } })
    expect(await app.pluck('/tags/new/orderItems')).toEqual([1, 2])

    write(folder, { 'out/tag.ts': 'mine' })
    expect((await hydro(folder, 'pull', '--out', 'out', '--url', url)).stdout).toContain('Kept out/tag.ts')
    expect(readFileSync(join(folder, 'out/tag.ts'), 'utf8')).toBe('mine')
  })
})

test('a SQLite file is left as it was, and a missing one isn\'t made', async () => {
  const url = await sqlite.create()
  expect(await hydro(createApp({}), 'pull', '--out', 'out', '--url', url)).toMatchObject({ status: 1, stderr: expect.stringContaining('no database at') })
  await sqlite.run(url, 'CREATE TABLE a (id INTEGER PRIMARY KEY); CREATE VIEW broken AS SELECT * FROM gone')
  const before = readFileSync(url)
  expect((await hydro(createApp({}), 'pull', '--out', 'out', '--url', url)).stdout).toContain('"broken" can\'t be served')
  expect(readFileSync(url).equals(before)).toBe(true)
})
