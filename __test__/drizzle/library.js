// A small library on Drizzle tables, with schemas from drizzle-zod.
import { fromDrizzle } from '@muffe/hydro/drizzle'
import { sql } from 'drizzle-orm'
import { createInsertSchema } from 'drizzle-zod'
import { start } from '../store/app.js'
import { headerAuth } from '../support/api.js'

export function tablesOf({ table, core, ...column }) {
  const authors = table('authors', { id: column.id(), name: column.text().notNull(), passwordHash: column.text() })
  const books = table('books', {
    id: column.id(),
    title: column.text().notNull(),
    isbnCode: column.text().unique(),
    stock: column.int().notNull().default(0),
    price: column.decimal(),
    ownerId: column.text(),
    authorId: column.int().references(() => authors.id),
  }, books => [
    core.uniqueIndex('one_title_for_each_author').on(books.title, books.authorId),
    core.check('in_stock', sql`stock >= 0`),
  ])
  const tags = table('tags', { id: column.text().primaryKey().$defaultFn(() => crypto.randomUUID()), name: column.text().notNull() })
  const bookTags = table(
    'book_tags',
    { bookId: column.int().notNull(), tagId: column.text().notNull() },
    links => [core.primaryKey({ columns: [links.bookId, links.tagId] })],
  )
  return { authors, books, tags, bookTags }
}

/**
 * `changes` gets the database and the tables, and gives more keys for each resource, `more` resources,
 * `limits`, or another `database`.
 */
export async function library(driver, changes = () => ({})) {
  const tables = tablesOf(driver.types)
  const opened = await driver.open(tables)
  const { book, author, more = [], limits, database = opened.db } = changes({ ...opened, ...tables })
  const writable = { create: 'either', update: 'either' }
  const resource = (name, table, keys) =>
    ({ name, schema: createInsertSchema(table), ...fromDrizzle(database, table), ...keys })
  const api = await start(':memory:', [
    resource('Author', tables.authors, {
      schema: createInsertSchema(tables.authors).omit({ passwordHash: true }),
      relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable } },
      ...author,
    }),
    resource('Book', tables.books, {
      relationships: {
        author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', writable },
        tags: { kind: 'belongsToMany', target: 'Tag', through: 'BookTag', foreignKey: 'bookId', targetKey: 'tagId', writable },
      },
      ...book,
    }),
    resource('Tag', tables.tags),
    resource('BookTag', tables.bookTags),
    ...more.map(([name, table]) => resource(name, table)),
  ], { limits, auth: { provider: headerAuth, defaultAccess: 'public' } })
  return { ...api, drizzle: opened.db, run: opened.run, queries: opened.queries, url: opened.url, tables }
}
