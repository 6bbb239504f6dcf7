import { setTimeout as sleep } from 'node:timers/promises'
import { createClient } from '@libsql/client'
import { ConflictError } from '@muffe/hydro/core'
import { currentTransaction } from '@muffe/hydro/drizzle'
import { drizzle } from 'drizzle-orm/node-postgres'
import { describe, expect, onTestFinished, test } from 'vitest'
import { drivers, libsqlFile, mariadbPool, pgPool, postgresJsPool, singleConnections } from './drivers.js'
import { library } from './library.js'

const transactional = [...drivers.filter(({ hasTransactions }) => hasTransactions), ...singleConnections]
const many = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)))

describe.each(transactional)('on $name', (driver) => {
  test('a write is undone whole, with what its hooks wrote, and only a commit is announced', async () => {
    const announced = []
    const api = await library(driver, ({ db, tags }) => ({
      author: { hooks: { afterCommit: ({ result }) => announced.push(result.name) } },
      book: {
        bulk: true,
        hooks: {
          async afterCreate(ctx) {
            const { title } = ctx.result
            await ctx.api.authors.create({ name: title })
            await currentTransaction(db).insert(tags).values({ name: title })
            if (title === 'Bad') throw new ConflictError('No')
          },
        },
      },
    }))
    expect((await api.post('/books', [{ title: 'Good' }, { title: 'Bad' }])).status).toBe(409)
    expect((await api.post('/books', [{ title: 'Dune' }])).status).toBe(201)
    const stored = [await api.pluck('/books', 'title'), await api.pluck('/authors', 'name'), await api.pluck('/tags', 'name')]
    expect([...stored, announced]).toEqual([['Dune'], ['Dune'], ['Dune'], ['Dune']])
    expect(currentTransaction(api.drizzle)).toBe(api.drizzle)
  })

  test('a hook can go on after a conflict, also among writes that it runs at once', async () => {
    const api = await library(driver, () => ({
      author: {
        hooks: {
          afterCreate: ({ db }) =>
            Promise.allSettled(['a', 'a', 'b', 'b', 'c'].map(isbnCode => db.create('Book', { title: isbnCode, isbnCode }))),
        },
      },
    }))
    expect((await api.post('/authors', { name: 'Frank' })).status).toBe(201)
    expect(await api.pluck('/books?sort=title', 'title')).toEqual(['a', 'b', 'c'])
  })

  test('overlapping requests neither see nor undo each other\'s writes', async () => {
    const api = await library(driver, () => ({
      book: {
        hooks: {
          async afterCreate({ result }) {
            await sleep(2)
            if (result.stock) throw new ConflictError('No')
          },
        },
      },
    }))
    const answers = await many(24, async (index) => {
      const { status } = await api.post('/books', { title: `Book ${index}`, stock: index % 2 })
      return [status, ...await api.pluck('/books?stock=1')]
    })
    expect(answers).toEqual(await many(24, index => [index % 2 ? 409 : 201]))
    expect(await api.db.count('Book')).toBe(12)
  })

  test('an operation with `transaction` locks its record', async () => {
    const take = {
      loadEntity: true,
      transaction: true,
      async handler({ db, entity }) {
        if (entity.stock === 0) throw new ConflictError('None left')
        await sleep(2)
        return db.update('Book', entity.id, { stock: entity.stock - 1 })
      },
    }
    const api = await library(driver, () => ({ book: { customOperations: { take } } }))
    await api.post('/books', { title: 'Dune', stock: 3 })
    const statuses = await many(8, async index => (await api.post(`/books/${index % 2 ? '1' : '01'}/take`)).status)
    expect(statuses.filter(status => status === 200)).toHaveLength(3)
  })

  test('a rule decides on a locked record, and no increment is lost by any route', async () => {
    const update = async ({ entity, input }) => {
      await sleep(2)
      return !input.ownerId || entity.ownerId === null
    }
    const api = await library(driver, () => ({ book: { bulk: true, auth: { operations: { update } } } }))
    await api.post('/authors', { name: 'Frank', books: [{ title: 'Dune' }] })
    const claims = await many(6, async index => (await api.patch('/books/1', { ownerId: `user ${index}` })).status)
    expect(claims.filter(status => status === 200)).toHaveLength(1)

    const stock = { $inc: 1 }
    await many(4, () => Promise.all([
      api.patch('/books/1', { stock }),
      api.patch('/books?title=Dune', { stock }),
      api.patch('/authors/1', { books: [{ id: 1, stock }] }),
      api.db.update('Book', 1, { stock }),
      api.db.update('Book', { where: { title: 'Dune' } }, { stock }),
    ]))
    expect(await api.pluck('/books', 'stock')).toEqual([20])
  })
})

describe.each(drivers)('on $name, overlapping', (driver) => {
  test('increments by `db` all count, and each new set of links replaces the last', async () => {
    const api = await library(driver)
    await api.post('/books', { title: 'Dune' })
    await many(8, () => api.db.update('Book', 1, { stock: { $inc: 1 } }))
    expect(await api.pluck('/books', 'stock')).toEqual([8])

    await api.seed('Tag', [{ id: 'a', name: 'a' }, { id: 'b', name: 'b' }])
    const statuses = await many(8, async index => (await api.put('/books/1/tags', [index % 2 ? 'a' : 'b'])).status)
    expect([new Set(statuses), await api.db.count('BookTag')]).toEqual([new Set([204]), 1])
  })
})

test.each([pgPool, postgresJsPool, mariadbPool])('on $name, hooks that read with plain `db` leave the pool working', async (driver) => {
  const api = await library(driver, ({ db, tags }) => ({
    book: { hooks: { beforeCreate: () => sleep(20).then(() => db.select().from(tags)) } },
  }))
  const statuses = await many(12, async index => (await api.post('/books', { title: `Book ${index}` })).status)
  expect(new Set(statuses)).toEqual(new Set([201]))
})

test('a hook can count on the parent that its new record refers to', async () => {
  const api = await library(pgPool, () => ({
    book: { hooks: { afterCreate: ({ db }) => sleep(5).then(() => db.update('Author', 1, { name: 'Busy' })) } },
  }))
  await api.post('/authors', { name: 'Frank' })
  const statuses = await many(6, async index => (await api.post('/books', { title: `Book ${index}`, authorId: 1 })).status)
  expect(new Set(statuses)).toEqual(new Set([201]))
})

test('tables share a transaction if their databases were made of one pool', async () => {
  const api = await library(pgPool, ({ db }) => ({
    database: () => drizzle(db.$client, { casing: 'snake_case' }),
    author: { hooks: { afterCreate: () => Promise.reject(new ConflictError('No')) } },
  }))
  expect((await api.post('/authors', { name: 'Frank', books: [{ title: 'Dune' }] })).status).toBe(409)
  expect(await api.db.count('Book')).toBe(0)
})

test('a constraint that is checked at the commit is a 409 too', async () => {
  const api = await library(pgPool)
  await api.run('alter table authors add unique (name) deferrable initially deferred')
  expect([(await api.post('/authors', { name: 'Frank' })).status, (await api.post('/authors', { name: 'Frank' })).status]).toEqual([201, 409])
})

test('a write that a failed hook left running isn\'t stored', async () => {
  let late
  const api = await library(libsqlFile, () => ({
    author: {
      hooks: {
        afterCreate({ db }) {
          late = sleep(5).then(() => db.create('Book', { title: 'Late' })).catch(({ message }) => message)
          throw new ConflictError('No')
        },
      },
    },
  }))
  await api.post('/authors', { name: 'Frank' })
  expect([await late, await api.db.count('Book')]).toEqual([expect.stringContaining('rolled back'), 0])
})

test('a write waits while another client has libSQL\'s file locked', async () => {
  const api = await library(libsqlFile)
  const other = createClient({ url: api.url })
  onTestFinished(() => other.close())
  const transaction = await other.transaction('write')
  const answer = api.post('/books', { title: 'Dune' })
  await sleep(50)
  await transaction.commit()
  expect([(await answer).status, (await api.post('/books', { title: 'Emma' })).status]).toEqual([201, 201])
  expect((await other.execute('select title from books')).rows).toHaveLength(2)
})
