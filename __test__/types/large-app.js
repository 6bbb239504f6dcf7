// The files of an app whose resources each have 12 fields, 4 relationships, an operation, and a page that uses them.
export function largeApp(size) {
  const numbers = Array.from({ length: size }, (_, number) => number)
  const at = (number, step) => (number + step + size) % size
  const resource = number => `import { defineResource } from '#hydro'
import { z } from 'zod'

export default defineResource({
  name: 'Part${number}Item',
  schema: z.object({
    id: z.string(), title: z.string(), own${number}: z.int(), note: z.string().optional(), price: z.number(),
    open: z.boolean().default(true), state: z.enum(['new', 'old']), tags: z.array(z.string()), secret: z.string(),
    parentId: z.string(), ownerId: z.string().optional(), createdAt: z.date(),
  }),
  hidden: ['secret'],
  filters: ['title', 'price', 'state', 'parent.title'],
  relationships: {
    parent: { kind: 'belongsTo', target: 'Part${at(number, 1)}Item', foreignKey: 'parentId', writable: { create: 'either' } },
    owner: { kind: 'belongsTo', target: 'Part${at(number, 7)}Item', foreignKey: 'ownerId' },
    children: { kind: 'hasMany', target: 'Part${at(number, -1)}Item', foreignKey: 'parentId', writable: { create: 'nested' } },
    owned: { kind: 'hasMany', target: 'Part${at(number, -7)}Item', foreignKey: 'ownerId' },
  },
  hooks: { beforeCreate: ctx => ctx.input.title.trim() },
  customOperations: {
    sell: { loadEntity: true, input: z.object({ count: z.int() }), output: z.number(), handler: ctx => ctx.input.count * ctx.entity.price },
  },
})
`
  const page = number => `import { api } from './api'
import { typeOf } from './same'

const calls = api['part${number}-items']
const { items } = await calls.list({
  where: { 'price': { $gt: 1 }, 'parent.title': 'a' }, sort: '-title', include: ['parent.owner', 'children'], fields: ['id'],
})
typeOf(items[0]!.parent!.owner!.own${at(number, 8)}).is<number>()
const values = { title: 'a', price: 1, state: 'new', tags: [], secret: '' } as const
const { id } = await calls.create({ ...values, tags: [], own${number}: 1, parent: 'p', children: [{ ...values, tags: [], own${at(number, -1)}: 1 }] })
await calls.update(id, { open: false })
typeOf(await calls.sell(id, { count: 1 })).is<number>()
`
  return {
    ...Object.fromEntries(numbers.flatMap(number => [[`resource${number}.ts`, resource(number)], [`page${number}.ts`, page(number)]])),
    'api.ts': `import { createClient } from '@muffe/hydro/client'

export const api = createClient<[${numbers.map(number => `typeof import('./resource${number}').default`)}]>({ baseURL: '/api' })
`,
  }
}
