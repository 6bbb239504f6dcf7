import { relations } from 'drizzle-orm'

export const withRelations = (authors, books) => ({
  authors,
  books,
  bookRelations: relations(books, ({ one }) => ({
    author: one(authors, { fields: [books.authorId], references: [authors.id] }),
  })),
})
