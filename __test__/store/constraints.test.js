import { defineResource } from '@muffe/hydro/core'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { databases } from '../support/databases.js'
import { start } from './app.js'

function library(onDelete) {
  return [
    defineResource({
      name: 'Author',
      schema: z.object({ id: z.string(), email: z.string(), born: z.iso.datetime({ offset: true }) }).partial(),
      columns: { email: 'mail_address' },
      unique: ['email', 'born'],
      relationships: { profile: { kind: 'hasOne', target: 'Profile', foreignKey: 'authorId' } },
    }),
    defineResource({ name: 'Profile', schema: z.object({ id: z.int(), authorId: z.string() }) }),
    defineResource({
      name: 'Book',
      schema: z.object({ id: z.int(), title: z.string(), authorId: z.string().optional() }),
      unique: [['title', 'authorId']],
      relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', onDelete } },
    }),
  ]
}

describe.each(databases)('constraints on $name', (database) => {
  async function open(onDelete) {
    const app = await start(await database.create(), library(onDelete))
    await app.seed('Author', [{ id: 'a1', email: 'u@example.com', born: '1929-10-21T02:00:00+02:00' }, { id: 'a2' }, { id: 'a3' }])
    await app.seed('Book', [{ title: 'Earthsea', authorId: 'a1' }])
    await app.seed('Profile', [{ authorId: 'a2' }])
    return app
  }
  const everything = app => Promise.all(['/authors', '/books', '/profiles'].map(async path => (await app.get(path)).body))

  test.each([
    ['post', '/authors', { id: 'a1' }, 'Another Author has the same "id"'],
    ['post', '/books', { id: 1, title: 'Other' }, 'Another Book has the same "id"'],
    ['post', '/authors', { email: 'u@example.com' }, 'Another Author has the same "email"'],
    ['patch', '/authors/a2', { email: 'u@example.com' }, 'Another Author has the same "email"'],
    ['post', '/authors', { born: '1929-10-21T00:00:00Z' }, 'Another Author has the same "born"'],
    ['post', '/books', { title: 'Earthsea', authorId: 'a1' }, 'Another Book has the same "title" and "authorId"'],
    ['post', '/profiles', { authorId: 'a2' }, 'Another Profile has the same "authorId"'],
    ['delete', '/authors/a1', undefined, 'Other records still refer to this Author'],
    ['delete', '/authors/a2', undefined, 'Other records still refer to this Author'],
  ])('%s %s %j is a 409 that changes nothing', async (method, path, body, detail) => {
    const app = await open()
    const before = await everything(app)
    const answer = await app[method](path, body)
    expect(answer).toMatchObject({ status: 409, body: { detail } })
    expect(JSON.stringify(answer.body)).not.toMatch(/constraint|mail_address|insert|sql/i)
    expect(await everything(app)).toEqual(before)
  })

  test('the database itself refuses a key that leads nowhere', async () => {
    const [author, profile, book] = library()
    const hooks = { beforeCreate: ctx => void (ctx.input.authorId = 'nobody') }
    const app = await start(await database.create(), [author, profile, { ...book, hooks }])
    expect(await app.post('/books', { title: 'Lost' }))
      .toMatchObject({ status: 409, body: { detail: '"authorId" of the Book refers to a record that doesn\'t exist' } })
  })

  test.each([['cascade', []], ['setNull', [{ id: 1, title: 'Earthsea' }]]])('onDelete: %s', async (onDelete, books) => {
    const app = await open(onDelete)
    expect((await app.delete('/authors/a1')).status).toBe(204)
    expect((await app.get('/books')).body).toEqual(books)
  })
})
