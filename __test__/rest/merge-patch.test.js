import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { databases, sqlite } from '../support/databases.js'
import { memory } from '../support/library.js'

const type = { 'content-type': 'application/merge-patch+json; charset=utf-8' }
const schema = z.object({
  id: z.string().optional(),
  name: z.string(),
  bio: z.string().optional(),
  nick: z.string().nullable().default(null),
  level: z.int().default(1),
  prefs: z.object({
    theme: z.string(),
    size: z.int().optional(),
    mail: z.object({ daily: z.boolean(), weekly: z.boolean() }),
  }),
  free: z.unknown().optional(),
})
const user = {
  id: 'u',
  free: 0,
  name: 'N',
  bio: 'B',
  nick: 'n',
  level: 5,
  prefs: { theme: 'dark', size: 2, mail: { daily: true, weekly: true } },
}

describe.each([...databases.map(database => [database.name, database, () => ({})]), ['a provider', sqlite, memory]])(
  'a merge patch on %s',
  (_, database, source) => {
    async function start(more) {
      const api = serve({
        resources: [{ name: 'User', schema, ...source(), ...more }],
        database: { url: await database.create() },
      })
      await api.db.create('User', user)
      return api
    }

    it('merges embedded objects, where plain JSON replaces them', async () => {
      const api = await start()
      const patch = { prefs: { size: null, mail: { daily: false } } }
      expect((await api.patch('/users/u', patch)).status).toBe(422)
      expect((await api.patch('/users/u', patch, type)).body).toEqual({
        ...user,
        prefs: { theme: 'dark', mail: { daily: false, weekly: true } },
      })
    })

    it('removes a field by null, as far as the schema lets it go', async () => {
      const api = await start()
      const { body } = await api.patch('/users/u', { bio: null, nick: null, level: null }, type)
      expect([body.bio ?? null, body.nick, body.level]).toEqual([null, null, 1])
      expect((await api.patch('/users/u', { name: null, prefs: { theme: null, size: 'big' } }, type)).paths).toEqual([
        '/name',
        '/prefs/theme',
        '/prefs/size',
      ])
    })

    it('removes no field that the caller may not write', async () => {
      expect((await (await start({ readOnly: ['bio'] })).patch('/users/u', { bio: null }, type)).body.bio).toBe('B')
      expect(
        (await (await start({ auth: { fields: { bio: { write: 'deny' } } } })).patch('/users/u', { bio: null }, type))
          .status,
      ).toBe(403)
    })

    it.each([
      [{ a: [{ b: 1 }] }, { a: [2] }, { a: [2] }],
      [['a'], { a: 1, b: null }, { a: 1 }],
      [{ a: 1 }, 'text', 'text'],
      [{ kept: null }, { a: { b: { c: null } } }, { kept: null, a: { b: {} } }],
    ])('turns %j by %j into %j', async (free, patch, result) => {
      const api = await start()
      await api.db.update('User', 'u', { free })
      expect((await api.patch('/users/u', { free: patch }, type)).body.free).toEqual(result)
    })
  },
)

it('merges into each record of a bulk update', async () => {
  const api = serve({ resources: [{ name: 'User', schema, bulk: true }] })
  await api.post('/users', [user, { ...user, id: 'v', prefs: { ...user.prefs, theme: 'light' } }])
  await api.patch('/users?name=N', { prefs: { size: 3 } }, type)
  expect((await api.get('/users')).body.map(({ prefs }) => [prefs.theme, prefs.size])).toEqual([
    ['dark', 3],
    ['light', 3],
  ])
})

it('refuses a merge patch where there is no record to merge into', async () => {
  const api = serve({ resources: [{ name: 'User', schema, processor: memory().processor }] })
  expect((await api.patch('/users/u', {}, type)).status).toBe(415)
})
