import Database from 'better-sqlite3'
import { drizzle } from 'drizzle-orm/better-sqlite3'
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core'
import { SQLITE_SETTINGS } from '../../../library/by-hand.mjs'
import { withRelations } from './relations.mjs'

export const authors = sqliteTable('authors', {
  id: integer().primaryKey(),
  name: text().notNull(),
  country: text().notNull(),
})

export const books = sqliteTable('books', {
  id: integer().primaryKey(),
  title: text().notNull(),
  year: integer().notNull(),
  genre: text().notNull(),
  available: integer({ mode: 'boolean' }).notNull(),
  authorId: integer().notNull(),
})

export const posts = sqliteTable('posts', {
  id: integer().primaryKey(),
  title: text().notNull(),
})

export const comments = sqliteTable('comments', {
  id: integer().primaryKey(),
  postId: integer().notNull(),
  text: text().notNull(),
  postedAt: integer().notNull(),
})

export const connect = url =>
  drizzle(new Database(url).exec(SQLITE_SETTINGS), { schema: withRelations({ authors, books, posts, comments }) })
