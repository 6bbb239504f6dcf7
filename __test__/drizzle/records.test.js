import { fromDrizzle } from '@muffe/hydro/drizzle'
import { sql } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/node-postgres'
import { withReplicas } from 'drizzle-orm/pg-core'
import { createInsertSchema } from 'drizzle-zod'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { filtered, start } from '../store/app.js'
import { freePort } from '../support/port.js'
import { betterSqlite, drivers, libsqlFile, likeD1, mariadbPool, pgPool } from './drivers.js'
import { library, tablesOf } from './library.js'

function quietLog() {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  return () => log.mock.calls.flat().map(part => part?.stack ?? part).join('\n')
}

describe.each(drivers)('on $name', (driver) => {
  test('records are created, read, changed, linked and deleted', async () => {
    const api = await library(driver)
    const created = await api.post('/books', { title: 'Dune', author: { name: 'Frank' }, tags: [{ name: 'old' }, { name: 'sand' }] })
    const dune = { id: 1, title: 'Dune', isbnCode: null, stock: 0, price: null, ownerId: null, authorId: 1 }
    expect([created.status, created.body, created.headers.location]).toEqual([201, dune, '/api/books/1'])
    expect((await api.patch('/books/1', { stock: { $inc: 2 }, isbnCode: '\'; --' })).body).toEqual({ ...dune, stock: 2, isbnCode: '\'; --' })
    expect((await api.patch('/books/1', { isbnCode: null })).body.isbnCode).toBe(null)
    expect((await api.patch('/books/1', {})).body.title).toBe('Dune')

    // The junction has a key of two columns, and no id.
    const [old] = await api.pluck('/tags?name=old')
    expect((await api.patch('/books/1', { tags: [old, { name: 'long' }] })).status).toBe(200)
    expect(await api.pluck('/books/1/tags?sort=name', 'name')).toEqual(['long', 'old'])

    for (const id of ['2', 'abc', '1abc', '1.5', '99999999999999999999', '%00']) {
      expect((await api.get(`/books/${id}`)).status, id).toBe(404)
    }
    expect((await api.get(`/tags/${old.toUpperCase()}`)).status).toBe(404)
    expect((await api.delete('/books/1')).status).toBe(204)
    expect((await api.get('/books')).headers['x-total-count']).toBe('0')
  })

  test('a column that the schema leaves out is neither sent, written nor filtered by', async () => {
    const schema = z.looseObject({ id: z.int().optional(), name: z.string() })
    const api = await library(driver, () => ({ author: { schema } }))
    await api.drizzle.insert(api.tables.authors).values({ name: 'Frank', passwordHash: 'secret' })
    expect((await api.patch('/authors/1', { passwordHash: 'mine' })).body).toEqual({ id: 1, name: 'Frank' })
    expect((await api.get(filtered('/authors', { passwordHash: 'secret' }))).status).toBe(400)
    expect((await api.db.list('Author', { where: { passwordHash: 'secret' } })).items).toEqual([{ id: 1, name: 'Frank' }])
  })

  test('a broken constraint is a 409, which names what is taken', async () => {
    const api = await library(driver)
    await api.post('/books', { title: 'Dune', isbnCode: 'for key \'title\'', author: { name: 'Frank' } })
    await api.post('/books', { title: 'Emma' })
    const taken = async (answer) => {
      const { status, body } = await answer
      return [status, ...body.violations?.map(({ propertyPath, code }) => `${propertyPath} ${code}`) ?? []]
    }
    expect(await taken(api.post('/books', { title: 'Other', isbnCode: 'for key \'title\'' }))).toEqual([409, '/isbnCode taken'])
    expect(await taken(api.patch('/books/2', { title: 'Dune', authorId: 1 }))).toEqual([409, '/title taken', '/authorId taken'])
    expect(await taken(api.post('/books', { id: 1, title: 'Other' }))).toEqual([409, '/id taken'])
    expect(await taken(api.patch('/books/1', { stock: -1 }))).toEqual([409])
    expect((await api.delete('/authors/1')).body).toMatchObject({ status: 409, detail: 'Other records still refer to this Author' })

    // Without a transaction, the author is deleted again.
    const books = [{ title: 'New' }, { title: 'Copy', isbnCode: 'for key \'title\'' }]
    expect(await taken(api.post('/authors', { name: 'Brian', books }))).toEqual([409, '/books/1/isbnCode taken'])
    expect([await api.pluck('/authors', 'name'), await api.pluck('/books', 'title')]).toEqual([['Frank'], ['Dune', 'Emma']])
  })

  test('no write leaves a record outside the caller\'s scope, also if the driver is known only later', async () => {
    const api = await library(driver, ({ db }) => ({
      database: () => db,
      book: { auth: { scope: ({ auth }) => auth ? { ownerId: auth.userId } : true } },
    }))
    expect((await api.as('ann').post('/books', { title: 'Planted', ownerId: 'bob' })).status).toBe(403)
    expect((await api.as('ann').post('/books', { title: 'Dune', ownerId: 'ann' })).status).toBe(201)
    const [id] = await api.pluck('/books')
    expect((await api.as('ann').patch(`/books/${id}`, { ownerId: 'bob' })).status).toBe(403)
    for (const user of ['bob', 'ANN']) {
      expect((await api.as(user).get(`/books/${id}`)).status).toBe(404)
      expect((await api.as(user).delete(`/books/${id}`)).status).toBe(404)
    }
    expect(await api.pluck('/books', 'ownerId')).toEqual(['ann'])
  })

  test('an include with a limit loads only the first of each', async () => {
    const api = await library(driver, () => ({ limits: { includedRecords: 4 } }))
    for (const name of ['a', 'b']) await api.post('/authors', { name, books: [1, 2, 3, 4].map(stock => ({ title: name + stock, stock })) })
    const options = 'include[books][limit]=2&include[books][sort]=-title&include[books][filter][stock.$lt]=4'
    const books = await api.pluck(`/authors?${options}`, 'books')
    expect(books.map(each => each.map(({ title }) => title))).toEqual([['a3', 'a2'], ['b3', 'b2']])
  })

  test('text that its column would change is a 422 at its field', async () => {
    const api = await library(driver)
    for (const [field, value] of [['price', 'cheap'], ['title', 'a\0b']]) {
      const { status, body } = await api.post('/authors', { name: 'Frank', books: [{ title: 'Dune', [field]: value }] })
      expect([status, body.violations]).toMatchObject([422, [{ propertyPath: `/books/0/${field}`, code: 'unstorable' }]])
    }
    expect(await api.db.count('Author')).toBe(0)
  })

  test('an include of many records takes one statement, and long lists and searches fit', async () => {
    const api = await library(driver, () => ({ author: { pagination: { max: 300 } } }))
    const { authors, books } = api.tables
    for (let start = 0; start < 300; start += 10) {
      const ids = Array.from({ length: 10 }, (_, index) => start + index + 1)
      await api.drizzle.insert(authors).values(ids.map(id => ({ id, name: `Ærø Достоевский and KINGS ${id}` })))
      await api.drizzle.insert(books).values(ids.map(id => ({ title: `Book ${id}`, authorId: id, price: `${id}.50` })))
    }
    api.queries.length = 0
    const { body } = await api.get('/authors?itemsPerPage=300&include=books.author')
    expect(body.filter(({ id, books }) => books[0].author.id === id)).toHaveLength(300)
    // The page, its total, the books and their authors.
    expect(api.queries).toHaveLength(4)

    expect(await api.db.count('Book', { title: Array.from({ length: 5000 }, (_, index) => `Book ${index * 2}`) })).toBe(150)
    expect(await api.pluck(filtered('/authors', { name: { $endsWith: 'æRØ достоевский AND \u212Aings 12' } }))).toEqual([12])
    expect(await api.db.count('Author', { name: { $startsWith: 'æRØ достоевский and kings 1' } })).toBe(111)
    expect(await api.db.count('Author', { name: { $includes: 'ДОСТОЕВСКИЙ and kings 30' } })).toBe(2)
    // Drizzle gives a decimal as text, but it is compared as a number.
    expect(await api.pluck('/books?price[gt]=9.5&price[lt]=12&sort=-price')).toEqual([11, 10])
    expect(await api.pluck('/books?price=cheap')).toEqual([])
  })
})

describe('column types', () => {
  async function things(driver, columns, refinements) {
    const table = driver.types.table('things', { id: driver.types.id(), ...columns.table })
    const { db } = await driver.open({ table, ...columns.others })
    return start(':memory:', [{ name: 'Thing', schema: createInsertSchema(table, refinements), ...fromDrizzle(db, table) }])
  }

  test('of PostgreSQL take any operand', async () => {
    const { core } = pgPool.types
    const mood = core.pgEnum('mood', ['sad', 'happy'])
    const backwards = core.customType({
      dataType: () => 'text',
      toDriver: text => [...text].reverse().join(''),
      fromDriver: text => [...text].reverse().join(''),
    })
    const api = await things(pgPool, {
      others: { mood },
      table: {
        id: core.integer().primaryKey().generatedAlwaysAsIdentity(),
        mood: mood(),
        token: core.uuid(),
        small: core.smallint(),
        ratio: core.real(),
        day: core.date({ mode: 'date' }),
        local: core.timestamp({ mode: 'string' }),
        zoned: core.timestamp({ mode: 'string', withTimezone: true }),
        data: core.json(),
        address: core.inet(),
        coded: backwards(),
      },
    })
    const token = crypto.randomUUID()
    const first = { mood: 'sad', token, small: 1, ratio: 0.1, day: '2024-02-29', data: ['a', 5], address: '10.0.0.1', coded: 'abc' }
    const { body } = await api.post('/things', { ...first, local: '2024-01-01T12:00:00+02:00', zoned: '2024-01-01T12:00:00+02:00' })
    expect(body).toMatchObject({ id: 1, local: '2024-01-01 10:00:00', zoned: '2024-01-01 15:30:00+05:30' })
    await api.post('/things', { mood: 'happy' })
    const matching = [
      { mood: ['sad', 'angry'] },
      { mood: { $gt: 'i' } },
      { token: [token, 'no uuid'] },
      { token: { $startsWith: token.slice(0, 4) } },
      { small: { $lt: 2 ** 40 } },
      { ratio: 0.1 },
      { day: { $dateOn: '2024-02' } },
      { day: { $gt: '2024-02-28T05:00:00Z' } },
      { local: body.local },
      { zoned: body.zoned },
      { zoned: '2024-01-01 10:00:00+00' },
      { data: '5' },
      { address: { $includes: '10.0' } },
      { coded: 'abc' },
    ]
    for (const filter of matching) expect(await api.pluck(filtered('/things', filter)), JSON.stringify(filter)).toEqual([1])
    for (const filter of [{ mood: 'angry' }, { token: '1' }, { small: 2 ** 40 }, { zoned: 'noon' }, { address: 'x' }]) {
      expect(await api.pluck(filtered('/things', filter)), JSON.stringify(filter)).toEqual([])
    }
    expect((await api.post('/things', { address: 'nowhere' })).status).toBe(422)
  })

  test('of MariaDB take any operand', async () => {
    const { core } = mariadbPool.types
    const api = await things(mariadbPool, {
      table: { mood: core.mysqlEnum(['sad', 'happy']), ratio: core.float(), at: core.timestamp(), opens: core.time(), note: core.text() },
    })
    await api.post('/things', { mood: 'sad', ratio: 0.1, at: '2024-01-01T10:00:00Z', opens: '09:30:00', note: 'Línea\n' })
    await api.post('/things', { mood: 'happy', note: 'linea' })
    const matching = [
      { mood: ['sad', 'angry'] },
      { mood: { $gt: 'i' } },
      { ratio: 0.1 },
      { at: { $dateBetween: ['0001', '9999'] } },
      { opens: '09:30:00' },
      { note: { $includes: 'LÍ' } },
    ]
    for (const filter of matching) expect(await api.pluck(filtered('/things', filter)), JSON.stringify(filter)).toEqual([1])
    expect(await api.pluck('/things?sort=mood')).toEqual([2, 1])
    expect(await api.pluck(filtered('/things', { note: { $endsWith: 'a' } }))).toEqual([2])
  })

  test('of SQLite hold times in seconds, or as CURRENT_TIMESTAMP writes them', async () => {
    const { core } = betterSqlite.types
    const api = await things(betterSqlite, {
      table: { at: core.integer({ mode: 'timestamp' }), made: core.text().default(sql`(CURRENT_TIMESTAMP)`), note: core.text() },
    }, { made: z.iso.datetime().optional(), note: z.string().optional() })
    expect((await api.post('/things', { at: '2024-01-01T10:00:00Z' })).body).not.toHaveProperty('note')
    const counts = { $gt: 0, $gte: 0, $lt: 1, $eq: 0 }
    for (const [op, count] of Object.entries(counts)) expect(await api.db.count('Thing', { at: { [op]: '2024-01-01T10:00:00.5Z' } }), op).toBe(count)
    expect(await api.db.count('Thing', { made: { $gt: new Date(Date.now() - 60_000) } })).toBe(1)
  })
})

describe('the database', () => {
  test('may be a function, which is called once for each request', async () => {
    const tenants = {}
    const called = []
    const api = await library(libsqlFile, ({ db }) => {
      tenants.ann = db
      return { database: ({ auth }) => called.push(auth?.userId) && tenants[auth?.userId ?? 'ann'] }
    })
    tenants.bob = (await libsqlFile.open(api.tables)).db
    await api.as('ann').post('/books', { title: 'Dune', author: { name: 'Frank' } })
    expect((await api.as('bob').get('/books?include=author')).body).toEqual([])
    expect([await api.db.count('Book'), await api.db.count('Author')]).toEqual([1, 1])
    expect(called).toEqual(['ann', 'bob', undefined, undefined])
  })

  test('may have replicas, which serve only GET', async () => {
    const { db: replica } = await pgPool.open(tablesOf(pgPool.types))
    const api = await library(pgPool, ({ db }) => ({ database: withReplicas(db, [replica]) }))
    await api.post('/books', { title: 'Dune' })
    expect((await api.patch('/books/1', { stock: 1 })).body.stock).toBe(1)
    expect((await api.get('/books')).body).toEqual([])
  })

  test('is a 503 while it can\'t be reached, and no value reaches the log', async () => {
    const logged = quietLog()
    const closed = drizzle(`postgres://postgres@127.0.0.1:${await freePort()}/none`)
    const api = await library(pgPool, () => ({ database: closed }))
    expect([(await api.get('/books?title=private')).status, (await api.post('/books', { title: 'private' })).status]).toEqual([503, 503])
    expect(logged()).not.toContain('private')
  })

  test('refuses a filter with more values than D1 binds', async () => {
    const api = await library(likeD1)
    const $or = Array.from({ length: 60 }, (_, stock) => ({ stock: { $between: [stock, stock] } }))
    await expect(api.db.count('Book', { $or })).rejects.toMatchObject({ status: 400 })
  })

  test('is read through a function that the app puts around the provider\'s', async () => {
    const api = await library(betterSqlite, ({ db, books }) => {
      const { provider } = fromDrizzle(db, books)
      const list = async ctx => (await provider.list(ctx)).items.map(book => ({ ...book, stock: 7 }))
      return { book: { provider: { ...provider, list } } }
    })
    await api.post('/authors', { name: 'Frank', books: [{ title: 'Dune' }] })
    expect((await api.get('/authors/1?include=books')).body.books[0].stock).toBe(7)
  })
})

describe('a mistake', () => {
  const stored = { kind: 'belongsToMany', target: 'Tag', through: 'kept_by_hydro', foreignKey: 'bookId', targetKey: 'tagId' }
  test.each([
    [{ bulk: true }, 'key "bulk": it needs a transaction'],
    [{ customOperations: { lend: { transaction: true, handler() {} } } }, 'key "customOperations.lend.transaction": it needs a transaction'],
    [{ idField: 'code' }, 'has no column "code". Set idField: \'id\''],
    [{ filters: ['titel'] }, 'key "filters": "titel" is neither a column'],
    [{ sortable: ['author.nme'] }, 'key "sortable": "nme" is neither a column of the table "authors"'],
    [{ relationships: { tags: stored }, filters: ['tags.name'] }, 'can\'t be filtered or sorted through "tags"'],
  ])('such as %j stops start-up', async (book, message) => {
    await expect(library(betterSqlite, () => ({ book }))).rejects.toThrow(message)
  })

  test('in the arguments is named', () => {
    const { books } = tablesOf(betterSqlite.types)
    expect(() => fromDrizzle(undefined, books)).toThrow('as its first argument')
    expect(() => fromDrizzle({}, 'books')).toThrow('as its second argument')
  })

  test('that shows only in a request writes nothing', async () => {
    const logged = quietLog()
    const api = await library(betterSqlite, ({ db }) => ({
      database: () => db,
      book: { bulk: true },
      author: { schema: z.object({ id: z.int().optional(), name: z.string(), nickname: z.string() }) },
    }))
    expect((await api.post('/books', [{ title: 'Dune' }])).status).toBe(500)
    expect((await api.post('/authors', { name: 'Frank', nickname: 'F' })).status).toBe(500)
    expect(logged()).toMatch(/"bulk": it needs a transaction.*"nickname" of Author has no column/s)
    expect([await api.db.count('Book'), await api.db.count('Author')]).toEqual([0, 0])
  })
})
