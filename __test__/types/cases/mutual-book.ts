import { defineResource, useHydro } from '#hydro'
import { z } from 'zod'
import author from './mutual-author'

export default defineResource({
  name: 'Book',
  schema: z.object({ id: z.string(), authorId: z.string() }),
  customOperations: {
    writer: { loadEntity: true, handler: ctx => useHydro().db.get(author.name, ctx.entity.authorId) },
  },
})
