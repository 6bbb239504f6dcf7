import { defineResource } from '#hydro'
import { fromDrizzle } from '@muffe/hydro/drizzle'
import { db, schema } from '@nuxthub/db'
import { createInsertSchema } from 'drizzle-zod'

export default defineResource({
  name: 'Note',
  schema: createInsertSchema(schema.notes),
  ...fromDrizzle(db, schema.notes),
  readOnly: ['id', 'ownerId'],
  filters: ['title', 'owner.name'],
  relationships: { owner: { kind: 'belongsTo', target: 'User', foreignKey: 'ownerId' } },
  auth: { scope: ({ auth }) => ({ ownerId: auth!.userId }) },
  hooks: { beforeCreate: ({ auth, input }) => (input.ownerId = String(auth!.userId)) },
})
