import { defineResource } from '#hydro'
import { z } from 'zod'

export default defineResource({
  name: 'Member',
  schema: z.object({ id: z.int(), teamId: z.int(), userId: z.int(), role: z.enum(['owner', 'guest']) }),
  unique: [['teamId', 'userId']],
  relationships: { team: { kind: 'belongsTo', target: 'Team', foreignKey: 'teamId' } },
  auth: { scope: ({ auth }) => ({ userId: auth!.userId }) },
  hooks: {
    afterCreate: ({ db, result }) => db.teams.update(result.teamId, { credit: { $inc: 1n } }),
    afterDelete: ({ api, entity }) => api.teams.rename(entity.teamId, { name: 'Smaller' }),
  },
})
