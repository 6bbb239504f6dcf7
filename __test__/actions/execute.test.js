import { NotFoundError, UnauthorizedError, ValidationError } from '@muffe/hydro/core'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { backends, onSqlite } from '../access/backends.js'
import { own, records, shelf } from '../access/shelf.js'

const runner =
  ({ hydro }, caller) =>
    (resource, action, params) =>
      hydro.execute({ resource, action, params }, caller)

describe.each(backends)('execute on $name', (backend) => {
  test('runs the five operations, by name or by path', async () => {
    const run = runner(await shelf(backend))
    const params = {
      filter: { status: 'live' },
      sort: ['-title'],
      pageSize: 1,
      fields: ['title'],
      appends: ['author'],
    }
    expect(await run('books', 'list', params)).toEqual({
      items: [{ title: 'Earthsea', author: records.Author[1] }],
      total: 2,
      hasMore: true,
    })
    expect(await run('Book', 'create', { values: { id: '5', title: 'T' } })).toEqual({ id: '5', title: 'T' })
    expect(await run('Book', 'update', { filterByTk: '5', values: { title: 'U' } })).toEqual({ id: '5', title: 'U' })
    expect(await run('Book', 'get', { filterByTk: 5 })).toEqual({ id: '5', title: 'U' })
    expect(await run('Book', 'destroy', { filterByTk: '5' })).toBeUndefined()
    await expect(run('Book', 'get', { filterByTk: '5' })).rejects.toBeInstanceOf(NotFoundError)
  })

  test('has the checks of a request', async () => {
    const api = await shelf(backend, {
      book: { hidden: ['note'], readOnly: ['status'], auth: { default: 'authenticated', scope: own } },
    })
    await expect(runner(api)('books', 'list')).rejects.toBeInstanceOf(UnauthorizedError)
    const run = runner(api, { auth: { userId: 'u1' } })
    expect((await run('books', 'list')).items).toEqual([{ ...records.Book[0], note: undefined }])
    expect((await run('books', 'update', { filterByTk: '1', values: { status: 'x' } })).status).toBe('live')
    await expect(run('books', 'create', { values: {} })).rejects.toBeInstanceOf(ValidationError)
    await expect(run('books', 'list', { filter: { note: 'x' } })).rejects.toMatchObject({ status: 400 })
    await expect(run('books', 'delete', { filterByTk: '2' })).rejects.toMatchObject({ status: 404 })
  })

  test('needs a record to match both its key and its filter', async () => {
    const api = await shelf(backend)
    for (const action of ['get', 'update', 'delete']) {
      const params = { filterByTk: '1', filter: { status: 'draft' }, ...action === 'update' && { values: {} } }
      await expect(runner(api)('books', action, params), action).rejects.toMatchObject({ status: 404 })
    }
    expect(await api.db.count('Book')).toBe(4)
  })

  test('reaches related records and links', async () => {
    const run = runner(await shelf(backend, { tag: {} }))
    const tags = async () => (await run('books.tags', 'list', { associatedIndex: '1' })).items.map(({ id }) => id)
    await run('books.tags', 'set', { associatedIndex: '1', values: ['t1', 't2'] })
    await run('books.tags', 'remove', { associatedIndex: '1', filterByTk: 't1' })
    expect(await tags()).toEqual(['t2'])
    await run('books.author', 'set', { associatedIndex: '1', filterByTk: 'a2' })
    expect(await run('books.author', 'get', { associatedIndex: '1' })).toEqual(records.Author[1])
  })
})

test('execute runs middleware, with the caller\'s state and parameters', async () => {
  const state = { trace: [] }
  const api = await shelf(onSqlite, {
    async middlewares({ state, action }, next) {
      state.trace.push(action.params.reason)
      await next()
      state.trace.push('after')
    },
    actions: { double: { input: z.object({ number: z.number() }), handler: ({ input }) => input.number * 2 } },
  })
  expect(await runner(api, { state })('books', 'double', { reason: 'job', values: { number: 2 } })).toBe(4)
  expect(state.trace).toEqual(['job', 'after'])
})

test('execute throws the app\'s own error as it is', async () => {
  const error = new Error('broken')
  const api = await shelf(onSqlite, { actions: { fail: () => Promise.reject(error) } })
  await expect(runner(api)('books', 'fail')).rejects.toBe(error)
})

test.each([
  ['nope', 'list', {}, /nope/],
  ['books', 'nope', {}, /nope/],
  ['books', 'delete', {}, /filterByTk/],
  ['books', 'delete', { filter: { status: 'live' } }, /filterByTk|filter/],
  ['books', 'list', { filter: { ownerId: undefined } }, /undefined/],
  ['authors.books', 'list', {}, /associatedIndex/],
])('execute refuses %s:%s with %j', async (resource, action, params, message) => {
  await expect(runner(await shelf(onSqlite))(resource, action, params)).rejects.toThrow(message)
})
