import { branch, Middleware } from '@muffe/hydro/core'
import { describe, expect, test } from 'vitest'
import { onSqlite } from '../access/backends.js'

const mark = name => (ctx, next) => {
  ;(ctx.state.marks ??= []).push(name)
  return next()
}
const marks = { handler: ({ state }) => state.marks ?? [] }
const start = middlewares =>
  onSqlite.start({ resources: [{ name: 'Session', middlewares, customOperations: { open: marks, close: marks } }] })

describe('Middleware', () => {
  test.each([
    ['itself', middleware => middleware],
    ['its handler', middleware => middleware.getHandler()],
  ])('can be extended and cut back after %s is in use', async (_, asOption) => {
    const middleware = new Middleware(mark('base'))
    const api = await start(asOption(middleware))
    const [first, second] = [mark('first'), ctx => ctx.state.marks.push('second')]
    middleware.use(first).use(second)
    expect((await api.post('/sessions/open')).body).toEqual(['base', 'first', 'second'])
    middleware.disuse(first).disuse(mark('never added'))
    expect((await api.post('/sessions/open')).body).toEqual(['base', 'second'])
  })

  test('runs for the operations that it names', async () => {
    const api = await start([
      new Middleware({ only: ['open'], handler: mark('only') }),
      new Middleware({ except: ['open'], handler: mark('except') }),
    ])
    expect([(await api.post('/sessions/open')).body, (await api.post('/sessions/close')).body]).toEqual([
      ['only'],
      ['except'],
    ])
  })

  test.each([
    [{}, [true, true]],
    [{ only: ['create'] }, [true, false]],
    [{ except: ['create'] }, [false, true]],
    [{ only: ['destroy'] }, [false, true]],
    [{ only: ['create'], except: ['create'] }, [true, false]],
  ])('with %j tells which it runs for', (choice, expected) => {
    const middleware = new Middleware({ ...choice, handler() {} })
    expect([middleware.canAccess('create'), middleware.canAccess('delete')]).toEqual(expected)
  })
})

describe('branch', () => {
  const handlers = { password: mark('password'), code: ctx => void (ctx.state.marks = ['code']) }
  const keyOf = ctx => ctx.action.params.by

  test('picks a handler by a parameter', async () => {
    const api = await start(branch(handlers, keyOf))
    expect((await api.post('/sessions/open?by=password')).body).toEqual(['password'])
    expect((await api.post('/sessions/open?by=code')).body).toEqual(['code'])
  })

  test.each(['', 'by=', 'by=other', 'by=constructor', 'by=__proto__', 'by[a]=1', 'by[toString]=1'])(
    'is a 404 for "?%s"',
    async (query) => {
      expect((await (await start(branch(handlers, keyOf))).post(`/sessions/open?${query}`)).status).toBe(404)
    },
  )

  test('takes handlers for no key, and for a key that it lacks', async () => {
    const api = await start(branch(handlers, keyOf, { keyNotFound: mark('no key'), handlerNotSet: mark('no handler') }))
    expect((await api.post('/sessions/open')).body).toEqual(['no key'])
    expect((await api.post('/sessions/open?by=other')).body).toEqual(['no handler'])
  })
})

test('a middleware that sets ctx.input is told that it would have no effect', async () => {
  const api = await start(ctx => void (ctx.input = {}))
  await expect(api.hydro.execute({ resource: 'Session', action: 'open' })).rejects.toThrow('mergeParams({ values })')
})
