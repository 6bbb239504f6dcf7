import { defineResource, useHydro } from '#hydro'
import { z } from 'zod'
import { typeOf } from '../cases/same'

export default defineResource({
  name: 'Team',
  schema: z.object({
    id: z.int(),
    slug: z.string(),
    name: z.string(),
    credit: z.bigint().default(0n),
    deletedAt: z.date().optional(),
  }),
  unique: ['slug'],
  softDelete: 'deletedAt',
  relationships: { members: { kind: 'hasMany', target: 'Member', foreignKey: 'teamId' } },
  computed: {
    size: { count: 'members' },
    rank: { schema: z.int(), get: (team, { db }) => db.teams.count({ id: { $lt: team.id } }) },
  },
  auth: {
    // The result of a rule may use another resource, if that one's rules don't use this one in turn.
    async scope({ db, auth }) {
      const { items } = await db.members.list({ where: { userId: auth!.userId } })
      return { id: items.map(member => member.teamId) }
    },
    operations: {
      // A rule whose result uses its own resource declares what it returns.
      create: async ({ db }): Promise<boolean> => await db.teams.count() < 100,
    },
  },
  middlewares: ({ db }) => db.teams.count(),
  hooks: {
    beforeCreate: ({ db, input }) => db.teams.findOne({ slug: input.slug }, { include: 'members' }),
    async afterCreate(ctx) {
      const team = await ctx.db.teams.get(ctx.result.id, { include: { members: { where: { role: 'owner' } } } })
      typeOf(team!.members[0]!.role).is<'owner' | 'guest'>()
      // @ts-expect-error a team has no title
      await ctx.db.teams.update(team!.id, { title: 'a' })
      return ctx.api.teams.get(ctx.result.id)
    },
  },
  customOperations: {
    rename: {
      loadEntity: true,
      input: z.object({ name: z.string() }),
      output: z.object({ name: z.string() }),
      handler: ({ db, entity, input }) => db.teams.update(entity.id, input),
    },
    matching: { method: 'GET', handler: ({ db, query }) => db.teams.count(query.where) },
    mine: { method: 'GET', handler: ({ api }) => api.teams.list({ include: 'members' }) },
    everyone: { handler: () => useHydro().db.members.list() },
  },
})
