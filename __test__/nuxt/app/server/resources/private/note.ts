import { defineResource } from '#hydro'
import { z } from 'zod'

const note = { id: '1', ownerId: 'u1' }
const guardedBy = (policy: string) =>
  ({ method: 'GET', scope: 'collection', path: policy, handler: () => ({ policy }) }) as const

export default defineResource({
  name: 'Note',
  schema: z.object({ id: z.string().optional(), ownerId: z.string().optional() }),
  provider: { list: () => [note], get: () => note },
  processor: { create: ctx => ({ id: '2', ownerId: String(ctx.auth?.userId) }), delete() {} },
  customOperations: { arrow: guardedBy('arrow'), method: guardedBy('async-method'), replaced: guardedBy('replaced') },
  auth: {
    operations: {
      list: 'authenticated',
      get: { policy: 'ownsResource', needsEntity: true },
      create: { roles: ['editor'] },
      arrow: { policy: 'arrow' },
      method: { policy: 'async-method' },
      replaced: { policy: 'replaced' },
    },
  },
})
