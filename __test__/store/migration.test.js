import { defineResource } from '@muffe/hydro/core'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { databases, postgres, sqlite } from '../support/databases.js'
import { serve, start } from './app.js'

const author = defineResource({ name: 'Author', schema: z.object({ id: z.int() }) })
const book = (shape, options) => defineResource({
  name: 'Book',
  schema: z.object({ id: z.int(), title: z.string(), authorId: z.int().optional(), ...shape }),
  ...options,
})
const byAuthor = onDelete => ({ relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', onDelete } } })

describe.each(databases)('migration on $name', (database) => {
  /** A database that an earlier version of the app left, with one author and two books of one title. */
  async function earlier(resource = book(), more = {}) {
    const app = await serve(await database.create(), [author, resource])
    await app.seed('Author', [{}])
    await app.seed('Book', [{ title: 'Dune', authorId: 1, ...more }, { title: 'Dune', ...more }])
    await app.hydro.close()
    return app.url
  }
  const structure = url => database.query(url, database === sqlite
    ? 'SELECT sql FROM sqlite_schema ORDER BY name'
    : 'SELECT table_name, column_name, data_type, is_nullable FROM information_schema.columns WHERE table_schema = \'public\' ORDER BY 1, 2')

  test('data outlives a restart, which changes no structure', async () => {
    const url = await earlier(book({}, { indexes: ['title'], ...byAuthor() }))
    const before = await structure(url)
    for (const autoMigrate of [true, false]) {
      const app = await start(url, [author, book({}, { indexes: ['title'], ...byAuthor() })], { autoMigrate })
      expect(await app.pluck('/books', 'title')).toEqual(['Dune', 'Dune'])
    }
    expect(await structure(url)).toEqual(before)
  })

  test('a new date with a constant default is filled in', async () => {
    const since = new Date('2020-02-29T10:00:00.123Z')
    const app = await start(await earlier(), [author, book({ since: z.date().default(since) })])
    await app.post('/books', { title: 'New' })
    expect((await app.db.list('Book', { where: { since } })).items).toMatchObject([{ since }, { since }, { since }])
  })

  test('the columns are plain, and of these types for good', async () => {
    const shape = {
      price: z.number(),
      flag: z.boolean(),
      day: z.iso.date(),
      at: z.iso.datetime(),
      when: z.date(),
      tags: z.array(z.string()),
    }
    const { url } = await start(await database.create(), [book(shape)])
    const rows = await database.query(url, database === sqlite
      ? 'SELECT type FROM pragma_table_info(\'books\')'
      : 'SELECT format_type(atttypid, atttypmod) AS type FROM pg_attribute WHERE attrelid = \'books\'::regclass AND attnum > 0 ORDER BY attnum')
    expect(rows.map(({ type }) => type)).toEqual(database === sqlite
      ? ['INTEGER', 'TEXT', 'INTEGER', 'REAL', 'BOOLEAN', 'DATE_TEXT', 'DATETIME_TEXT', 'DATETIME_TEXT', 'JSON_TEXT']
      : ['bigint', 'text', 'bigint', 'double precision', 'boolean', 'date', 'text', 'timestamp(3) with time zone', 'json'])
  })

  test('new fields are added, and old rows get their defaults', async () => {
    const defaults = { genre: 'it\'s \\ "new"?\n', stock: -3, rate: 0.5, sold: false, tags: ['a\'b'], note: 'none' }
    const app = await start(await earlier(), [author, book({
      genre: z.string().default(defaults.genre),
      stock: z.int().default(defaults.stock),
      rate: z.number().default(defaults.rate),
      sold: z.boolean().default(defaults.sold),
      tags: z.array(z.string()).default(defaults.tags),
      note: z.string().nullable().default(defaults.note),
      isbn: z.string().optional(),
    }, { unique: ['isbn'] })])
    expect(await app.db.get('Book', 2)).toEqual({ id: 2, title: 'Dune', ...defaults })
    expect((await app.post('/books', { title: 'New', isbn: '1', note: null })).body.note).toBeNull()
    expect((await app.post('/books', { title: 'New', isbn: '1' })).status).toBe(409)
  })

  test('a new key and a new junction are real foreign keys', async () => {
    const relationships = {
      editor: { kind: 'belongsTo', target: 'Author', foreignKey: 'editorId' },
      fans: { kind: 'belongsToMany', target: 'Author', through: 'book_fans', foreignKey: 'bookId', targetKey: 'fanId' },
    }
    const app = await start(await earlier(), [author, book({ editorId: z.int().optional() }, { relationships })])
    await app.patch('/books/1', { editorId: 1 })
    await database.run(app.url, 'INSERT INTO book_fans ("bookId", "fanId") VALUES (1, 1), (2, 1)')
    expect((await app.delete('/authors/1')).status).toBe(409)
    expect(await app.db.count('Book', { 'fans.id': 1 })).toBe(2)
    await app.delete('/books/1')
    expect(await database.query(app.url, 'SELECT 1 FROM book_fans')).toHaveLength(1)
  })

  test('tables may refer to each other, and to themselves', async () => {
    const linked = (name, target) => defineResource({
      name,
      schema: z.object({ id: z.string(), otherId: z.string().optional(), selfId: z.string().optional() }),
      relationships: {
        other: { kind: 'belongsTo', target, foreignKey: 'otherId' },
        self: { kind: 'belongsTo', target: name, foreignKey: 'selfId' },
      },
    })
    const app = await start(await database.create(), [linked('Hen', 'Egg'), linked('Egg', 'Hen')])
    await app.seed('Hen', [{ id: 'h1' }, { id: 'h2', selfId: 'h1' }])
    await app.seed('Egg', [{ id: 'e1', otherId: 'h2' }])
    expect(await app.db.count('Egg', { 'other.self.id': 'h1' })).toBe(1)
    expect((await app.delete('/hens/h1')).status).toBe(409)
    expect((await app.delete('/hens/h2')).status).toBe(409)
  })

  test('the column of a field that is gone is kept', async () => {
    const url = await earlier(book({ note: z.string().optional() }), { note: 'kept' })
    const app = await start(url, [author, book()])
    expect((await app.patch('/books/1', { title: 'Emma' })).body).toEqual({ id: 1, title: 'Emma', authorId: 1 })
    expect(await database.query(url, 'SELECT note FROM books WHERE id = 1')).toEqual([{ note: 'kept' }])
  })

  test('a required field is added to a table with no rows', async () => {
    const url = await earlier()
    await database.run(url, 'DELETE FROM books')
    const app = await start(url, [author, book({ isbn: z.string() })])
    expect((await app.post('/books', { title: 'New', isbn: '1' })).status).toBe(201)
  })

  test.each([
    ['a new required field', { pages: z.int() }, /"pages" is required/],
    ['a field that becomes required', { authorId: z.int() }, /"authorId" is now required/],
    ['a number that becomes text', { authorId: z.string().optional() }, /"authorId" has the type/],
    ['text that becomes a list', { title: z.array(z.string()) }, /"title" has the type/],
    ['a new required time', { createdAt: z.date() }, /"createdAt" is required/],
  ])('%s stops start-up and touches nothing, and the hint that is printed mends it', async (_, shape, reason) => {
    const url = await earlier()
    const before = await structure(url)
    const shelf = defineResource({ name: 'Shelf', schema: z.object({ id: z.int() }) })
    const { message } = await start(url, [author, book(shape), shelf]).catch(error => error)
    expect(message).toMatch(reason)
    expect(await structure(url)).toEqual(before)

    const hint = new Function(`return { ${/^ {4}(migrate:.*)/m.exec(message)[1]} }`)()
    const app = await start(url, [author, book(shape, hint), shelf])
    expect(await app.pluck('/books')).toEqual([1, 2])
    expect(await database.query(url, 'SELECT title FROM books')).toHaveLength(2)
  })

  test('a unique rule that old rows break stops start-up, and undoes the other steps', async () => {
    const url = await earlier()
    const before = await structure(url)
    await expect(start(url, [author, book({ isbn: z.string().optional() }, { unique: ['title'] })]))
      .rejects.toThrow(/nothing was changed.*Mend the rows.*CREATE UNIQUE INDEX/s)
    expect(await structure(url)).toEqual(before)
  })

  test('another id stops start-up', async () => {
    await expect(start(await earlier(), [author, book({}, { idField: 'title' })])).rejects.toThrow(/primary key isn't title/)
  })

  test('with autoMigrate off, a missing table or column stops start-up', async () => {
    const url = await earlier()
    const before = await structure(url)
    await expect(start(url, [book({}, { tableName: 'novels' })], { autoMigrate: false })).rejects.toThrow(/"novels".*no such table/)
    await expect(start(url, [book({ titel: z.string() })], { autoMigrate: false })).rejects.toThrow(/no column "titel".*"title"/)
    await expect(start(url, [book({ title: z.boolean() })], { autoMigrate: false })).rejects.toThrow(/"title" has the type/)
    expect(await structure(url)).toEqual(before)
  })

  test('instances that start at once all migrate', async () => {
    const url = await database.create()
    const apps = await Promise.all([1, 2, 3, 4].map(() => start(url, [author, book({}, { unique: ['title'], ...byAuthor() })])))
    await Promise.all(apps.map((app, index) => app.post('/books', { title: `Book ${index}` })))
    expect(await apps[0].pluck('/books')).toEqual([1, 2, 3, 4])
  })
})

test('PostgreSQL adds a foreign key to an old column', async () => {
  const { url, db } = await start(await postgres.create(), [author, book()])
  await db.create('Book', { title: 'Dune', authorId: (await db.create('Author', {})).id })
  expect((await (await start(url, [author, book({}, byAuthor())])).delete('/authors/1')).status).toBe(409)
})

test('a database in memory outlives a resource that is defined later', async () => {
  const app = await start(':memory:', [author])
  await app.seed('Author', [{}])
  app.hydro.define(book({}, byAuthor()))
  expect((await app.post('/books', { title: 'Dune', authorId: 1 })).status).toBe(201)
})

test('a URL that leads to no database says so', async () => {
  await expect(start('mysql://user:secret@localhost/db', [author])).rejects.toThrow(/^database.url starts with mysql:\/\/, but/)
  await expect(start(await sqlite.create(), [author], { autoMigrate: false })).rejects.toThrow(/no database at/)
})
