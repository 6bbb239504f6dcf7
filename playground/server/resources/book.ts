import { applyQuery, ConflictError, defineResource } from '#hydro'
import { z } from 'zod'
import { books } from '../library'

const indexOf = (id?: string) => books.findIndex(book => book.id === id)

export default defineResource({
  name: 'Book',
  schema: z.object({
    id: z.string().optional(),
    title: z.string().min(1).max(200),
    authorId: z.string().optional(),
    available: z.boolean().default(true),
  }),
  filters: ['title', 'authorId', 'available'],
  pagination: { default: 10, max: 50 },

  relationships: {
    author: {
      kind: 'belongsTo',
      target: 'Author',
      foreignKey: 'authorId',
      writable: { create: 'reference', update: 'reference' },
    },
  },

  provider: {
    appliesWhere: true,
    list: ctx => applyQuery(books, ctx.query),
    get: ctx => books[indexOf(ctx.params.id)] ?? null,
  },

  processor: {
    create(ctx) {
      const book = { ...ctx.input, id: crypto.randomUUID() }
      books.push(book)
      return book
    },
    update: ctx => Object.assign(books[indexOf(ctx.params.id)]!, ctx.input),
    delete(ctx) {
      books.splice(indexOf(ctx.params.id), 1)
    },
  },

  customOperations: {
    checkout: {
      method: 'POST',
      scope: 'item',
      loadEntity: true,
      input: z.object({ userId: z.string().min(1) }),
      output: z.object({ id: z.string(), available: z.boolean() }),
      handler(ctx) {
        const book = ctx.entity!
        if (!book.available) throw new ConflictError(`${book.title} is already checked out`)
        book.available = false
        return { id: ctx.params.id, available: false }
      },
    },
  },
})
