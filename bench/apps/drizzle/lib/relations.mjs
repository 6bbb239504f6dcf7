import { relations } from 'drizzle-orm'

export const withRelations = ({ authors, books, posts, comments }) => ({
  authors,
  books,
  posts,
  comments,
  bookRelations: relations(books, ({ one }) => ({
    author: one(authors, { fields: [books.authorId], references: [authors.id] }),
  })),
  postRelations: relations(posts, ({ many }) => ({ comments: many(comments) })),
  commentRelations: relations(comments, ({ one }) => ({
    post: one(posts, { fields: [comments.postId], references: [posts.id] }),
  })),
})
