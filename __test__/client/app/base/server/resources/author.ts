import { defineResource } from '#hydro'
import { z } from 'zod'

export default defineResource({
  name: 'Author',
  schema: z.object({ id: z.string(), name: z.string().min(1, 'SERVER_ONLY message') }),
  relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: { create: 'nested' } } },
  computed: { bookCount: { count: 'books' } },
})
