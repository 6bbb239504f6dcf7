import { defineResource, useHydro } from '#hydro'
import { z } from 'zod'

export default defineResource({
  name: 'Book',
  schema: z.object({
    id: z.string(),
    title: z.string(),
    authorId: z.string(),
    format: z.enum(['paper', 'audio']).default('paper'),
    SERVER_ONLY_field: z.string().optional(),
  }),
  live: true,
  hidden: ['SERVER_ONLY_field'],
  relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId' } },
  customOperations: {
    count: { method: 'GET', path: 'stats/count', output: z.int(), handler: () => useHydro().db.count('Book') },
    rename: {
      method: 'PUT',
      scope: 'item',
      input: z.string(),
      handler: ctx => ctx.db.update('Book', ctx.params.id, { title: ctx.input, SERVER_ONLY_field: 'SERVER_ONLY secret' }),
    },
  },
})
