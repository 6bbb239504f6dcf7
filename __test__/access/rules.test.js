import { ForbiddenError } from '@muffe/hydro/core'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { headerAuth } from '../support/api.js'
import { backends, logged, onSqlite, stored, stores } from './backends.js'
import { isOwner, records, shelf } from './shelf.js'

async function statuses(api, users, send) {
  const all = []
  for (const user of users) all.push((await send(api.as(user))).status)
  return all
}

const listBooks = api => api.get('/books')

describe('an access value', () => {
  const provider = (request) => {
    const auth = headerAuth(request)
    return auth && { ...auth, permissions: auth.roles.filter(role => role.includes('.')) }
  }
  const policies = { isFirst: ({ auth }) => auth?.userId === 'u1', always: () => true }
  const callers = [null, 'u1', 'u2:editor,books.read', 'u3:admin,books.read,books.write']
  const sends = {
    list: listBooks,
    get: api => api.get('/books/1'),
    create: api => api.post('/books', { title: 'T' }),
    update: api => api.patch('/books/1', { title: 'T' }),
    delete: async api => api.delete(`/books/${(await api.db.create('Book', { title: 'T' })).id}`),
    lend: api => api.post('/books/lend'),
  }

  test.each([
    ['public', ['ok', 'ok', 'ok', 'ok']],
    ['authenticated', [401, 'ok', 'ok', 'ok']],
    ['deny', [403, 403, 403, 403]],
    [{ roles: ['editor', 'admin'] }, [401, 403, 'ok', 'ok']],
    [{ permissions: ['books.read', 'books.write'] }, [401, 403, 403, 'ok']],
    [{ roles: ['editor'], permissions: ['books.read'] }, [401, 403, 'ok', 403]],
    [{ policy: 'isFirst' }, [401, 'ok', 403, 403]],
    [{ policy: 'always' }, [401, 'ok', 'ok', 'ok']],
    [{ policy: 'always', allowAnonymous: true }, ['ok', 'ok', 'ok', 'ok']],
    [{ policy: 'isFirst', allowAnonymous: true }, [401, 'ok', 403, 403]],
    [{ policy: 'always', roles: ['admin'] }, [401, 403, 403, 'ok']],
    [() => true, ['ok', 'ok', 'ok', 'ok']],
    [async ({ auth }) => auth?.userId === 'u2', [401, 403, 'ok', 403]],
  ])('%o decides each operation, and no other', async (rule, expected) => {
    for (const operation of ['list', 'get', 'create', 'update', 'delete', 'lend']) {
      const api = await shelf(onSqlite, {
        auth: { provider, policies },
        book: { auth: { operations: { [operation]: rule } }, customOperations: { lend: { handler() {} } } },
      })
      const answers = await statuses(api, callers, sends[operation])
      expect(answers.map(status => status < 300 ? 'ok' : status), operation).toEqual(expected)
      expect((await sends[operation === 'list' ? 'lend' : 'list'](api)).status).toBeLessThan(300)
    }
  })

  test.each([[1], ['true'], [{}], [undefined], [null]])('refuses when its function gives %j', async (answer) => {
    const api = await shelf(onSqlite, { book: { auth: { default: () => answer } } })
    expect(await statuses(api, [null, 'u1'], listBooks)).toEqual([401, 403])
  })

  test('of an operation wins over the resource\'s, which wins over the app\'s', async () => {
    const api = await shelf(onSqlite, {
      auth: { defaultAccess: 'deny' },
      book: { auth: { default: 'authenticated', operations: { list: 'public' } } },
    })
    const answers = await Promise.all(['/books', '/books/1', '/authors'].map(url => api.get(url)))
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 403])
  })

  test('holds for HEAD, and is answered as a problem', async () => {
    const api = await shelf(onSqlite, { book: { auth: { default: 'authenticated' } } })
    expect((await api.head('/books')).status).toBe(401)
    expect(await api.get('/books')).toMatchObject({
      headers: { 'content-type': 'application/problem+json' },
      body: { status: 401, instance: '/api/books' },
    })
  })

  test.each([
    [{ default: 'pubic' }, /public/],
    [{ default: true }, /auth\.default/],
    [{ default: {} }, /roles/],
    [{ default: { roles: [] } }, /empty/],
    [{ default: { role: ['a'] } }, /roles/],
    [{ default: { policy: 'nope' } }, /nope/],
    [{ default: { roles: ['a'], allowAnonymous: true } }, /anonymous/],
    [{ operations: { updat: 'deny' } }, /update/],
    [{ fields: { nte: { read: 'deny' } } }, /note/],
    [{ scope: { ownerId: 'u1' } }, /function/],
  ])('with a mistake stops start-up: %j', async (auth, message) => {
    await expect(shelf(onSqlite, { book: { auth } })).rejects.toThrow(message)
  })
})

describe('defaultAccess', () => {
  afterEach(() => vi.unstubAllEnvs())

  test.each([
    ['development', { development: 'public', production: 'authenticated' }, 200],
    ['production', { development: 'public', production: 'authenticated' }, 401],
    ['test', { development: 'public', production: 'authenticated' }, 401],
    ['staging', { development: 'public' }, 403],
    [undefined, { development: 'public' }, 403],
    ['development', { production: 'public' }, 403],
    ['development', undefined, 403],
    ['production', 'public', 200],
    ['production', { roles: ['admin'] }, 401],
    ['production', () => true, 200],
  ])('in %s, set to %j, gives %i', async (environment, defaultAccess, status) => {
    vi.stubEnv('NODE_ENV', environment)
    expect((await listBooks(await shelf(onSqlite, { auth: { enabled: true, defaultAccess } }))).status).toBe(status)
  })

  test('is deny as soon as there is a provider', async () => {
    const api = await shelf(onSqlite, { auth: { defaultAccess: undefined } })
    expect(await statuses(api, [null, 'u1'], listBooks)).toEqual([403, 403])
  })

  test('and the provider are off without "enabled", while a resource\'s rules hold', async () => {
    const api = await shelf(onSqlite, {
      auth: { enabled: false, defaultAccess: 'deny' },
      book: { auth: { default: 'authenticated' } },
    })
    expect((await api.get('/authors')).status).toBe(200)
    expect(await statuses(api, [null, 'u1'], listBooks)).toEqual([401, 401])
  })
})

describe('a function as the provider', () => {
  const whoami = { whoami: { method: 'GET', handler: ({ auth }) => ({ auth }) } }
  const start = provider =>
    shelf(onSqlite, {
      auth: { provider },
      book: { customOperations: whoami, auth: { operations: { list: 'authenticated', get: { roles: ['admin'] } } } },
    })

  test('is given the request once, and its answer is ctx.auth', async () => {
    const auth = { userId: 0, roles: ['a'], permissions: ['p'], session: { team: 7 } }
    const provider = vi.fn(async () => auth)
    const api = await start(provider)
    expect((await api.get('/books/whoami?x=1', undefined, { authorization: 'Bearer t' })).body).toEqual({ auth })
    const [[request], ...more] = provider.mock.calls
    expect([request.method, request.url, request.headers.get('authorization'), more]).toEqual([
      'GET',
      '/api/books/whoami?x=1',
      'Bearer t',
      [],
    ])
    expect((await listBooks(api)).status).toBe(200)
  })

  test.each([[null], [undefined], [false], [{}], [{ userId: '' }], [{ roles: ['admin'] }]])(
    'signs nobody in with %j',
    async (answer) => {
      const api = await start(() => answer)
      expect((await api.get('/books/whoami')).body).toEqual({ auth: null })
      expect([(await listBooks(api)).status, (await api.get('/books/1')).status]).toEqual([401, 401])
    },
  )

  test('gives no role by a part of its name', async () => {
    expect((await (await start(() => ({ userId: 1, roles: 'not-admin' }))).get('/books/1')).status).toBe(403)
  })

  test('that throws lets nobody in', async () => {
    const log = logged()
    const api = await start(() => Promise.reject(new Error('the key is hunter2')))
    const { status, text } = await api.get('/books/whoami')
    expect([status, text.includes('hunter2'), log().length]).toEqual([500, false, 1])
  })
})

describe.each(backends)('on $name', (backend) => {
  const policies = { ownsResource: ({ auth, entity }) => auth?.userId === entity?.ownerId }
  const owned = { policy: 'ownsResource', needsEntity: true }
  const guarded = (operations, more) =>
    shelf(backend, { auth: { policies }, book: { auth: { operations } }, ...more })

  test('an anonymous caller doesn\'t own a record that has no owner', async () => {
    const api = await guarded({ update: owned })
    expect(await statuses(api, [null, 'u1'], api => api.patch('/books/4', { title: 'T' }))).toEqual([401, 403])
    expect(await stored(api, 'Book')).toEqual(records.Book)
  })

  test('a policy sees the whole record, whatever "fields" asks for', async () => {
    const api = await guarded({ get: owned, update: owned, delete: { policy: 'ownsResource' } })
    expect((await api.as('u1').get('/books/1?fields=title')).body).toEqual({ title: 'Dune' })
    expect((await api.as('u1').patch('/books/1?fields=title', { title: 'T' })).body).toEqual({ title: 'T' })
    expect(await statuses(api, [null, 'u2'], api => api.get('/books/1?fields=title'))).toEqual([401, 403])
    expect([(await api.as('u2').delete('/books/1')).status, (await api.as('u1').delete('/books/1')).status]).toEqual([
      403,
      204,
    ])
  })

  test('a policy that throws is a 500, and one that resolves to false a 403', async () => {
    const log = logged()
    const api = await guarded({
      update: () => {
        throw new Error('broken')
      },
      delete: async () => false,
      create: () => Promise.reject(new ForbiddenError('Not today')),
    })
    expect((await api.as('u1').patch('/books/1', { title: 'T' })).status).toBe(500)
    expect((await api.as('u1').delete('/books/1')).status).toBe(403)
    expect((await api.as('u1').post('/books', { title: 'T' })).body).toMatchObject({
      status: 403,
      detail: 'Not today',
    })
    expect(log()).toEqual([expect.stringContaining('broken')])
    expect(await stored(api, 'Book')).toEqual(records.Book)
  })

  test('a function sees the validated input and the stored record', async () => {
    const seen = []
    const api = await guarded({ update: ({ input, entity }) => seen.push({ input: { ...input }, entity }) > 0 })
    await api.patch('/books/1', { title: 'T', unknown: 1 })
    expect(seen).toEqual([{ input: { title: 'T' }, entity: records.Book[0] }])
  })

  test('roles come first, then the record, then the body, then the policy', async () => {
    const api = await guarded({ update: { roles: ['editor'], ...owned } })
    const status = async (user, id, title) => (await api.as(user).patch(`/books/${id}`, { title })).status
    expect([
      await status('u2', 'none', ''),
      await status('u2:editor', 'none', ''),
      await status('u2:editor', '1', ''),
      await status('u2:editor', '1', 'T'),
      await status('u1:editor', '1', 'T'),
    ]).toEqual([403, 404, 422, 403, 200])
  })

  test('a permitted write answers with its record, whatever the rule of get', async () => {
    const api = await guarded({ get: 'deny', list: 'deny' })
    expect((await api.post('/books', { title: 'T' })).body).toMatchObject({ title: 'T' })
    expect((await api.patch('/books/1', { title: 'T' })).body).toEqual({ ...records.Book[0], title: 'T' })
  })

  test('a nested create obeys the rule of what it creates', async () => {
    const api = await guarded({ create: { roles: ['editor'] } })
    const send = api => api.post('/authors', { name: 'N', books: [{ title: 'T' }] })
    expect(await statuses(api, [null, 'u1'], send)).toEqual([401, 403])
    expect([await stored(api, 'Author'), await stored(api, 'Book')]).toEqual([records.Author, records.Book])
    expect((await send(api.as('u1:editor'))).status).toBe(201)
  })

  test('a link obeys the update rule of the record that holds the key', async () => {
    const api = await guarded({ update: isOwner })
    const second = api.as('u2')
    expect((await second.post('/authors', { name: 'N', books: ['/books/1'] })).status).toBe(403)
    expect((await second.patch('/authors/a1', { books: ['3'] })).status).toBe(403)
    expect((await second.patch('/authors/a1', { books: [{ id: '1', title: 'T' }, '3'] })).status).toBe(403)
    expect([await stored(api, 'Author'), await stored(api, 'Book')]).toEqual([records.Author, records.Book])
    expect((await second.patch('/authors/a1', { books: ['1'] })).status).toBe(200)
    expect((await api.db.get('Book', '3')).authorId ?? null).toBeNull()
  })

  test('a reference to a record that the caller can\'t read is as one to a missing record', async () => {
    const api = (await guarded({}, { author: { auth: { operations: { get: isOwner } } } })).as('u1')
    for (const key of ['author', 'authorId']) {
      const missing = await api.post('/books', { title: 'T', [key]: 'none' })
      expect(missing.paths).toEqual([`/${key}`])
      expect((await api.post('/books', { title: 'T', [key]: 'a2' })).text).toBe(missing.text)
    }
  })

  test('a to-one is read under the rule of get, and a to-many under that of list', async () => {
    const auth = { operations: { get: { roles: ['getter'] }, list: { roles: ['lister'] } } }
    const callers = [null, 'u1:getter', 'u1:lister']
    const authors = await shelf(backend, { author: { auth } })
    for (const url of [
      '/books?include=author',
      '/books/1?include=author',
      '/books/1/author',
      '/books/4?include=author',
    ]) {
      expect(await statuses(authors, callers, api => api.get(url)), url).toEqual([401, 200, 403])
    }
    const books = await shelf(backend, { book: { auth } })
    for (const url of ['/authors?include=books', '/authors/a1/books']) {
      expect(await statuses(books, callers, api => api.get(url)), url).toEqual([401, 403, 200])
    }
  })

  test('an included record that its rule refuses fails the request, and undoes a write', async () => {
    const api = (await shelf(backend, { author: { auth: { operations: { get: isOwner } } } })).as('u1')
    expect((await api.get('/books/1?include=author')).status).toBe(200)
    expect((await api.get('/books?include=author')).status).toBe(403)
    if (stores.includes(backend)) {
      expect((await api.patch('/books/2?include=author', { title: 'T' })).status).toBe(403)
      expect(await stored(api, 'Book')).toEqual(records.Book)
    }
  })

  test('a related route obeys the parent: get to read, update to change links', async () => {
    const api = await shelf(backend, {
      author: { auth: { operations: { get: isOwner, update: { roles: ['editor'] } } } },
    })
    expect(await statuses(api, [null, 'u2', 'u1'], api => api.get('/authors/a1/books'))).toEqual([401, 403, 200])
    expect(await statuses(api, ['u2', 'u1'], api => api.patch('/authors/a1/books/1', {}))).toEqual([403, 200])
    expect(await statuses(api, ['u1', 'u1:editor'], api => api.post('/authors/a1/books', { title: 'T' }))).toEqual([
      403,
      201,
    ])
  })
})

describe.each(stores)('through a relationship on $name', (backend) => {
  const paths = { filters: ['author.name'], sortable: ['author.name'] }
  const urls = ['/books?author.name=Herbert', '/books?sort=author.name']

  test('a filter or a sort obeys the rule of what it reads', async () => {
    const api = await shelf(backend, {
      book: paths,
      author: { auth: { operations: { get: { roles: ['editor'] } } } },
    })
    for (const url of urls) {
      expect(await statuses(api, [null, 'u1', 'u1:editor'], api => api.get(url))).toEqual([401, 403, 200])
    }
  })

  test('a rule that looks at the record refuses a filter or a sort', async () => {
    const get = ctx => ctx.auth.roles.includes('admin') || isOwner(ctx)
    const api = await shelf(backend, { book: paths, author: { auth: { operations: { get } } } })
    for (const url of urls) expect(await statuses(api, ['u1', 'u1:admin'], api => api.get(url))).toEqual([403, 200])
  })

  test('the links of a many-to-many obey the update rule of the parent', async () => {
    const api = await shelf(backend, { book: { auth: { operations: { update: isOwner } } }, tag: {} })
    for (const send of [
      api => api.put('/books/1/tags', ['t1']),
      api => api.put('/books/1/tags/t2'),
      api => api.delete('/books/1/tags/t1'),
    ]) {
      expect(await statuses(api, [null, 'u2', 'u1'], send)).toEqual([401, 403, 204])
    }
    expect((await api.get('/books/1/tags')).body).toEqual([records.Tag[1]])
  })
})

test('OpenAPI marks what needs a sign-in, and lists no hidden field in an answer', async () => {
  const api = await shelf(onSqlite, {
    author: { hidden: ['email'], auth: { default: 'authenticated', operations: { list: 'public' } } },
  })
  const { body: spec } = await api.get('/_openapi.json')
  const { get, post } = Object.entries(spec.paths).find(([path]) => path.endsWith('/authors'))[1]
  expect([get.security ?? [], Object.keys(get.responses)]).toEqual([[], expect.not.arrayContaining(['401'])])
  expect([post.security.length > 0, Object.keys(post.responses)]).toEqual([true, expect.arrayContaining(['401'])])

  const keysBelow = (value, seen = new Set()) => {
    if (typeof value !== 'object' || value === null || seen.has(value)) return []
    const target = value.$ref
      ?.split('/')
      .slice(1)
      .reduce((at, key) => at[key], spec)
    return [
      ...Object.keys(value),
      ...[target, ...Object.values(value)].flatMap(inner => keysBelow(inner, seen.add(value))),
    ]
  }
  const answers = Object.values(spec.paths).flatMap(path => Object.values(path).map(({ responses }) => responses))
  expect(keysBelow(answers)).toContain('ownerId')
  expect(keysBelow(answers)).not.toContain('email')
  expect(keysBelow(post.requestBody)).toContain('email')
})
