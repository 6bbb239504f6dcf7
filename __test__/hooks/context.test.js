// What the app's functions get as `ctx`.
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { backends, onSqlite } from '../access/backends.js'

const MEMBERS = ['action', 'api', 'auth', 'db', 'entity', 'input', 'loadEntity', 'operation', 'params', 'query', 'request', 'resource', 'result', 'state']
const Note = { name: 'Note', schema: z.object({ id: z.string().optional(), text: z.string() }) }
const notes = { Note: [{ id: '1', text: 'one' }, { id: '2', text: 'two' }] }

describe.each(backends)('on $name', ({ start }) => {
  test('it has the documented members and no others, also when spread', async () => {
    const copies = []
    const keep = ctx => copies.push({ ...ctx }) > 0
    const resource = {
      ...Note,
      middlewares: keep,
      auth: { default: keep, scope: keep },
      hooks: { beforeRead: keep, afterRead: keep, beforeUpdate: keep, afterCommit: keep },
    }
    const api = (await start({ resources: [resource] }, notes)).as('u1')
    await api.get('/notes/1')
    await api.patch('/notes/1', { text: 'new' })

    expect(copies.length).toBeGreaterThan(8)
    for (const copy of copies) {
      expect(Reflect.ownKeys(copy).sort()).toEqual(MEMBERS)
      expect(copy.auth.userId).toBe('u1')
      expect(await copy.db.count('Note')).toBe(2)
    }
  })

  test.each(['id', 'target', 'visit', 'plan', 'criteria', 'done'])('assigning ctx.%s changes nothing', async (key) => {
    const api = await start({ resources: [{ ...Note, middlewares: ctx => void (ctx[key] = '2') }] }, notes)
    expect((await api.get('/notes/1')).body).toEqual({ id: '1', text: 'one' })
  })

  test('a property that a middleware adds reaches the hooks', async () => {
    const resource = {
      ...Note,
      middlewares: ctx => void (ctx.tenant = 'a'),
      hooks: { afterRead: ctx => void (ctx.result.tenant = ctx.tenant) },
    }
    const api = await start({ resources: [resource] }, notes)
    expect((await api.get('/notes/1')).body.tenant).toBe('a')
  })
})

describe('middleware on a related route', () => {
  const start = middlewares => onSqlite.start({
    resources: [
      { ...Note, schema: Note.schema.extend({ userId: z.string() }), middlewares, auth: { default: 'public' } },
      {
        name: 'User',
        schema: z.object({ id: z.string() }),
        relationships: { notes: { kind: 'hasMany', target: 'Note', foreignKey: 'userId', targetKey: 'text' } },
      },
    ],
  }, { User: [{ id: 'u' }], Note: notes.Note.map(note => ({ ...note, userId: 'u' })) })

  test('may load a record that the URL names by another key', async () => {
    const seen = vi.fn()
    const api = await start(async ctx => void seen((await ctx.loadEntity()).id))
    expect(await api.get('/users/u/notes/two')).toMatchObject({ status: 200, body: { id: '2' } })
    expect(seen).toHaveBeenCalledWith('2')
  })

  test('may replace the key', async () => {
    const api = await start(ctx => ctx.action.mergeParams({ filterByTk: 'one' }, { filterByTk: 'overwrite' }))
    expect((await api.get('/users/u/notes/two')).body.id).toBe('1')
  })
})
