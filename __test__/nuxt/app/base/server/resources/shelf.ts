import { defineResource } from '#hydro'
import { z } from 'zod'

export default defineResource({
  name: 'Shelf',
  path: 'shelves',
  schema: z.object({ id: z.string() }),
  provider: { list: () => [{ id: 'from the layer' }], get: ctx => ({ id: ctx.params.id }) },
  auth: { default: 'public' },
})
