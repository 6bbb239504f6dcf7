// The real better-auth, with its tables in hydro's database.
import { DatabaseSync } from 'node:sqlite'
import { fromBetterAuth } from '@muffe/hydro/better-auth'
import { betterAuth } from 'better-auth'
import { APIError, createAuthMiddleware } from 'better-auth/api'
import { getMigrations } from 'better-auth/db/migration'
import { admin, bearer, organization } from 'better-auth/plugins'
import pg from 'pg'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { client } from '../support/api.js'
import { databases, sqlite } from '../support/databases.js'

const ORIGIN = 'http://localhost'
const SETTINGS =
  { baseURL: ORIGIN, secret: crypto.randomUUID(), emailAndPassword: { enabled: true }, logger: { disabled: true } }

const resources = [{
  name: 'User',
  schema: z.object({ id: z.string(), name: z.string() }),
  provider: { get: async ({ db, params }) => (await db.sql`select id, name from "user" where id = ${params.id}`)[0] },
}, {
  name: 'Note',
  schema: z.object({ id: z.int(), text: z.string(), ownerId: z.string() }),
  readOnly: ['ownerId'],
  live: true,
  relationships: { owner: { kind: 'belongsTo', target: 'User', foreignKey: 'ownerId' } },
  auth: {
    operations: { delete: { roles: ['admin'] } },
    scope: ({ auth }) => auth.roles.includes('admin') || { ownerId: auth.userId },
  },
  hooks: { beforeCreate: ({ auth, input }) => (input.ownerId = auth.userId) },
  customOperations: { me: { method: 'GET', handler: ({ auth }) => ({ ...auth, session: auth.session.user.email }) } },
}]

async function app(database, { settings, provider = fromBetterAuth } = {}) {
  const url = await database.create()
  const connection = database === sqlite ? new DatabaseSync(url) : new pg.Pool({ connectionString: url })
  onTestFinished(() => connection.close?.() ?? connection.end?.())
  const options = { ...SETTINGS, database: connection, plugins: [admin(), bearer()], ...settings }
  await (await getMigrations(options)).runMigrations()
  const auth = betterAuth(options)
  const api = await start(url, resources, { auth: { provider: provider(auth), defaultAccess: 'authenticated' } })

  const send = (path, body, headers) => auth.handler(new Request(`${ORIGIN}/api/auth${path}`, {
    method: body ? 'POST' : 'GET',
    headers: { 'content-type': 'application/json', 'origin': ORIGIN, ...headers },
    body: JSON.stringify(body),
  }))
  /** Signs up, signs in, and gives a client with the cookie. */
  async function signIn(name) {
    const credentials = { email: `${name}@example.com`, password: 'a long password' }
    await send('/sign-up/email', { name, ...credentials })
    const response = await send('/sign-in/email', credentials)
    expect(response.status).toBe(200)
    const headers = { cookie: response.headers.getSetCookie().map(cookie => cookie.split(';')[0]).join('; ') }
    const { id } = (await response.json()).user
    return { ...client(api.hydro, headers), id, headers, token: response.headers.get('set-auth-token') }
  }
  return { ...api, auth, send, signIn, run: script => database.run(url, script) }
}

describe.each(databases)('on $name', (database) => {
  test('a user who signs in is the caller, with their roles, until they sign out', async () => {
    const api = await app(database)
    const [ann, bob] = [await api.signIn('ann'), await api.signIn('bob')]
    expect((await ann.get('/notes/me')).body).toEqual({ userId: ann.id, roles: ['user'], permissions: [], session: 'ann@example.com' })
    expect((await api.get('/notes/me', undefined, { authorization: `Bearer ${ann.token}` })).body.userId).toBe(ann.id)
    expect((await api.get('/notes')).status).toBe(401)
    expect((await api.get('/notes', undefined, { cookie: ann.headers.cookie.replace('=', '=x') })).status).toBe(401)

    await ann.post('/notes', { text: 'Mine' })
    const [note] = (await ann.get('/notes?include=owner')).body
    expect(note.owner).toEqual({ id: ann.id, name: 'ann' })
    expect([(await bob.get('/notes')).body, (await ann.delete('/notes/1')).status]).toEqual([[], 403])
    expect((await api.hydro.as(new Request(ORIGIN, { headers: ann.headers })).notes.list()).total).toBe(1)

    await api.run(`update "user" set role = 'admin' where name = 'bob'`)
    expect((await api.send('/admin/set-role', { userId: ann.id, role: ['user', 'admin'] }, bob.headers)).status).toBe(200)
    expect((await ann.get('/notes/me')).body.roles).toEqual(['user', 'admin'])
    expect((await ann.delete('/notes/1')).status).toBe(204)

    await api.send('/sign-out', {}, ann.headers)
    expect((await ann.get('/notes')).status).toBe(401)
  })

  test('a session that has expired, or whose user is banned, is anonymous, and hydro renews none', async () => {
    const api = await app(database)
    const ann = await api.signIn('ann')
    const inDays = days => `'${new Date(Date.now() + days * 86_400_000).toISOString()}'`
    const statusAfter = script => api.run(script).then(async () => (await ann.get('/notes')).status)
    expect(await statusAfter('update "user" set banned = true')).toBe(401)
    expect(await statusAfter(`update "user" set "banExpires" = ${inDays(-1)}`)).toBe(200)

    expect(await statusAfter(`update session set "expiresAt" = ${inDays(1)}`)).toBe(200)
    // better-auth's own route still finds the session due, and so sends the browser a new cookie.
    expect((await api.send('/get-session', undefined, ann.headers)).headers.getSetCookie().join()).toContain('session_token')
    expect(await statusAfter(`update session set "expiresAt" = ${inDays(-1)}`)).toBe(401)
  })

  test('sign-ups and writes overlap, and none is lost', async () => {
    const api = await app(database)
    const ann = await api.signIn('ann')
    const statuses = []
    let isSigningUp = true
    async function write() {
      while (isSigningUp) {
        statuses.push((await ann.post('/notes', { text: 'More' })).status)
        await new Promise(resolve => setTimeout(resolve, 5))
      }
    }
    const writers = [write(), write()]
    await Promise.all(['bob', 'cy', 'di'].map(name => api.signIn(name))).finally(() => (isSigningUp = false))
    await Promise.all(writers)
    expect([new Set(statuses), await api.db.count('Note'), (await api.db.sql`select id from "user"`).length]).toEqual([new Set([201]), statuses.length, 4])
  })
})

test('roles and permissions can come from the app\'s functions, and the instance from the request', async () => {
  const api = await app(sqlite, {
    settings: { plugins: [organization()] },
    provider: auth => fromBetterAuth(() => auth, {
      async roles({ session: { userId, activeOrganizationId } }) {
        if (!activeOrganizationId) return []
        const where = [{ field: 'userId', value: userId }, { field: 'organizationId', value: activeOrganizationId }]
        return (await (await auth.$context).adapter.findOne({ model: 'member', where }))?.role
      },
      permissions: ({ user }) => [`mail:${user.name}`],
    }),
  })
  const ann = await api.signIn('ann')
  expect((await ann.get('/notes/me')).body).toMatchObject({ roles: [], permissions: ['mail:ann'] })
  await api.send('/organization/create', { name: 'Shop', slug: 'shop' }, ann.headers)
  expect((await ann.get('/notes/me')).body.roles).toEqual(['owner'])
  await api.db.sql`delete from member`
  expect((await ann.get('/notes/me')).body.roles).toEqual([])
})

test('a query that the server watches for a request ends with the session', async () => {
  const api = await app(sqlite)
  const ann = await api.signIn('ann')
  const seen = []
  const { notes } = api.hydro.as(new Request(ORIGIN, { headers: ann.headers }))
  onTestFinished(notes.watch({}, ({ total }) => seen.push(total), { onError: ({ status }) => seen.push(status) }))
  await vi.waitFor(() => expect(seen).toEqual([0]), { timeout: 10_000 })
  await api.send('/sign-out', {}, ann.headers)
  await api.db.create('Note', { text: 'Later', ownerId: ann.id })
  await vi.waitFor(() => expect(seen).toEqual([0, 401]), { timeout: 10_000 })
})

test('a role that users could give themselves stops start-up', async () => {
  const withRole = role => ({ plugins: [], user: { additionalFields: { role: { type: 'string', required: false, ...role } } } })
  await expect(app(sqlite, { settings: withRole() })).rejects.toThrow('anyone could sign up with any role')

  const api = await app(sqlite, { settings: withRole({ input: false, defaultValue: 'reader' }) })
  await api.send('/sign-up/email', { name: 'ann', email: 'ann@example.com', password: 'a long password', role: 'admin' })
  expect((await (await api.signIn('ann')).get('/notes/me')).body.roles).toEqual(['reader'])

  // The admin plugin's own field takes the place of the app's.
  const withPlugin = await app(sqlite, { settings: { ...withRole(), plugins: [admin()] } })
  await withPlugin.send('/sign-up/email', { name: 'ann', email: 'ann@example.com', password: 'a long password', role: 'admin' })
  expect((await (await withPlugin.signIn('ann')).get('/notes/me')).body.roles).toEqual(['user'])
})

test('credentials that a plugin refuses are anonymous, and a failure lets nobody in', async () => {
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => log.mockRestore())
  const before = createAuthMiddleware(async ({ headers }) => {
    if (headers?.has('x-refuse')) throw new APIError(headers.get('x-refuse'))
  })
  const api = await app(sqlite, { settings: { hooks: { before } } })
  const ann = await api.signIn('ann')
  for (const [refusal, status] of [['UNAUTHORIZED', 401], ['FORBIDDEN', 401], ['TOO_MANY_REQUESTS', 429]]) {
    expect((await ann.get('/notes', undefined, { 'x-refuse': refusal })).status).toBe(status)
  }
  await api.run('drop table session')
  expect((await ann.get('/notes')).status).toBe(500)
})

test('a mistake in the arguments is named', () => {
  expect(() => fromBetterAuth({})).toThrow('needs what betterAuth() returns')
  expect(() => fromBetterAuth(() => {}, { role: () => [] })).toThrow('key "role"')
})
