import { createClient, type HydroError } from '@muffe/hydro/client'
import { defineResource } from '@muffe/hydro/core'
import { z } from 'zod'
import { typeOf } from './same'

const schema = z.object({ id: z.int(), text: z.string(), votes: z.int() })
const remark = defineResource({
  name: 'Remark',
  schema,
  live: true,
  aggregate: true,
  hooks: { beforeList: ({ live }) => void typeOf(live).is<boolean | undefined>() },
})
const still = defineResource({ name: 'Still', schema })
const channel = defineResource({ name: 'Channel', schema, customOperations: { watch: { output: z.string(), handler: () => 'on' } } })
export const resources = [remark, still, channel]
const api = createClient<typeof resources>({ baseURL: '/api' })

const stop = api.remarks.watch({ where: { votes: { $gt: 1 } }, fields: ['text'] }, (page) => {
  typeOf(page.items).is<{ text: string }[]>()
  typeOf(page.total).is<number>()
}, { onError: error => typeOf(error).is<HydroError>() })
stop()
api.remarks.watch(1, record => typeOf(record).is<{ id: number, text: string, votes: number }>())
api.remarks.watch(1, { fields: 'votes' }, record => typeOf(record).is<{ votes: number }>())
api.remarks.watchAggregate({ groupBy: 'text', sum: 'votes' }, ({ items }) => {
  typeOf(items).is<{ group: { text: string | null }, count: number, sum: { votes: number } }[]>()
})
// @ts-expect-error no such field
api.remarks.watch({ where: { txet: 'a' } }, () => {})
// @ts-expect-error this is no id
api.remarks.watch(true, () => {})
// @ts-expect-error it isn't live
api.stills.watch({}, () => {})
typeOf(await api.channels.watch()).is<string>()
