// What apps most often build from rules, middleware and hooks.
import { scryptSync } from 'node:crypto'
import { ForbiddenError } from '@muffe/hydro/core'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { backends, ids, stored, stores } from '../access/backends.js'
import { isOwner, records, shelf } from '../access/shelf.js'

const id = z.string().optional()
const setOwner = ({ input, auth }) => void (input.ownerId = auth.userId)

describe.each(backends)('on $name', (backend) => {
  test('ownership: the creator owns a record, and only the owner or an admin changes it', async () => {
    const update = ctx => isOwner(ctx) || ctx.auth?.roles.includes('admin') === true
    const api = await shelf(backend, {
      book: {
        readOnly: ['ownerId'],
        hooks: { beforeCreate: setOwner },
        auth: { operations: { create: 'authenticated', update } },
      },
    })
    const { body } = await api.as('u1').post('/books', { title: 'T', ownerId: 'u2' })
    const change = async user => (await api.as(user).patch(`/books/${body.id}`, { ownerId: 'u2' })).status
    expect([await change(null), await change('u2'), await change('u1'), await change('u3:admin')]).toEqual([
      401,
      403,
      200,
      200,
    ])
    expect((await api.db.get('Book', body.id)).ownerId).toBe('u1')
  })

  test('password hashing: only the hash is stored, and it is never sent', async () => {
    const hashOf = password => scryptSync(password, 'salt', 32, { N: 2 }).toString('hex')
    const hash = ({ input }) => void (input.password &&= hashOf(input.password))
    const schema = z.object({ id, name: z.string(), password: z.string().min(8).max(20) })
    const api = await backend.start({
      resources: [{ name: 'User', schema, hidden: ['password'], hooks: { beforeCreate: hash, beforeUpdate: hash } }],
    })
    expect((await api.post('/users', { name: 'A', password: 'short' })).paths).toEqual(['/password'])
    expect((await api.post('/users', { id: '1', name: 'A', password: 'first secret' })).body).toEqual({
      id: '1',
      name: 'A',
    })
    expect((await api.patch('/users/1', { name: 'B' })).status).toBe(200)
    expect((await api.db.get('User', '1')).password).toBe(hashOf('first secret'))
    await api.patch('/users/1', { password: 'second secret' })
    expect((await api.db.get('User', '1')).password).toBe(hashOf('second secret'))
  })

  test('an audit log: one entry for each write that stands', async () => {
    const audit = ({ db, auth, operation, result, entity }) =>
      db.create('Entry', { line: `${auth.userId} ${operation} ${(result ?? entity).title}` })
    const api = (
      await backend.start({
        resources: [
          {
            name: 'Note',
            schema: z.object({ id, title: z.string() }),
            hooks: { afterCreate: audit, afterUpdate: audit, afterDelete: audit },
          },
          { name: 'Entry', schema: z.object({ id, line: z.string() }), auth: { default: 'deny' } },
        ],
      })
    ).as('u1')
    await api.post('/notes', { id: '1', title: 'a' })
    await api.post('/notes', { id: '1', title: 'taken' })
    await api.patch('/notes/1', { title: 'b' })
    await api.delete('/notes/1')
    expect((await stored(api, 'Entry')).map(({ line }) => line).sort()).toEqual([
      'u1 create a',
      'u1 delete b',
      'u1 update b',
    ])
  })

  test('soft delete: the record stays, and is gone from every route', async () => {
    const api = await shelf(backend, {
      book: {
        auth: { scope: () => ({ status: { $ne: 'deleted' } }) },
        hooks: {
          beforeDelete: ({ db, entity }) => db.update('Book', entity.id, { status: 'deleted' }).then(() => false),
        },
      },
    })
    const answers = [await api.delete('/books/1'), await api.delete('/books/1'), await api.get('/books/1')]
    expect(answers.map(({ status }) => status)).toEqual([204, 404, 404])
    expect(ids(await api.get('/books'))).toEqual(['2', '3', '4'])
    expect((await api.get('/authors/a1?include=books')).body.books).toEqual([records.Book[2]])
    expect((await api.db.get('Book', '1')).status).toBe('deleted')
  })

  test('computed fields: from a hidden field, and from other records', async () => {
    async function afterRead({ result, db }) {
      result.domain = result.email.split('@')[1]
      result.bookCount = await db.count('Book', { authorId: result.id })
    }
    const api = await shelf(backend, { author: { hidden: ['email'], hooks: { afterRead } } })
    const herbert = { id: 'a1', name: 'Herbert', ownerId: 'u1', domain: 'example.test', bookCount: 2 }
    expect([(await api.get('/authors')).body[0], (await api.get('/books/1?include=author')).body.author]).toEqual([
      herbert,
      herbert,
    ])
    expect((await api.get('/authors?fields=bookCount')).body).toEqual([{ bookCount: 2 }, { bookCount: 1 }])
  })

  test('a limit for each user, which nested records count towards', async () => {
    async function limit({ db, auth }) {
      if (await db.count('Book', { ownerId: auth.userId }) >= 2) throw new ForbiddenError('Two books at most')
    }
    const api = (await shelf(backend, { book: { hooks: { beforeCreate: [limit, setOwner] } } })).as('u1')
    expect((await api.post('/authors', { name: 'N', books: [{ title: 'A' }, { title: 'B' }] })).status).toBe(403)
    expect([
      (await api.post('/books', { title: 'A' })).status,
      (await api.post('/books', { title: 'B' })).status,
    ]).toEqual([201, 403])
  })

  test('user injection: middleware signs the caller in and stamps the record', async () => {
    const sessions = new Map([['token', { userId: 'u7', permissions: ['books:create'] }]])
    const api = await shelf(backend, {
      middlewares: ctx => void (ctx.auth = sessions.get(ctx.request.headers.get('x-token'))),
      book: {
        readOnly: ['ownerId'],
        auth: { operations: { create: { permissions: ['books:create'] } } },
        middlewares: {
          only: ['create'],
          handler: ({ action, auth }) => action.mergeParams({ values: { ownerId: auth?.userId } }),
        },
      },
    })
    expect((await api.post('/books', { title: 'T' }, { 'x-token': 'stale' })).status).toBe(401)
    expect((await api.post('/books', { title: 'T', ownerId: 'u1' }, { 'x-token': 'token' })).body.ownerId).toBe('u7')
  })
})

test.each(stores)(
  'a limit for each user holds for requests at once, if the hook writes the user first, on $name',
  async (backend) => {
    async function limit({ db }) {
      await db.update('Author', 'a1', { name: 'Herbert' })
      if (await db.count('Book') >= 6) throw new ForbiddenError()
    }
    const api = await shelf(backend, { book: { hooks: { beforeCreate: limit } } })
    await Promise.all(Array.from({ length: 8 }, () => api.post('/books', { title: 'T' })))
    expect(await api.db.count('Book')).toBe(6)
  },
)
