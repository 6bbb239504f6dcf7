import { defineResource } from '@muffe/hydro/core'
import { vi } from 'vitest'
import { z } from 'zod'

/** A provider and a processor over an array. The provider pages, and ignores every filter. */
export function memory(records = [], prefix = 'n') {
  let count = 0
  const at = ctx => records.findIndex(record => String(record.id) === ctx.params.id)
  return {
    provider: {
      list: vi.fn(
        ({
          query: {
            pagination: { offset, itemsPerPage },
          },
        }) => ({ items: records.slice(offset, offset + itemsPerPage), total: records.length }),
      ),
      get: vi.fn(ctx => records[at(ctx)] ?? null),
    },
    processor: {
      create: vi.fn(ctx => records[records.push({ id: `${prefix}${++count}`, ...ctx.input }) - 1]),
      update: vi.fn(ctx => (records[at(ctx)] = { ...records[at(ctx)], ...ctx.input })),
      delete: vi.fn(ctx => void records.splice(at(ctx), 1)),
    },
  }
}

export const bookSchema = z.object({
  id: z.string().optional(),
  title: z.string().min(1),
  authorId: z.string().optional(),
  available: z.boolean().default(true),
})

export const authorSchema = z.object({ id: z.string().optional(), name: z.string().min(1) })

/** Authors and books in memory. `writable` is for both sides of their relationship. */
export function library({ book, author, writable = { create: 'either', update: 'either' } } = {}) {
  const authors = [
    { id: 'a1', name: 'Herbert' },
    { id: 'a2', name: 'Le Guin' },
  ]
  const books = [
    { id: '1', title: 'Dune', authorId: 'a1', available: true },
    { id: '2', title: 'Earthsea', authorId: 'a2', available: false },
    { id: '3', title: 'Beowulf', available: true },
  ]
  const Book = defineResource({
    name: 'Book',
    schema: bookSchema,
    filters: ['title', 'available'],
    relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', writable } },
    ...memory(books, 'b'),
    ...book,
  })
  const Author = defineResource({
    name: 'Author',
    schema: authorSchema,
    relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable } },
    ...memory(authors, 'n'),
    ...author,
  })
  return { authors, books, Author, Book, resources: [Author, Book], options: { resources: [Author, Book] } }
}
