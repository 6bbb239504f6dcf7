import { applyQuery, ConflictError, defineResource } from '#hydro'
import { z } from 'zod'
import { authors, books, withBookCount } from '../library'

const indexOf = (id?: string) => authors.findIndex(author => author.id === id)

export default defineResource({
  name: 'Author',
  schema: z.object({
    id: z.string().optional(),
    name: z.string().min(1).max(120),
    country: z.string().length(2),
    bio: z.string().max(2000).optional(),
    featured: z.boolean().default(false),
    bookCount: z.int().optional(),
  }),
  readOnly: ['bookCount'],
  filters: ['name', 'country', 'featured'],

  relationships: {
    books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: { create: 'nested', update: false } },
  },

  provider: {
    appliesWhere: true,
    list: ctx => applyQuery(authors.map(withBookCount), ctx.query),
    get(ctx) {
      const author = authors[indexOf(ctx.params.id)]
      return author ? withBookCount(author) : null
    },
  },

  processor: {
    create(ctx) {
      const author = { ...ctx.input, id: crypto.randomUUID() }
      authors.push(author)
      return author
    },
    update: ctx => withBookCount(Object.assign(authors[indexOf(ctx.params.id)]!, ctx.input)),
    delete(ctx) {
      if (books.some(book => book.authorId === ctx.params.id)) throw new ConflictError('This author still has books')
      authors.splice(indexOf(ctx.params.id), 1)
    },
  },

  customOperations: {
    spotlight: {
      method: 'POST',
      scope: 'collection',
      input: z.object({ country: z.string().length(2).optional() }).optional(),
      output: z.array(z.object({ id: z.string(), name: z.string(), bookCount: z.int() })),
      handler(ctx) {
        const country = ctx.input?.country?.toUpperCase()
        return authors
          .filter(author => author.featured && (!country || author.country === country))
          .map(withBookCount)
          .map(({ id, name, bookCount }) => ({ id, name, bookCount }))
      },
    },
  },
})
