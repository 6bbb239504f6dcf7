import { createClient, type ResourceRecord } from '@muffe/hydro/client'
import { defineResource } from '@muffe/hydro/core'
import { z } from 'zod'
import { typeOf } from './same'

export const account = defineResource({
  name: 'Account',
  schema: z.object({ id: z.int64(), balance: z.bigint() }),
  migrate: { balance: { fill: row => row.id * 2n }, legacy: { drop: true } },
})
const api = createClient<typeof account>({ baseURL: '/api' })

typeOf({} as ResourceRecord<typeof account, 'accounts'>).is<{ id: string, balance: string }>()
await api.accounts.create({ balance: '9007199254740993' })
await api.accounts.update('9007199254740993', { balance: 12 })
await api.accounts.list({ where: { balance: { $gt: '9007199254740993' } }, sort: '-balance' })
// @ts-expect-error JSON has no BigInt.
await api.accounts.create({ balance: 12n })
