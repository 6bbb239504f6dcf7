// A Nitro app whose resources stand in a ring. Their functions return calls on themselves and on the next one, so
// TypeScript has to work out each resource in the middle of the one before.
export function largeServer(size) {
  const numbers = Array.from({ length: size }, (_, number) => number)
  const at = (number, step) => (number + step + size) % size
  const resource = (number) => {
    const [own, next] = [0, 1].map(step => `['part${at(number, step)}-items']`)
    return `import { defineResource } from '#hydro'
import { z } from 'zod'

export default defineResource({
  name: 'Part${number}Item',
  schema: z.object({ id: z.string(), title: z.string(), own${number}: z.int(), parentId: z.string(), createdAt: z.date() }),
  relationships: {
    parent: { kind: 'belongsTo', target: 'Part${at(number, 1)}Item', foreignKey: 'parentId' },
    children: { kind: 'hasMany', target: 'Part${at(number, -1)}Item', foreignKey: 'parentId' },
  },
  hooks: {
    async afterCreate({ db, result }) {
      const parent = await db${next}.get(result.parentId, { include: 'parent.parent' })
      await db${own}.update(result.id, { own${number}: parent!.parent!.parent!.own${at(number, 3)} })
    },
    afterDelete: ({ db, entity }) => db${next}.update(entity.parentId, { own${at(number, 1)}: { $inc: -1 } }),
  },
  customOperations: {
    whole: { loadEntity: true, handler: ({ db, entity }) => db${own}.get(entity.id, { include: ['parent', 'children'] }) },
    ${number % 5 === 0 ? `mine: { handler: ({ api }) => api${own}.list({ include: 'parent' }) },` : ''}
  },
})
`
  }
  return {
    ...Object.fromEntries(numbers.map(number => [`server/resources/part${number}.ts`, resource(number)])),
    'nitro.config.ts': `import hydro from '@muffe/hydro/nitro'\n\nexport default { compatibilityDate: '2026-01-01', modules: [hydro] }\n`,
    'tsconfig.json': JSON.stringify({
      extends: './.nitro/types/tsconfig.json',
      compilerOptions: { strict: true, skipLibCheck: true },
    }),
  }
}
