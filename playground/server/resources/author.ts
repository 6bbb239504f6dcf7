import { defineResource } from '#hydro'
import { z } from 'zod'

// With no provider, hydro keeps the records: in SQLite here, and in PostgreSQL if `database.url` says so.
export default defineResource({
  name: 'Author',
  schema: z.object({
    id: z.string(),
    name: z.string().trim().min(1, 'Enter a name').max(120),
    country: z.string().regex(/^[A-Z]{2}$/, 'Enter two capital letters, such as US'),
    bio: z.string().max(2000).optional(),
    featured: z.boolean().default(false),
  }),
  computed: { bookCount: { count: 'books' } },
  filters: ['name', 'country', 'featured'],
  sortable: ['name', 'country', 'bookCount'],
  search: ['name', 'bio'],
  insensitive: ['name'],

  relationships: {
    books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: { create: 'nested' } },
  },

  auth: {
    default: { roles: ['librarian'] },
    operations: { list: 'public', get: 'public', create: 'public', spotlight: 'public' },
    fields: { featured: { write: { roles: ['librarian'] } } },
  },

  customOperations: {
    spotlight: {
      description: 'The featured authors, of one country or of all.',
      scope: 'collection',
      input: z.object({ country: z.string().length(2).optional() }).default({}),
      output: z.array(z.object({ id: z.string(), name: z.string(), bookCount: z.int() })),
      async handler({ db, input: { country } }) {
        const where = country ? { featured: true, country: country.toUpperCase() } : { featured: true }
        return (await db.authors.list({ where, sort: 'name' })).items
      },
    },
  },
})
