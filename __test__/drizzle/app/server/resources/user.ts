import { defineResource } from '#hydro'
import { fromDrizzle } from '@muffe/hydro/drizzle'
import { createSelectSchema } from 'drizzle-zod'

// `db` and `schema` are NuxtHub's auto-imports.
export default defineResource({
  name: 'User',
  schema: createSelectSchema(schema.user).pick({ id: true, name: true }),
  provider: fromDrizzle(db, schema.user).provider,
})
