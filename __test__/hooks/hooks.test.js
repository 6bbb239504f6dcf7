import { ConflictError, ForbiddenError } from '@muffe/hydro/core'
import { describe, expect, test, vi } from 'vitest'
import { backends, ids, logged, onSqlite, provided, stored, stores } from '../access/backends.js'
import { records, shelf } from '../access/shelf.js'

const WRITES = ['Create', 'Update', 'Delete'].flatMap(name => [`before${name}`, `after${name}`])
const ALL = [...WRITES, 'beforeRead', 'afterRead', 'beforeList', 'afterList', 'afterCommit']
const refuse = () => Promise.reject(new ConflictError('No'))

function tracing(names = ALL, trace = []) {
  const hooks = Object.fromEntries(names.map(name => [name, ctx => void trace.push(`${ctx.resource}.${name}`)]))
  return { hooks, taken: () => trace.splice(0).join(' ') }
}

describe.each(backends)('on $name', (backend) => {
  const hooked = (hooks, more) => shelf(backend, { book: { hooks, ...more } })

  test('each operation runs its own hooks, and db runs none', async () => {
    const { hooks, taken } = tracing()
    const api = await hooked(hooks)
    expect(taken()).toBe('')
    for (const [send, expected] of [
      [() => api.get('/books?status=live'), 'beforeList afterRead afterRead afterList'],
      [() => api.get('/books/1'), 'beforeRead afterRead'],
      [() => api.get('/books/none'), ''],
      [() => api.post('/books', { title: 'T' }), 'beforeCreate afterCreate afterCommit afterRead'],
      [() => api.post('/books', {}), ''],
      [() => api.patch('/books/1', { title: 'T' }), 'beforeUpdate afterUpdate afterCommit afterRead'],
      [() => api.delete('/books/1'), 'beforeDelete afterDelete afterCommit'],
      [() => api.db.list('Book'), ''],
    ]) {
      await send()
      expect(taken().replaceAll('Book.', '')).toBe(expected)
    }
  })

  test('a denied write runs no hook', async () => {
    const { hooks, taken } = tracing()
    const api = await hooked(hooks, { auth: { default: () => false } })
    const answers = [
      await api.post('/books', { title: 'T' }),
      await api.patch('/books/1', {}),
      await api.delete('/books/1'),
    ]
    expect([...answers.map(({ status }) => status), taken()]).toEqual([401, 401, 401, ''])
  })

  test('hooks in an array run in turn, and may change or replace the input', async () => {
    const api = await hooked({
      beforeCreate: [
        async ({ input }) => void (input.title += await Promise.resolve(' 1')),
        ctx => void (ctx.input = { ...ctx.input, title: `${ctx.input.title} 2` }),
      ],
      beforeUpdate: ({ input, entity }) => void (input.note = `was ${entity.title}`),
    })
    expect((await api.post('/books', { title: 'T' })).body.title).toBe('T 1 2')
    expect((await api.patch('/books/1', { title: 'T' })).body).toMatchObject({ title: 'T', note: 'was Dune' })
  })

  test('an after hook sees the record before and after, and changes only the answer', async () => {
    const api = await hooked({
      afterUpdate: ({ entity, result }) => void (result.title = `${entity.title} to ${result.title}`),
    })
    expect((await api.patch('/books/1', { title: 'T' })).body.title).toBe('Dune to T')
    expect((await api.db.get('Book', '1')).title).toBe('T')
  })

  test('a before hook that throws stops the write', async () => {
    const api = await hooked({ beforeCreate: refuse, beforeUpdate: refuse, beforeDelete: refuse })
    const answers = [
      await api.post('/books', { title: 'T' }),
      await api.patch('/books/1', { title: 'T' }),
      await api.delete('/books/1'),
    ]
    expect(answers.map(({ status }) => status)).toEqual([409, 409, 409])
    expect(await stored(api, 'Book')).toEqual(records.Book)
  })

  test('an afterCreate that throws leaves nothing of the tree, and no afterCommit runs', async () => {
    const afterCommit = vi.fn()
    const api = await shelf(backend, {
      author: { hooks: { afterCommit } },
      book: { hooks: { afterCreate: refuse, afterCommit } },
    })
    expect((await api.post('/books', { title: 'T' })).status).toBe(409)
    expect((await api.post('/authors', { name: 'N', books: [{ title: 'T' }] })).status).toBe(409)
    expect([await stored(api, 'Author'), await stored(api, 'Book')]).toEqual([records.Author, records.Book])
    expect(afterCommit).not.toHaveBeenCalled()
  })

  test('nested records and links run the hooks of their own resource', async () => {
    const { hooks, taken } = tracing([...WRITES, 'afterCommit'])
    const api = await shelf(backend, { author: { hooks }, book: { hooks } })
    await api.post('/authors', { name: 'N', books: [{ title: 'T' }, '4'] })
    expect(taken().split(' ').sort()).toEqual([
      'Author.afterCommit',
      'Author.afterCreate',
      'Author.beforeCreate',
      'Book.afterCommit',
      'Book.afterCommit',
      'Book.afterCreate',
      'Book.afterUpdate',
      'Book.beforeCreate',
      'Book.beforeUpdate',
    ])
  })

  test('a beforeDelete that returns false skips the delete and afterDelete', async () => {
    const afterDelete = vi.fn()
    const api = await hooked({ beforeDelete: [() => false, () => undefined], afterDelete })
    expect((await api.delete('/books/1')).status).toBe(204)
    expect([await api.db.count('Book'), afterDelete.mock.calls]).toEqual([4, []])
  })

  test('afterRead runs for every record that is sent, on a copy, before fields narrow it', async () => {
    const api = await hooked(
      { afterRead: ({ result }) => void (result.title = `${result.title} (${result.status})`) },
      { customOperations: { show: { loadEntity: true, handler: ({ entity }) => entity } } },
    )
    for (const answer of [
      await api.get('/books?fields=title'),
      await api.get('/books/1?fields=title'),
      await api.get('/authors/a1?include=books'),
      await api.get('/authors/a1/books'),
      await api.patch('/books/1', {}),
      await api.post('/books/1/show'),
    ]) {
      expect(answer.text).toContain('"Dune (live)"')
    }
    expect(await stored(api, 'Book')).toEqual(records.Book)
  })

  test('beforeRead may refuse a record, also as an include or as a parent', async () => {
    const beforeRead = ({ entity }) => entity.id === 'a2' ? Promise.reject(new ForbiddenError()) : undefined
    const api = await shelf(backend, { author: { hooks: { beforeRead } } })
    for (const url of ['/authors/a#', '/books/#?include=author', '/books/#/author', '/authors/a#/books']) {
      expect([(await api.get(url.replace('#', 1))).status, (await api.get(url.replace('#', 2))).status], url).toEqual(
        [200, 403],
      )
    }
  })

  test('beforeList may narrow the query, also of an include', async () => {
    const live = { field: 'status', op: 'eq', value: 'live' }
    const api = await hooked({ beforeList: ({ query }) => void (query.where = { and: [query.where ?? live, live] }) })
    expect(ids(await api.get('/books?ownerId=u2'))).toEqual(['2'])
    expect((await api.get('/authors/a1?include=books')).body.books).toEqual([records.Book[0]])
  })

  test.each([
    ['a filter', where => ({ ...where, status: 'live' })],
    ['a node', where => ({ ...where, or: [{ field: 'status', op: 'eq', value: 'live' }] })],
    ['a filter inside a node', where => ({ and: [{ ...where }, { status: 'live' }] })],
  ])('beforeList may add %s to whatever `where` the client sent', async (_, narrow) => {
    const api = await hooked({ beforeList: ({ query }) => void (query.where = narrow(query.where)) })
    expect(ids(await api.get('/books'))).toEqual(['1', '2'])
    expect(ids(await api.get('/books?ownerId=u2'))).toEqual(['2'])
    expect(ids(await api.get('/books?ownerId=u2&title[ne]=x'))).toEqual(['2'])
  })

  test('afterList may change the items and the total, and drop included records', async () => {
    const api = await hooked({
      afterList({ result }) {
        result.items = result.items.filter(book => book.status === 'live')
        result.total = result.items.length
      },
    })
    const list = await api.get('/books')
    expect([ids(list), list.headers['x-total-count']]).toEqual([['1', '2'], '2'])
    expect((await api.get('/authors/a1?include=books')).body.books).toEqual([records.Book[0]])
  })

  test('an afterCommit that fails is logged, and the answer and the other hooks stand', async () => {
    const [log, later] = [logged(), vi.fn()]
    const api = await hooked({ afterCommit: [() => Promise.reject(new Error('mail is down')), later] })
    expect((await api.post('/books', { title: 'T' })).status).toBe(201)
    expect([await api.db.count('Book'), log()]).toEqual([5, [expect.stringContaining('mail is down')]])
    expect(later).toHaveBeenCalledOnce()
  })
})

test('a filter that beforeList writes under a relation is about the related record', async () => {
  const beforeList = ({ query }) => void (query.where = { relation: 'author', some: { name: 'Herbert' } })
  expect(ids(await (await shelf(onSqlite, { book: { hooks: { beforeList } } })).get('/books'))).toEqual(['1', '3'])
})

describe.each(stores)('in the transaction on $name', (backend) => {
  const addAuthor = ({ db }) => db.create('Author', { name: 'From a hook' })

  test.each([
    ['Create', api => api.post('/books', { title: 'T' })],
    ['Update', api => api.patch('/books/1', { title: 'T' })],
    ['Delete', api => api.delete('/books/1')],
  ])('an after%s that throws undoes the write, and what hooks wrote', async (name, send) => {
    const api = await shelf(backend, {
      book: { hooks: { [`before${name}`]: addAuthor, [`after${name}`]: [addAuthor, refuse] } },
    })
    expect((await send(api)).status).toBe(409)
    expect([await stored(api, 'Author'), await stored(api, 'Book')]).toEqual([records.Author, records.Book])
  })

  test('an after hook reads what was just written', async () => {
    const afterCreate = async ({ db, result }) => void (result.count = await db.count('Book'))
    expect(
      (await (await shelf(backend, { book: { hooks: { afterCreate } } })).post('/books', { title: 'T' })).body.count,
    ).toBe(5)
  })

  test('afterCommit sees the write as another request does, and may write', async () => {
    const seen = []
    const afterCommit = [
      async ({ result }) => seen.push((await api.get(`/books/${result.id}`)).body.title),
      addAuthor,
    ]
    const api = await shelf(backend, { book: { hooks: { afterCommit } } })
    await api.post('/books', { title: 'New' })
    await api.patch('/books/1', { title: 'Changed' })
    expect([seen, await api.db.count('Author')]).toEqual([['New', 'Changed'], 4])
  })

  test('execute joins it, and afterCommit waits for the outermost', async () => {
    const trace = []
    const api = await shelf(backend, { book: { hooks: { afterCommit: ({ result }) => trace.push(result.title) } } })
    const create = title => api.hydro.execute({ resource: 'books', action: 'create', params: { values: { title } } })
    await api.db.transaction(async (db) => {
      await create('kept')
      await db.transaction(() => create('undone inside').then(refuse)).catch(() => {})
      trace.push('end')
    })
    await expect(api.db.transaction(() => create('undone').then(refuse))).rejects.toThrow('No')
    expect([trace, await api.db.count('Book')]).toEqual([['end', 'kept'], 5])
  })
})

test('the transaction of a processor wraps the write hooks, and not afterCommit', async () => {
  const trace = []
  const { hooks, taken } = tracing([...WRITES, 'afterCommit'], trace)
  const { provider, processor } = provided()
  async function transaction(_, run) {
    trace.push('begin')
    await run()
    trace.push('commit')
  }
  const api = await shelf(onSqlite, { book: { hooks, provider, processor: { ...processor, transaction } } })
  taken()
  await api.post('/books', { title: 'T' })
  expect(taken()).toBe('begin Book.beforeCreate Book.afterCreate commit Book.afterCommit')
})

test.each([
  [{ beforeCreat() {} }, /beforeCreate/],
  [{ afterRead: [() => {}, 'text'] }, /afterRead/],
])('a mistake in the hooks stops start-up: %j', async (hooks, message) => {
  await expect(shelf(onSqlite, { book: { hooks } })).rejects.toThrow(message)
})
