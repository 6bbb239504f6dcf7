import { ConflictError, defineResource } from '#hydro'
import { z } from 'zod'

const availability = z.object({ id: z.string(), available: z.boolean() })

export default defineResource({
  name: 'Book',
  schema: z.object({
    id: z.string(),
    title: z.string().trim().min(1, 'Enter a title').max(200),
    year: z.int('Enter a year').max(2100, 'Enter a year up to 2100').optional(),
    authorId: z.string().optional(),
    genreId: z.string().optional(),
    available: z.boolean().default(true),
    borrowerId: z.string().nullable().default(null),
  }),
  files: { cover: { types: ['image/*'], maxBytes: 5_000_000 } },
  readOnly: ['available', 'borrowerId'],
  filters: ['title', 'year', 'available', 'authorId', 'genreId', 'author.country'],
  sortable: ['title', 'year', 'author.name'],
  search: ['title', 'author.name'],
  pagination: { default: 12, max: 50 },
  insensitive: ['title'],
  aggregate: true,
  bulk: true,
  etag: true,
  live: true,

  relationships: {
    author: {
      kind: 'belongsTo',
      target: 'Author',
      foreignKey: 'authorId',
      writable: { create: 'reference', update: 'reference' },
    },
    genre: { kind: 'belongsTo', target: 'Genre', foreignKey: 'genreId' },
  },

  // Anyone may add to the catalogue, and only a librarian may change it. The policies are in ../hydro.config.ts.
  auth: {
    default: { roles: ['librarian'] },
    operations: {
      list: 'public',
      get: 'public',
      create: 'public',
      checkout: { policy: 'holdsCard', allowAnonymous: true },
      checkin: { policy: 'isBorrower', allowAnonymous: true },
    },
    fields: { borrowerId: { read: { policy: 'isBorrower', allowAnonymous: true } } },
  },

  customOperations: {
    checkout: {
      description: 'Lends the book to the holder of a library card.',
      scope: 'item',
      loadEntity: true,
      input: z.object({ userId: z.string().min(1) }),
      output: availability,
      // The book stays locked until the handler ends, so of two readers who ask at once, only one gets it.
      transaction: true,
      handler({ db, entity, input }) {
        if (!entity.available) throw new ConflictError(`${entity.title} is already on loan.`)
        return db.books.update(entity.id, { available: false, borrowerId: input.userId })
      },
    },
    checkin: {
      description: 'Puts the book back on the shelf.',
      scope: 'item',
      loadEntity: true,
      output: availability,
      handler: ({ db, entity }) => db.books.update(entity.id, { available: true, borrowerId: null }),
    },
  },
})
