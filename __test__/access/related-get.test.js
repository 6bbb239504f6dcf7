// The rule of `get` holds for a to-one record, whatever it is read for.
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { backends, filter } from './backends.js'

const writable = { create: 'either', update: 'either' }
const resources = [
  {
    name: 'User',
    schema: z.object({ id: z.string(), name: z.string().optional() }),
    filters: ['id', 'profile.ownerId'],
    relationships: { profile: { kind: 'hasOne', target: 'Profile', foreignKey: 'userId', writable } },
  },
  {
    name: 'Profile',
    schema: z.object({ id: z.string(), ownerId: z.string(), userId: z.string().nullish() }),
    auth: { operations: { get: ({ auth, entity }) => entity.ownerId === auth.userId } },
  },
]
const records = { User: [{ id: 'u' }, { id: 'v' }], Profile: [{ id: 'p', ownerId: 'owner', userId: 'u' }] }

describe.each(backends)('on $name', ({ start }) => {
  test.each([
    ['an include', api => api.get('/users/u?include=profile'), 403, 200],
    ['a filter', api => api.get(`/users?${filter({ 'profile.ownerId': 'owner' })}`), 403, 403],
    ['a reference', api => api.patch('/users/v', { profile: 'p' }), 422, 200],
    ['unlinking in a body', api => api.patch('/users/u', { profile: null }), 403, 200],
  ])('%s', async (_, send, forStranger, forOwner) => {
    const api = await start({ resources }, records)
    expect((await send(api.as('stranger'))).status).toBe(forStranger)
    expect((await api.db.get('Profile', 'p')).userId).toBe('u')
    expect((await send(api.as('owner'))).status).toBe(forOwner)
  })
})
