import { createHydro } from '@muffe/hydro/core'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { databases, postgres } from '../support/databases.js'
import { captureLog, earlier, everything, post, run } from './support.js'

const log = captureLog()
const text = z.string()

describe.each(databases)('on $name', (database) => {
  const withPosts = (shape, records, options) => earlier(database, [post(shape, options)], { Post: records })

  describe('from', () => {
    const old = post({ description: text }, { unique: ['description'] })
    const renamed = post({ summary: text }, { unique: ['summary'], migrate: { summary: { from: 'description' } } })

    test('renames a column, with its index', async () => {
      const url = await earlier(database, [old], { Post: [{ description: 'a' }] })
      const app = await start(url, [renamed])
      expect((await app.get('/posts')).body).toEqual([{ id: 1, summary: 'a' }])
      expect((await app.post('/posts', { summary: 'a' })).body.detail).toContain('"summary"')
      await run(url, [renamed])
      expect(log).toEqual({ info: ['Migrated the database. Post: rename "description" to "summary".'], warn: [] })
    })

    test.each([true, false])('stops an older version, with autoMigrate %s', async (autoMigrate) => {
      for (const url of [await earlier(database, [old]), await database.create()]) {
        await run(url, [renamed])
        await expect(run(url, [old], { autoMigrate })).rejects.toThrow(/renamed the column "description" to "summary".*older version/)
      }
    })

    test('takes a list, for a database that skipped a version', async () => {
      const latest = post({ blurb: text }, { migrate: { blurb: { from: ['summary', 'description'] } } })
      for (const between of [[], [renamed]]) {
        const url = await earlier(database, [old], { Post: [{ description: 'a' }] })
        for (const version of between) await run(url, [version])
        expect(await run(url, [latest])).toEqual([{ id: 1, blurb: 'a' }])
      }
    })

    test.each([[text.optional(), {}], [text.default('none'), { summary: 'none' }]])('is suggested, and still works afterwards', async (summary, unset) => {
      const url = await withPosts({ description: text.optional() }, [{ description: 'a' }, { description: 'b' }, {}])
      await (await start(url, [post({ summary })])).patch('/posts/2', { summary: 'new' })
      const hint = new Function(`return { ${/looks like a rename.*`(migrate:.*)`/.exec(log.warn[0])[1]} }`)()
      expect(await run(url, [post({ summary }, hint)])).toEqual([{ id: 1, summary: 'a' }, { id: 2, summary: 'new' }, { id: 3, ...unset }])
    })

    test('is suggested first for a required field', async () => {
      await expect(run(await withPosts({ description: text }, [{ description: 'a' }]), [post({ summary: text })]))
        .rejects.toThrow(/migrate: \{ summary: \{ from: 'description' \} \}.*fill/s)
    })

    test('renames an id and a foreign key', async () => {
      const version = (id, key, migrate) => [{
        name: 'Post',
        idField: id,
        schema: z.object({ [id]: z.int(), [key]: z.int().optional() }),
        relationships: { parent: { kind: 'belongsTo', target: 'Post', foreignKey: key, onDelete: 'cascade' } },
        migrate,
      }]
      const url = await earlier(database, version('no', 'up'), { Post: [{}, { up: 1 }] })
      const app = await start(url, version('id', 'parentId', { id: { from: 'no' }, parentId: { from: 'up' } }))
      expect((await app.post('/posts', { parentId: 2 })).body).toEqual({ id: 3, parentId: 2 })
      await app.delete('/posts/1')
      expect([await app.pluck('/posts'), log.warn]).toEqual([[], []])
    })
  })

  describe('fill', () => {
    test('sees the row, its unused columns and the hints above it, before a drop', async () => {
      const url = await withPosts({ first: text, last: text, at: z.date() }, [{ first: 'A', last: 'B', at: new Date(0) }])
      const migrate = {
        first: { drop: true },
        name: { fill: async row => ` ${row.first} ${row.last} ${row.at.getUTCFullYear()}` },
        slug: { fill: row => row.name.toLowerCase() },
        rank: { fill: 0 },
      }
      const shape = { slug: text, name: text.trim(), rank: z.int(), at: z.date() }
      expect(await run(url, [post(shape, { migrate })])).toEqual([{ id: 1, name: 'A B 1970', slug: 'a b 1970', rank: 0, at: new Date(0) }])
      expect(Object.keys((await database.query(url, 'SELECT * FROM posts'))[0])).toEqual(['id', 'last', 'at', 'slug', 'name', 'rank'])
    })

    test.each([['a constant', 'x'], ['a function', () => 'x']])('acts once, as %s', async (_, fill) => {
      const url = await withPosts({ tag: text.optional() }, [{ tag: 'a' }, {}])
      const filled = [post({ tag: text.optional() }, { migrate: { tag: { fill } } })]
      await (await start(url, filled)).post('/posts', {})
      expect(await run(url, filled)).toEqual([{ id: 1, tag: 'a' }, { id: 2, tag: 'x' }, { id: 3 }])
    })

    test('serves the rows that the earlier version added after a rollback', async () => {
      const url = await withPosts({}, [{}])
      const filled = [post({ slug: text }, { migrate: { slug: { fill: row => `p${row.id}` } } })]
      await run(url, filled)
      await (await start(url, [post({})])).post('/posts', {})
      expect(await run(url, filled)).toEqual([{ id: 1, slug: 'p1' }, { id: 2, slug: 'p2' }])
    })

    test.each([
      ['a value that the schema refuses', row => row.id === 2 ? '' : `p${row.id}`, /"slug" of Post "2": "fill" gave ""/],
      ['a constant that the schema refuses', '', /"slug" of Post "1": "fill" gave ""/],
      ['nothing', () => {}, /"slug" of Post "1": "fill" gave undefined/],
      ['an error', row => row.missing.length, /"slug" of Post "1": its hint threw: Cannot read/],
      ['a NUL', () => '\0', /the store needs well-formed text/],
      ['duplicates', () => 'same', /the rows "1" and "2" have the same "slug"/],
      ['a constant duplicate', 'same', /the rows "1" and "2" have the same "slug"/],
    ])('changes nothing if it gives %s', async (_, fill, reason) => {
      const url = await withPosts({}, [{}, {}])
      const before = await everything(database, url)
      const { message } = await run(url, [post({ slug: text.min(1) }, { unique: ['slug'], migrate: { slug: { fill } } })]).catch(error => error)
      expect(message).toMatch(reason)
      expect(message).toContain('nothing was changed')
      expect(await everything(database, url)).toEqual(before)
    })

    test('works with a union, and with another library', async () => {
      const union = more => post({}, {
        schema: z.discriminatedUnion('kind', [z.object({ id: z.int(), kind: z.literal('a'), ...more }), z.object({ id: z.int(), kind: z.literal('b') })]),
        migrate: more && { size: { fill: row => row.id } },
      })
      const url = await earlier(database, [union()], { Post: [{ kind: 'a' }, { kind: 'b' }] })
      expect(await run(url, [union({ size: z.int() })])).toEqual([{ id: 1, kind: 'a', size: 1 }, { id: 2, kind: 'b' }])

      const schema = toStandardJsonSchema(
        v.object({ id: v.pipe(v.number(), v.integer()), slug: v.pipe(v.string(), v.minLength(2)) }),
      )
      expect(await run(await withPosts({}, [{}]), [post({}, { schema, migrate: { slug: { fill: () => 'ab' } } })])).toEqual([{ id: 1, slug: 'ab' }])
      await expect(run(await withPosts({}, [{}]), [post({}, { schema, migrate: { slug: { fill: () => 'a' } } })])).rejects.toThrow('Post "1"')
    })
  })

  describe('convert', () => {
    const minutes = post({ minutes: z.int().optional() }, { indexes: ['minutes'], migrate: { minutes: { convert: { string: Number } } } })

    test('changes the type, and stops the older version', async () => {
      const url = await withPosts({ minutes: text.optional() }, [{ minutes: '12' }, { minutes: '7' }, {}], { indexes: ['minutes'] })
      expect(await (await start(url, [minutes])).pluck('/posts?minutes[gt]=0&sort=minutes', 'minutes')).toEqual([7, 12])
      await database.run(url, 'DELETE FROM posts')
      for (const autoMigrate of [true, false]) {
        await expect(run(url, [post({ minutes: text.optional() })], { autoMigrate })).rejects.toThrow(/converted.*older version/)
      }
    })

    test('names the row that fails, and changes nothing', async () => {
      const url = await withPosts({ minutes: text }, [{ minutes: '12' }, { minutes: 'about 7' }])
      const before = await everything(database, url)
      await expect(run(url, [minutes])).rejects.toThrow('"minutes" of Post "2", which holds "about 7": "convert" gave NaN')
      const { message } = await run(url, [{ ...minutes, hidden: ['minutes'] }]).catch(error => error)
      expect(message).toContain('Post "2", which holds a value')
      expect(await everything(database, url)).toEqual(before)
    })

    test('acts once within a type, also across a rename, and never on a new table', async () => {
      const convert = { number: seconds => seconds + 1 }
      const converted = [post({ time: z.int() }, { unique: ['time'], migrate: { time: { convert } } })]
      const renamed = [post({ length: z.int() }, { unique: ['length'], migrate: { length: { from: 'time', convert } } })]
      const records = [{ time: 1 }, { time: 2 }]
      for (const versions of [[converted, converted, renamed], [renamed]]) {
        const url = await withPosts({ time: z.int() }, records, { unique: ['time'] })
        for (const version of versions) await run(url, version)
        expect(await run(url, renamed)).toMatchObject([{ length: 2 }, { length: 3 }])
      }
      expect(await run(await earlier(database, converted, { Post: records }), converted)).toMatchObject(records)
    })

    test('takes a database that skipped a version through both conversions', async () => {
      const convert = { string: Number, number: minutes => ({ minutes, since: '2020-01-01T00:00:00.000Z' }) }
      const latest =
        [post({ minutes: z.object({ minutes: z.int(), since: z.date() }) }, { migrate: { minutes: { convert } } })]
      for (const between of [[], [minutes]]) {
        const url = await withPosts({ minutes: text }, [{ minutes: '7' }])
        for (const version of between) await run(url, [version])
        expect(await run(url, latest)).toEqual([{ id: 1, minutes: { minutes: 7, since: new Date('2020-01-01') } }])
      }
    })

    test('goes by each value\'s type in a JSON column', async () => {
      const url = await withPosts({ tags: z.union([text, z.array(text)]) }, [{ tags: 'a,b' }, { tags: ['c'] }])
      const migrate = { tags: { convert: { string: list => list.split(',') } } }
      expect(await run(url, [post({ tags: z.array(text) }, { migrate })])).toMatchObject([{ tags: ['a', 'b'] }, { tags: ['c'] }])
    })

    test('says what to do when its hint is spent, and that works', async () => {
      const url = await withPosts({ minutes: text }, [{ minutes: '7' }])
      await run(url, [minutes])
      await run(url, [post({ minutes: text }, { migrate: { minutes: { convert: { number: String } } } })])
      const both = { minutes: { convert: { string: Number, number: String } } }
      const { message } = await run(url, [{ ...minutes, migrate: both }]).catch(error => error)
      const options = new Function(`return { ${/`(columns:.*?)`/.exec(message)[1]}, ${/^ {4}(migrate:.*)/m.exec(message)[1]} }`)()
      expect(await run(url, [{ ...minutes, ...options }])).toEqual([{ id: 1, minutes: 7 }])
    })

    test('doesn\'t act again on a table that was renamed by hand', async () => {
      const url = await withPosts({ time: z.int() }, [{ time: 1 }])
      const converted = post({ time: z.int() }, { migrate: { time: { convert: { number: n => n * 100 } } } })
      await run(url, [converted])
      await database.run(url, 'ALTER TABLE posts RENAME TO articles')
      const { message } = await run(url, [{ ...converted, tableName: 'articles' }]).catch(error => error)
      await database.run(url, /^ {4}.*/m.exec(message)[0])
      expect(await run(url, [{ ...converted, tableName: 'articles' }])).toEqual([{ id: 1, time: 100 }])
    })

    test('never rounds a number', async () => {
      const url = await withPosts({ big: z.int() }, [{ big: 1 }])
      await database.run(url, 'UPDATE posts SET big = 1790000000000000001')
      expect(await run(url, [post({ big: text }, { migrate: { big: { convert: { number: String } } } })])).toEqual([{ id: 1, big: '1790000000000000001' }])
    })

    test('keeps an app without autoMigrate from starting until it has acted', async () => {
      const url = await withPosts({ time: z.int() }, [{ time: 60 }])
      const converted =
        [post({ time: z.int() }, { migrate: { time: { convert: { number: seconds => seconds / 60 } } } })]
      await expect(run(url, converted, { autoMigrate: false })).rejects.toThrow(/yet to be converted.*hydro migrate/s)
    })
  })

  test('drop removes a column with its indexes, and stops the older version', async () => {
    const url = await withPosts({ legacy: text }, [{ legacy: 'a' }], { unique: ['legacy'] })
    const migrate = { legacy: { drop: true } }
    await run(url, [post({}, { migrate })])
    expect(await database.query(url, 'SELECT * FROM posts')).toEqual([{ id: expect.anything() }])
    await expect(run(url, [post({ legacy: text.optional() })])).rejects.toThrow('dropped the column "legacy"')
    expect(await run(url, [post({ legacy: text.optional() }, { columns: { legacy: 'legacy_2' }, migrate })])).toEqual([{ id: 1 }])
    expect(log.warn).toEqual([])
  })
})

test('PostgreSQL\'s finer types keep their digits, or stop the migration', async () => {
  const url = await postgres.create()
  await postgres.run(url, `CREATE TABLE posts (id bigint PRIMARY KEY, price numeric, at timestamp);
    INSERT INTO posts VALUES (1, 1234567890.123456789012345678, '2024-01-01 10:00:00.123456')`)
  const asText = post({ price: text, at: text }, { migrate: { price: { convert: { number: String } } } })
  expect(await run(url, [asText])).toEqual([{ id: 1, price: '1234567890.123456789012345678', at: '2024-01-01T10:00:00.123456Z' }])
  await expect(run(url, [post({ price: text, at: z.date() })])).rejects.toThrow('keeps only milliseconds')
})

test.each([
  [{ title: { drop: true } }, /"migrate.title.drop": the column "title" can't be used again/],
  [{ body: { from: 'title' } }, /the column "title" can't be used again/],
  [{ titel: { fill: 'a' } }, /"titel".*Did you mean "title"/],
  [{ title: { form: 'a' } }, /Did you mean "from"/],
  [{ title: {} }, /it says nothing/],
  [{ title: { convert: String } }, /name the type that the column holds now/],
  [{ title: { convert: { integer: String } } }, /no such key/],
  [{ title: { from: 'a' }, body: { from: 'a' } }, /named twice/],
  [{ id: { convert: { string: Number } } }, /can only be renamed/],
])('the hints %o are a mistake', (migrate, message) => {
  expect(() => createHydro({ resources: [post({ title: text, body: text }, { migrate })] })).toThrow(message)
})
