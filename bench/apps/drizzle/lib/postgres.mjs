import { drizzle } from 'drizzle-orm/node-postgres'
import { bigint, boolean, pgTable, text } from 'drizzle-orm/pg-core'
import { withRelations } from './relations.mjs'

const integer = () => bigint({ mode: 'number' })

export const authors = pgTable('authors', {
  id: integer().primaryKey().generatedByDefaultAsIdentity(),
  name: text().notNull(),
  country: text().notNull(),
})

export const books = pgTable('books', {
  id: integer().primaryKey().generatedByDefaultAsIdentity(),
  title: text().notNull(),
  year: integer().notNull(),
  genre: text().notNull(),
  available: boolean().notNull(),
  authorId: integer().notNull(),
})

export const posts = pgTable('posts', {
  id: integer().primaryKey().generatedByDefaultAsIdentity(),
  title: text().notNull(),
})

export const comments = pgTable('comments', {
  id: integer().primaryKey().generatedByDefaultAsIdentity(),
  postId: integer().notNull(),
  text: text().notNull(),
  postedAt: integer().notNull(),
})

// The pool has ten connections, as hydro's does.
export const connect = url => drizzle({
  connection: { connectionString: url, max: 10 },
  schema: withRelations({ authors, books, posts, comments }),
})
