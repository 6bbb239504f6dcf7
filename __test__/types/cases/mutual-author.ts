import { defineResource, useHydro } from '#hydro'
import { z } from 'zod'
import book from './mutual-book'

export default defineResource({
  name: 'Author',
  schema: z.object({ id: z.string(), name: z.string() }),
  hooks: {
    async afterDelete(ctx) {
      await ctx.db.delete(book.name, { where: { authorId: ctx.entity.id } })
    },
  },
  // TypeScript works out what a function returns along with the definition, unless that is declared.
  customOperations: { count: { handler: (): Promise<number> => useHydro().db.count(book.name) } },
})
