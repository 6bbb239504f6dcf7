import { applyQuery } from '@muffe/hydro/core'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { walk } from './support.js'

const [HUGE, NEXT] = ['9007199254740993', '9007199254740994']

describe.each(databases)('on $name', (database) => {
  const resources = [
    {
      name: 'Account',
      schema: z.object(
        { id: z.int64(), balance: z.bigint().default(0n), limits: z.object({ day: z.int64() }).optional() },
      ),
      relationships: { entries: { kind: 'hasMany', target: 'Entry', foreignKey: 'accountId', writable: { create: 'nested' } } },
      etag: true,
    },
    {
      name: 'Entry',
      schema: z.object({ id: z.int(), accountId: z.int64() }),
      relationships: { account: { kind: 'belongsTo', target: 'Account', foreignKey: 'accountId', writable: { create: 'reference' } } },
    },
  ]

  test('they travel as text, and are BigInts in the app', async () => {
    const app = await start(await database.create(), resources)
    const created = await app.post('/accounts?include=entries', { id: HUGE, balance: 12, limits: { day: NEXT }, entries: [{}] })
    expect(created.body).toEqual({ id: HUGE, balance: '12', limits: { day: NEXT }, entries: [{ id: 1, accountId: HUGE }] })
    expect(created.headers.location).toBe(`/api/accounts/${HUGE}`)
    expect((await app.post('/accounts', {})).body).toEqual({ id: NEXT, balance: '0' })
    expect((await app.post('/entries?include=account', { account: NEXT })).body.account.id).toBe(NEXT)
    expect(await app.db.update('Account', BigInt(HUGE), { balance: -(2n ** 63n) })).toEqual({ id: BigInt(HUGE), balance: -(2n ** 63n), limits: { day: BigInt(NEXT) } })
    expect(await app.db.count('Account', { id: { $gt: BigInt(HUGE) } })).toBe(1)
    expect(await walk(app, '/accounts?sort=-balance', 1)).toEqual([NEXT, HUGE])
    expect(await app.pluck(`/accounts/${NEXT}/entries`)).toEqual([2])
    expect((await app.get('/_openapi.json')).body.components.schemas.Account.properties.balance).toMatchObject({ type: 'string', format: 'int64' })
  })

  test.each([2 ** 53, 1.5, '1.5', '', '9223372036854775808', true])('%j is a 422', async (balance) => {
    const app = await start(await database.create(), resources)
    expect((await app.post('/accounts', { balance })).body.violations).toMatchObject([{ propertyPath: '/balance' }])
  })
})

test('a provider may give them, and filter and sort by them exactly', async () => {
  const records = [{ id: 'a', n: BigInt(NEXT) }, { id: 'b', n: BigInt(HUGE) }, { id: 'c', n: 12n }, { id: 'd', n: 2n ** 53n }]
  const provider = { appliesWhere: true, list: ({ query }) => applyQuery(records, query) }
  const api = serve({ resources: [{ name: 'Item', schema: z.object({ id: z.string(), n: z.int64() }), filters: ['n'], provider }] })
  expect((await api.get('/items?sort=n')).body.map(({ n }) => n)).toEqual(['12', '9007199254740992', HUGE, NEXT])
  expect((await api.get(`/items?n[lt]=${HUGE}`)).body.map(({ id }) => id)).toEqual(['c', 'd'])
  expect((await api.get(`/items?n=${HUGE}`)).body).toEqual([{ id: 'b', n: HUGE }])
})
