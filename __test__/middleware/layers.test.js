import { ForbiddenError, HydroError } from '@muffe/hydro/core'
import { describe, expect, test, vi } from 'vitest'
import { ids, logged, onSqlite, stored } from '../access/backends.js'
import { own, records, shelf } from '../access/shelf.js'

const open = { default: 'public' }
const around = (middlewares, more) => shelf(onSqlite, { book: { auth: open, middlewares, ...more } })

function tracer() {
  const trace = []
  const layer = name => async (_, next) => {
    trace.push(`${name}>`)
    await next()
    trace.push(`<${name}`)
  }
  return { trace, layer }
}

test('the app\'s, the resource\'s and the operation\'s run as an onion, whichever was added first', async () => {
  const { trace, layer } = tracer()
  const lend = { middlewares: layer('operation'), handler: () => void trace.push('work') }
  const api = await shelf(onSqlite, {
    middlewares: layer('app'),
    book: { auth: open, middlewares: [layer('first'), { handler: layer('second') }], customOperations: { lend } },
  })
  api.hydro.use(layer('used'))
  await api.post('/books/lend')
  expect(trace.join(' ')).toBe('app> used> first> second> operation> work <operation <second <first <used <app')
})

test('a write goes through each stage in order', async () => {
  const trace = []
  const note = (name, answer) => () => trace.push(name) && answer
  const hooks = Object.fromEntries(
    ['beforeUpdate', 'afterUpdate', 'afterCommit', 'afterRead'].map(name => [name, note(name)]),
  )
  const api = await shelf(onSqlite, {
    auth: { provider: note('identify', null) },
    book: {
      middlewares: (_, next) => trace.push('middleware') && next().then(note('answer')),
      auth: { scope: note('scope', true), operations: { update: note('rule', true) } },
      hooks,
    },
  })
  await api.patch('/books/1', { title: 'T' })
  expect(trace.join(' ')).toBe('identify middleware scope rule beforeUpdate afterUpdate afterCommit afterRead answer')
})

describe('only and except', () => {
  test('count a change of links as an update, so that a guard on writes holds for it', async () => {
    const handler = () => Promise.reject(new ForbiddenError())
    const api = await shelf(onSqlite, { middlewares: { only: ['update'], handler }, tag: {} })
    expect([(await api.put('/books/1/tags', [])).status, (await api.put('/books/1/tags/t1')).status]).toEqual([
      403,
      403,
    ])
  })

  test.each([
    [{ only: ['create', 'lend'] }, ['create', 'lend']],
    [{ only: ['destroy'] }, ['delete']],
    [{ except: ['list', 'get', 'delete'] }, ['create', 'update', 'lend']],
    [{ only: ['get'], except: ['get'] }, ['get']],
  ])('%j runs for %j', async (choice, expected) => {
    const seen = []
    const handler = ctx => seen.push(ctx.operation)
    const api = await around({ ...choice, handler }, { customOperations: { lend: { handler() {} } } })
    await api.get('/books')
    await api.get('/books/1')
    await api.post('/books', { title: 'T' })
    await api.patch('/books/1', {})
    await api.delete('/books/1')
    await api.post('/books/lend')
    expect(seen).toEqual(expected)
  })

  test.each([
    [{ only: ['craete'], handler() {} }, /"craete".*"create"/s],
    [{ except: ['lst'], handler() {} }, /"lst"/],
    [{ onyl: ['list'], handler() {} }, /"only"/],
    [{ only: ['list'] }, /handler/],
    ['text', /middlewares/],
  ])('with a mistake stop start-up: %j', async (middleware, message) => {
    await expect(around([middleware])).rejects.toThrow(message)
    await expect(shelf(onSqlite, { middlewares: [middleware] })).rejects.toThrow(message)
  })
})

describe('a middleware', () => {
  test('of one parameter is awaited, and goes on', async () => {
    const api = await around(
      async (ctx) => {
        ctx.state.title = await Promise.resolve('from state')
      },
      { hooks: { beforeCreate: ({ input, state }) => void (input.title = state.title) } },
    )
    expect((await api.post('/books', { title: 'T' })).body.title).toBe('from state')
  })

  test.each([[(_ctx, _next) => {}], [() => {}]])(
    'that doesn\'t call next is a 404, and nothing is written',
    async (stop) => {
      const api = await around(stop)
      expect((await api.delete('/books/1')).status).toBe(404)
      expect(await stored(api, 'Book')).toEqual(records.Book)
    },
  )

  test('may answer by itself, with a value or a Response', async () => {
    const api = await around((ctx, _next) => {
      ctx.result = ctx.operation === 'get' ? new Response('tea', { status: 418 }) : { queued: true }
    })
    expect(await api.get('/books/1')).toMatchObject({ status: 418, text: 'tea' })
    expect(await api.post('/books', { title: 'T' })).toMatchObject({ status: 200, body: { queued: true } })
    expect(await api.db.count('Book')).toBe(4)
  })

  test('may change the result after next', async () => {
    const api = await around(async (ctx, next) => {
      await next()
      if (ctx.operation === 'list') ctx.result.items.reverse()
      else ctx.result = { data: ctx.result }
    })
    const list = await api.get('/books')
    expect([ids(list), list.headers['x-total-count']]).toEqual([['4', '3', '2', '1'], '4'])
    expect(await api.post('/books', { id: '5', title: 'T' })).toMatchObject({
      status: 201,
      headers: { location: '/api/books/5' },
      body: { data: { id: '5' } },
    })
  })

  test('that throws refuses, and tells only what was meant for the caller', async () => {
    const log = logged()
    const api = await around(({ operation }) => {
      throw operation === 'list' ? new HydroError(429, 'Too Many Requests') : new Error('hunter2')
    })
    const [list, get] = [await api.get('/books'), await api.get('/books/1')]
    expect([list.status, get.status, get.text.includes('hunter2'), log().length]).toEqual([429, 500, false, 1])
  })

  test('sees the errors of what it wraps, and may answer in their place', async () => {
    const api = await around(async (ctx, next) => {
      await next().catch((error) => {
        if (error.status === 404) ctx.result = { fallback: true }
      })
    })
    expect((await api.get('/books/none')).body).toEqual({ fallback: true })
    expect((await api.post('/books', {})).status).toBe(422)
  })

  test('that forgets to await next still answers after the work, or with its error', async () => {
    const api = await around((_, next) => void next())
    expect([(await api.post('/books', { title: 'T' })).status, (await api.post('/books', {})).status]).toEqual([
      201,
      422,
    ])
  })

  test('that calls next twice does the work once', async () => {
    const log = logged()
    const api = await around((_, next) => next().then(next))
    expect((await api.post('/books', { title: 'T' })).status).toBe(500)
    expect([await api.db.count('Book'), log()]).toEqual([5, [expect.stringContaining('twice')]])
  })

  test('runs before the rules, so it may sign the caller in, or out', async () => {
    const middlewares = (ctx) => {
      const key = ctx.request.headers.get('x-key')
      ctx.auth = key ? { userId: key } : null
    }
    const api = await around(middlewares, { auth: { default: 'authenticated', scope: own } })
    expect(ids(await api.get('/books', undefined, { 'x-key': 'u1' }))).toEqual(['1'])
    expect((await api.as('u1').get('/books')).status).toBe(401)
  })

  test('that loads the record for one caller doesn\'t pass it to the next', async () => {
    const seen = []
    const api = await around(
      async (ctx) => {
        seen.push((await ctx.loadEntity())?.title)
        ctx.auth = { userId: 'u2' }
      },
      { auth: { scope: own } },
    )
    expect([(await api.as('u1').get('/books/1')).status, (await api.as('u1').get('/books/2')).status]).toEqual([
      404,
      200,
    ])
    expect(seen).toEqual(['Dune', undefined])
  })

  test('has a state of its own for each request', async () => {
    const counts = []
    const api = await around(({ state }) => counts.push(state.count = (state.count ?? 0) + 1))
    await Promise.all([api.get('/books'), api.get('/books')])
    expect(counts).toEqual([1, 1])
  })

  test('leaves a broken body for after the rules', async () => {
    const api = await around(ctx => ctx.action.mergeParams({ values: { title: 'T' } }), {
      auth: { default: 'authenticated' },
    })
    const send = async headers =>
      (await api.hydro.fetch(new Request('http://localhost/api/books', { method: 'POST', body: '{broken', headers })))
        .status
    expect([await send({}), await send({ 'x-user': 'u1' })]).toEqual([401, 400])
  })
})

describe('and other resources', () => {
  test('it runs for the addressed resource only', async () => {
    const spy = vi.fn()
    const api = await around(ctx => spy(ctx.operation))
    await api.get('/authors?include=books')
    await api.post('/authors', { name: 'N', books: [{ title: 'T' }] })
    await api.db.list('Book')
    expect(spy).not.toHaveBeenCalled()
  })

  test('so a target that has middleware and no auth stops start-up', async () => {
    await expect(around((_) => {}, { auth: undefined })).rejects.toThrow(/Book.*can't guard.*"books" of Author/s)
  })

  test('on a related route the parent\'s runs too, with its own context', async () => {
    const seen = []
    const note = layer => ctx => seen.push([layer, ctx.resource, ctx.operation, ctx.params.id].join(' ').trim())
    const api = await shelf(onSqlite, {
      middlewares: note('app'),
      author: { auth: open, middlewares: note('parent') },
      book: { auth: open, middlewares: note('target') },
    })
    await api.get('/authors/a1/books/1')
    await api.post('/authors/a1/books', { title: 'T' })
    expect(seen).toEqual([
      'app Book get 1',
      'parent Author get a1',
      'target Book get 1',
      'app Book create',
      'parent Author update a1',
      'target Book create',
    ])
  })

  test('the parent\'s may refuse a related route, or narrow the parents', async () => {
    const middlewares = (ctx) => {
      if (!ctx.auth) throw new ForbiddenError()
      ctx.action.mergeParams({ filter: own(ctx) })
    }
    const api = await shelf(onSqlite, { author: { auth: open, middlewares } })
    const answers = await Promise.all([null, 'u2', 'u1'].map(user => api.as(user).get('/authors/a1/books')))
    expect(answers.map(({ status }) => status)).toEqual([403, 404, 200])
  })
})
