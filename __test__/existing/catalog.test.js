// What a table allows, and how its refusals are answered.
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { logged } from '../access/backends.js'
import { captureLog } from '../migration/support.js'
import { start } from '../store/app.js'
import { databases, postgres, sqlite } from '../support/databases.js'
import { open, resource, walk } from './support.js'

const log = captureLog()
const statuses = async (...requests) => (await Promise.all(requests)).map(({ status }) => status)

describe.each(databases)('on $name', (database) => {
  test('a write by an id that several rows have is undone, and start-up warns', async () => {
    const seat = { name: 'Seat', idField: 'hall', schema: z.object({ hall: z.int(), num: z.int(), note: z.string().optional() }), bulk: true }
    const app = await open(database, 'CREATE TABLE seats (hall int, num int, note text, PRIMARY KEY (hall, num)); INSERT INTO seats (hall, num) VALUES (1, 1), (1, 2), (2, 1)', [seat])
    expect(log.warn).toEqual([expect.stringContaining('nothing keeps its id "hall" unique')])
    expect(await statuses(app.delete('/seats/1'), app.patch('/seats/1', { note: 'x' }), app.delete('/seats?num=1'))).toEqual([409, 409, 409])
    expect(await app.pluck('/seats', 'note')).toEqual([undefined, undefined, undefined])
    expect(await statuses(app.delete('/seats/2'), app.delete('/seats?hall=1'))).toEqual([204, 200])
  })

  test('a generated column is dropped from a write, and a read-only view is a 405', async () => {
    const shape = { n: z.int(), twice: z.int().optional() }
    const app = await open(database, `CREATE TABLE items (id integer PRIMARY KEY, n int, twice int GENERATED ALWAYS AS (n * 2) STORED);
      CREATE VIEW totals AS SELECT 1 AS id, count(*) AS n FROM items`, [resource('Item', shape), resource('Total', { n: z.int() })])
    const { body } = await app.post('/items', { id: 1, n: 1, twice: 9 })
    expect((await app.patch('/items/1', { ...body, n: 2 })).body).toEqual({ id: 1, n: 2, twice: 4 })
    for (const answer of [await app.delete('/totals/1'), await app.patch('/totals/1', { n: 1 }), await app.post('/totals', { id: 2, n: 1 })]) {
      expect([answer.status, answer.headers.allow]).toEqual([405, 'GET, HEAD, OPTIONS'])
    }
  })

  test('a trigger that raises is a 409, one that skips a row is no success, and one that writes is read back', async () => {
    const triggers = database === sqlite
      ? `CREATE TRIGGER a BEFORE INSERT ON items BEGIN SELECT CASE NEW.n WHEN 1 THEN RAISE(ABORT, 'no') WHEN 2 THEN RAISE(IGNORE) END; END;
         CREATE TRIGGER b BEFORE DELETE ON items BEGIN SELECT RAISE(IGNORE); END;
         CREATE TRIGGER c AFTER UPDATE OF n ON items BEGIN UPDATE items SET rev = rev + 1 WHERE id = NEW.id; END`
      : `CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           IF TG_OP = 'UPDATE' THEN UPDATE items SET rev = rev + 1 WHERE id = NEW.id; RETURN NULL; END IF;
           IF TG_OP = 'DELETE' OR NEW.n = 2 THEN RETURN NULL; END IF;
           IF NEW.n = 1 THEN RAISE 'no'; END IF; RETURN NEW; END $$;
         CREATE TRIGGER a BEFORE INSERT OR DELETE ON items FOR EACH ROW EXECUTE FUNCTION f();
         CREATE TRIGGER c AFTER UPDATE OF n ON items FOR EACH ROW EXECUTE FUNCTION f()`
    const item = resource('Item', { n: z.int(), rev: z.int().default(0) }, { etag: true, bulk: true })
    const app = await open(database, `CREATE TABLE items (id integer PRIMARY KEY, n int, rev int); ${triggers}`, [item])
    for (const body of [{ id: 1, n: 1 }, { id: 1, n: 2 }, [{ id: 1, n: 0 }, { id: 2, n: 2 }]]) {
      expect((await app.post('/items', body)).status).toBe(409)
    }
    expect((await app.post('/items', { id: 1, n: 0 })).status).toBe(201)
    const first = await app.patch('/items/1', { n: 5 })
    expect(first.body.rev).toBe(1)
    expect((await app.patch('/items/1', { n: 6 }, { 'if-match': first.headers.etag })).status).toBe(200)
    expect(await statuses(app.delete('/items/1'), app.delete('/items?n=6'))).toEqual([403, 403])
  })

  test('a value that its field can\'t hold is named in the log, and can be mended or deleted', async () => {
    const errors = logged()
    const app = await open(database, `CREATE TABLE items (id integer PRIMARY KEY, tags text, n bigint);
      INSERT INTO items VALUES (1, 'a,b', 1), (2, '[]', 9007199254740993), (3, '[]', 1)`, [resource('Item', { tags: z.array(z.string()), n: z.int() })])
    for (const [row, mend] of [['"tags" of the stored Item "1"', () => app.patch('/items/1', { tags: ['a'] })], ['"n" of the stored Item "2"', () => app.delete('/items/2')]]) {
      expect((await app.get('/items')).status).toBe(500)
      expect(String(errors().at(-1))).toContain(row)
      expect((await mend()).status).toBeLessThan(300)
    }
    expect(await app.pluck('/items')).toEqual([1, 3])
  })

  test('a delete of a row whose id can\'t be read is no success', async () => {
    logged()
    const app = await open(database, 'CREATE TABLE items (id bigint PRIMARY KEY, n int); INSERT INTO items VALUES (9007199254740993, 1)', [resource('Item', { n: z.int() }, { bulk: true })])
    expect((await app.delete('/items?n=1')).status).toBe(500)
  })

  test('a cursor reaches the nulls of a field that the schema requires', async () => {
    const app = await open(database, 'CREATE TABLE items (id integer PRIMARY KEY, n int); INSERT INTO items VALUES (1, NULL), (2, 1), (3, 2)', [resource('Item', { n: z.int() })])
    expect(await walk(app, '/items?sort=n', 1)).toEqual([2, 3, 1])
  })
})

test('on SQLite a key follows the collation of the id that it holds', async () => {
  const app = await open(sqlite, `CREATE TABLE kinds (id TEXT COLLATE NOCASE PRIMARY KEY); CREATE TABLE items (id INTEGER PRIMARY KEY, kindId TEXT REFERENCES kinds);
    INSERT INTO kinds VALUES ('Kit'); INSERT INTO items VALUES (1, 'KIT')`, [
    resource('Kind', { id: z.string() }, { relationships: { items: { kind: 'hasMany', target: 'Item', foreignKey: 'kindId' } }, filters: ['items.id'] }),
    resource('Item', { kindId: z.string() }, { relationships: { kind: { kind: 'belongsTo', target: 'Kind', foreignKey: 'kindId' } } }),
  ])
  expect((await app.get('/items/1?include=kind')).body.kind).toEqual({ id: 'Kit' })
  expect((await app.post('/items', { kindId: 'kit' })).status).toBe(201)
  expect((await app.get('/kinds?items.id=1&include=items')).body).toMatchObject([{ items: [{ id: 1 }, { id: 2 }] }])
  expect(await app.pluck('/kinds/Kit/items')).toEqual([1, 2])
})

describe('on SQLite alone', () => {
  test('booleans that another program wrote filter and sort as they read', async () => {
    const app = await open(sqlite, `CREATE TABLE items (id INTEGER PRIMARY KEY, ok boolean); INSERT INTO items (ok) VALUES ('t'), ('f'), (1), (0), (-1)`, [resource('Item', { ok: z.boolean() })])
    expect([await app.pluck('/items?ok=true'), await app.pluck('/items?ok[ne]=true')]).toEqual([[1, 3, 5], [2, 4]])
    expect(await walk(app, '/items?sort=ok', 1)).toEqual([2, 4, 1, 3, 5])
  })

  test('a view\'s triggers hide neither a shared id nor a skipped row', async () => {
    const app = await open(sqlite, `CREATE TABLE base (id, n); INSERT INTO base VALUES (1, 1), (1, 2), (2, 0); CREATE VIEW items AS SELECT * FROM base;
      CREATE TRIGGER d INSTEAD OF DELETE ON items BEGIN DELETE FROM base WHERE id = OLD.id AND n = OLD.n; END;
      CREATE TRIGGER u INSTEAD OF UPDATE ON items BEGIN UPDATE base SET n = NEW.n WHERE id = OLD.id AND NEW.n < 9; END`, [resource('Item', { n: z.int() })])
    expect(await statuses(app.delete('/items/1'), app.patch('/items/2', { n: 9 }), app.patch('/items/2', { n: 8 }))).toEqual([409, 403, 200])
    expect((await app.delete('/items/2')).status).toBe(204)
  })

  test('a column with no type is text throughout, and one that makes numbers changes no text', async () => {
    const app = await open(sqlite, `CREATE TABLE items (id PRIMARY KEY, code string, price decimal(30, 10)); INSERT INTO items (id, code) VALUES (1, 'int'), ('1', 'text'), (2, 'two')`, [
      resource('Item', { id: z.string(), code: z.string(), price: z.string().optional() }, { bulk: true }),
    ])
    expect(await statuses(app.delete('/items?code=int'), app.get('/items/2'))).toEqual([409, 200])
    const changes = [{ code: '007' }, { price: '12345678901234567890.1234' }, { code: '7', price: '9.50' }]
    expect(await statuses(...changes.map(change => app.patch('/items/2', change)))).toEqual([422, 422, 200])
  })
})

describe('on PostgreSQL alone', () => {
  test('row security and missing privileges are 403s, and run no hook', async () => {
    const url = await postgres.create()
    const role = new URL(url).pathname.slice(1)
    await postgres.run(url, `CREATE ROLE ${role} LOGIN; CREATE TABLE items (id int PRIMARY KEY, n int); INSERT INTO items VALUES (1, 0), (2, 1);
      ALTER TABLE items ENABLE ROW LEVEL SECURITY; GRANT ALL ON items TO ${role};
      CREATE POLICY reads ON items FOR SELECT USING (true); CREATE POLICY writes ON items USING (n = 1);
      CREATE TABLE logs (id int PRIMARY KEY); INSERT INTO logs VALUES (1); GRANT SELECT ON logs TO ${role}; CREATE TABLE secrets (id int PRIMARY KEY)`)
    const deleted = []
    const resources = [resource('Item', { n: z.int() }, { hooks: { afterDelete: ({ entity }) => deleted.push(entity.id) } }), resource('Log'), resource('Secret')]
    const app = await start(Object.assign(new URL(url), { username: role }).href, resources, { autoMigrate: false })
    expect(await statuses(app.delete('/items/1'), app.patch('/items/1', { n: 1 }), app.post('/items', { id: 3, n: 0 }), app.delete('/logs/1'), app.get('/secrets'), app.get('/secrets/1')))
      .toEqual([403, 403, 403, 403, 403, 403])
    expect([(await app.delete('/items/2')).status, deleted]).toEqual([204, [2]])
  })

  test.each([
    ['code', 'abcd'],
    ['code', 'abc '],
    ['price', '1.239'],
    ['price', '1e-3'],
    ['price', '123456789'],
    ['price', 'cheap'],
    ['small', 32768],
    ['mood', 'other'],
    ['ref', 'nope'],
    ['id', 5],
  ])('%s: %j is a 422 at the field, with the record\'s index', async (field, value) => {
    const shape = { code: z.string(), price: z.string(), small: z.int(), mood: z.string(), ref: z.string() }
    const app = await open(postgres, `CREATE TYPE mood AS ENUM ('calm');
      CREATE TABLE items (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, code varchar(3), price numeric(10,2), small smallint, mood mood, ref uuid)`, [
      { name: 'Item', schema: z.object({ id: z.int(), ...shape }).partial(), bulk: true },
    ])
    const fine = { code: '😀😀😀', price: '-99999999.990', small: -32768, mood: 'calm' }
    expect((await app.post('/items', [fine, { [field]: value }])).body.violations).toMatchObject([{ propertyPath: `/1/${field}` }])
    expect((await app.post('/items', fine)).body).toMatchObject({ ...fine, price: '-99999999.99' })
  })

  test('a timestamptz as text keeps its instant', async () => {
    const app = await open(postgres, 'CREATE TABLE items (id serial PRIMARY KEY, at timestamptz)', [resource('Item', { at: z.string() })])
    for (const at of ['2024-03-05T10:00:00.123456Z', '2024-03-05 12:00:00.123456+02', '2024-03-05T10:00:00.123456']) {
      expect((await app.post('/items', { at })).body.at).toBe('2024-03-05T10:00:00.123456Z')
    }
    expect((await app.post('/items', { at: 'soon' })).status).toBe(422)
  })

  test('a filter in the column\'s own type uses its index', async () => {
    const app = await open(postgres, `CREATE TABLE items (id int PRIMARY KEY, amount numeric); CREATE INDEX by_amount ON items (amount);
      INSERT INTO items SELECT n, n FROM generate_series(1, 20000) AS n; ANALYZE`, [resource('Item', { amount: z.string() })])
    expect(await app.pluck('/items?amount=9.0')).toEqual([9])
    await app.hydro.close()
    await expect.poll(() => postgres.query(app.url, 'SELECT FROM pg_stat_user_indexes WHERE indexrelname = \'by_amount\' AND idx_scan > 0'), { timeout: 10_000 }).toHaveLength(1)
  })

  test('an array of big integers keeps its digits, and a view takes its table\'s counter', async () => {
    const app = await open(postgres, 'CREATE TABLE base (id serial PRIMARY KEY, ids bigint[]); CREATE VIEW items AS SELECT * FROM base', [resource('Item', { ids: z.array(z.int64()) })])
    expect((await app.post('/items', { ids: [5, '9007199254740993'] })).body).toEqual({ id: 1, ids: ['5', '9007199254740993'] })
    for (const id of ['5', '9007199254740993']) expect(await app.pluck(`/items?ids=${id}`)).toEqual([1])
  })

  test('a partitioned table is served and migrated', async () => {
    const url = await postgres.create()
    await postgres.run(url, 'CREATE TABLE items (id bigint PRIMARY KEY) PARTITION BY RANGE (id); CREATE TABLE low PARTITION OF items FOR VALUES FROM (0) TO (10)')
    await start(url, [resource('Item', { n: z.int().optional() })])
    const app = await start(url, [resource('Item', { n: z.int().optional() }, { indexes: ['n'] })])
    expect(await statuses(app.post('/items', { id: 1 }), app.post('/items', { id: 10 }))).toEqual([201, 409])
  })
})
