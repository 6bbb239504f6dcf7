// Restrictions on fields hold for what is written, whatever the schema makes of the body.
import * as v from 'valibot'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { backends, onSqlite } from './backends.js'

const rename = change => body => Object.fromEntries(Object.entries(body).map(([key, value]) => [change(key), value]))
const snakeToCamel = rename(key => key.replace(/_(\w)/g, (_, letter) => letter.toUpperCase()))
const fields = {
  id: z.string().optional(),
  fullName: z.string(),
  isAdmin: z.boolean().default(false),
  orgId: z.string().optional(),
}
const adminsOnly = { auth: { fields: { isAdmin: { write: { roles: ['admin'] } } } } }

/** Each has a body that is fine, and the key by which a client would try to set `isAdmin`. */
const schemas = [
  ['preprocess', z.preprocess(snakeToCamel, z.object(fields)), { full_name: 'N' }, 'is_admin'],
  [
    'preprocess with unrelated names',
    z.preprocess(rename(key => ({ boss: 'isAdmin', who: 'fullName' })[key] ?? key), z.object(fields)),
    { who: 'N' },
    'boss',
  ],
  [
    'a transform',
    z.object(
      { id: fields.id, full_name: z.string(), is_admin: fields.isAdmin },
    ).transform(snakeToCamel).pipe(z.object(fields)),
    { full_name: 'N' },
    'is_admin',
  ],
  [
    'an overwrite',
    z.object({ ...fields, is_admin: z.boolean().optional() }).overwrite(
      ({ is_admin: isAdmin, ...rest }) => ({ ...rest, ...isAdmin && { isAdmin } }),
    ),
    { fullName: 'N' },
    'is_admin',
  ],
  ['a loose pipe', z.looseObject({ fullName: z.string() }).transform(snakeToCamel).pipe(z.object(fields)), { fullName: 'N' }, 'is_admin'],
]

test('a read-only field can\'t be set inside an envelope', async () => {
  const schema = z.preprocess(body => body.data?.user ?? body, z.object(fields))
  const api = await onSqlite.start({ resources: [{ name: 'User', schema, readOnly: ['isAdmin'] }] })
  expect((await api.post('/users', { data: { user: { fullName: 'N', isAdmin: true } } })).body).toMatchObject({ fullName: 'N', isAdmin: false })
})

test('restricted fields go from a record behind toJSON, and from part of a record', async () => {
  const schema = z.object({ id: z.string(), password: z.string(), pay: z.int(), secretive: z.boolean() })
  const operation = handler => ({ method: 'GET', handler })
  const api = await onSqlite.start({
    resources: [
      {
        name: 'User',
        schema,
        hidden: ['password'],
        auth: { fields: { pay: { read: ({ entity }) => !entity.secretive } } },
        customOperations: { pay: operation(async ({ db }) => (await db.list('User')).items.map(({ id, pay }) => ({ id, pay }))) },
      },
      { name: 'Team', customOperations: { lead: operation(({ db }) => db.get('User', 'a').then(user => ({ lead: { toJSON: () => user } }))) } },
    ],
  }, { User: [{ id: 'a', password: 'p', pay: 1, secretive: true }, { id: 'b', password: 'p', pay: 2, secretive: false }] })
  expect((await api.get('/teams/lead')).body).toEqual({ lead: { id: 'a', secretive: true } })
  expect((await api.get('/users/pay')).body).toEqual([{ id: 'a' }, { id: 'b', pay: 2 }])
})

describe.each(schemas)('with %s', (_, schema, body, key) => {
  const start = more => onSqlite.start({ resources: [{ name: 'User', schema, ...more }] })

  test('a write rule judges the renamed key, and not the default', async () => {
    const api = await start(adminsOnly)
    expect((await api.as('u').post('/users', { ...body, [key]: true })).status).toBe(403)
    expect((await api.as('u').post('/users', body)).body).toMatchObject({ fullName: 'N', isAdmin: false })
    expect((await api.as('u:admin').post('/users', { ...body, [key]: true })).body.isAdmin).toBe(true)
  })

  test.each([
    ['readOnly', { readOnly: ['isAdmin'] }],
    ['a blacklist', { defaults: { create: { blacklist: ['isAdmin'] } } }],
  ])('%s drops the renamed key, and keeps the default', async (_, restriction) => {
    const api = await start(restriction)
    expect((await api.post('/users', { ...body, [key]: true })).body).toMatchObject({ fullName: 'N', isAdmin: false })
  })
})

test('a renamed key doesn\'t replace the server\'s value, in a create, an update or a custom operation', async () => {
  const schema = schemas[0][1]
  const middlewares = ctx => ctx.action.mergeParams({ values: { orgId: 'mine' } })
  const customOperations = { echo: { input: schema, handler: ({ input }) => input } }
  const api = await onSqlite.start({ resources: [{ name: 'User', schema, middlewares, customOperations }] })
  const sent = { id: 'u', fullName: 'N', orgId: 'first', org_id: 'theirs' }
  expect((await api.post('/users', sent)).body.orgId).toBe('mine')
  expect((await api.patch('/users/u', sent)).body.orgId).toBe('mine')
  expect((await api.post('/users/echo', sent)).body.orgId).toBe('mine')
})

test('a renamed key doesn\'t replace a foreign key after it was checked', async () => {
  const resources = [
    { name: 'Org', schema: z.object({ id: z.string() }), auth: { scope: () => ({ id: 'mine' }) } },
    { name: 'User', schema: schemas[0][1], relationships: { org: { kind: 'belongsTo', target: 'Org', foreignKey: 'orgId' } } },
  ]
  const api = await onSqlite.start({ resources }, { Org: [{ id: 'mine' }, { id: 'theirs' }], User: [{ id: 'u', fullName: 'N' }] })
  expect((await api.patch('/users/u', { orgId: 'mine', org_id: 'theirs' })).paths).toEqual(['/orgId'])
})

test('a read-only field keeps a value that the schema derives or computes', async () => {
  const input =
    z.object({ id: z.string().optional(), title: z.string(), token: z.string().default(() => crypto.randomUUID()) })
  const schema = input
    .transform(post => ({ ...post, slug: post.title.toLowerCase() }))
    .pipe(input.extend({ slug: z.string().optional() }))
  const api = await onSqlite.start({ resources: [{ name: 'Post', schema, readOnly: ['slug', 'token'] }] })
  const { body } = await api.post('/posts', { title: 'Dune', slug: 'mine', unknown: 1 })
  expect(body).toMatchObject({ slug: 'dune', token: expect.any(String) })
})

test('another library\'s transform is judged too', async () => {
  const schema = v.pipe(v.looseObject({ name: v.string() }), v.transform(snakeToCamel))
  const processor = { create: ({ input }) => ({ id: '1', ...input }) }
  const api = await onSqlite.start({ resources: [{ name: 'User', schema, processor, ...adminsOnly }] })
  expect((await api.as('u').post('/users', { name: 'N', is_admin: true })).status).toBe(403)
  expect((await api.as('u').post('/users', { name: 'N' })).status).toBe(201)
})

describe('a change of variant', () => {
  const schema = z.discriminatedUnion('kind', [
    z.object({ id: z.string(), kind: z.literal('held'), reason: z.string().optional() }),
    z.object({ id: z.string(), kind: z.literal('free') }),
  ])
  const start = more =>
    onSqlite.start({ resources: [{ name: 'Seat', schema, ...more }] }, { Seat: [{ id: 's', kind: 'held', reason: 'VIP' }] })

  test('needs the write rule of a field that it clears', async () => {
    const api = await start({ auth: { fields: { reason: { write: { roles: ['admin'] } } } } })
    expect((await api.as('u').patch('/seats/s', { kind: 'free' })).status).toBe(403)
    expect((await api.as('u:admin').patch('/seats/s', { kind: 'free' })).body).toEqual({ id: 's', kind: 'free' })
  })

  test.each([{ readOnly: ['reason'] }, { defaults: { update: { whitelist: ['kind'] } } }])('clears nothing against %j', async (more) => {
    const api = await start(more)
    expect((await api.patch('/seats/s', { kind: 'free' })).body.reason).toBe('VIP')
  })
})

test('an id that no URL could hold is refused', async () => {
  const api = await onSqlite.start({ resources: [{ name: 'Note', schema: z.object({ id: z.string() }) }] })
  expect((await api.post('/notes', { id: 'x'.repeat(20_000) })).paths).toEqual(['/id'])
  expect((await api.post('/notes', { id: 'x'.repeat(2048) })).status).toBe(201)
})

describe.each(backends)('a record that the app attaches, on $name', ({ start }) => {
  const User = {
    name: 'User',
    schema: z.object({ id: z.string(), hash: z.string(), note: z.string() }),
    hidden: ['hash'],
    auth: { fields: { note: { read: ({ auth, entity }) => entity.id === auth?.userId } } },
  }
  const Task = {
    name: 'Task',
    schema: z.object({ id: z.string(), userId: z.string() }),
    relationships: { user: { kind: 'belongsTo', target: 'User', foreignKey: 'userId' } },
  }
  const records = { User: [{ id: 'u', hash: 'LEAK', note: 'LEAK' }], Task: [{ id: 't', userId: 'u' }] }

  test.each([
    ['in place of an include', { afterRead: async ({ db, result }) => (result.user = await db.get('User', 'u')) }],
    ['as a copy', { afterRead: async ({ db, result }) => (result.user = { ...await db.get('User', 'u') }) }],
    ['into an include', { afterRead: async ({ db, result }) => Object.assign(result.user, await db.get('User', 'u')) }],
    ['to the page', { afterList: async ({ db, result }) => (result.owner = await db.get('User', 'u')) }],
    ['among the items', { afterList: async ({ db, result }) => result.items.push(await db.get('User', 'u')) }],
  ])('%s loses its restricted fields', async (_, hooks) => {
    const api = await start({ resources: [User, { ...Task, hooks }] }, records)
    const answers = [
      (await api.get('/tasks/t?include=user')).body,
      (await api.get('/tasks?include=user')).body,
      await api.hydro.execute({ resource: 'tasks', action: 'list', params: { appends: ['user'] } }),
    ]
    expect(answers[0].user).toEqual({ id: 'u' })
    expect(JSON.stringify(answers)).not.toContain('LEAK')
  })

  test('from a provider loses them too', async () => {
    const provider = { list: async ({ db }) => (await db.list('User')).items, get: async ({ db }) => ({ id: 'c', by: await db.get('User', 'u') }) }
    const api = await start({ resources: [User, { name: 'Card', schema: z.object({ id: z.string() }), provider }] }, { User: records.User })
    expect((await api.get('/cards')).body).toEqual([{ id: 'u' }])
    expect((await api.get('/cards?except=id')).body).toEqual([{}])
    expect((await api.get('/cards/c')).body).toEqual({ id: 'c', by: { id: 'u' } })
  })
})
