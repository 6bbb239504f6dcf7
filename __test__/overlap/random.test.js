// Random writes of every kind at once, against invariants that only locks can keep. A short wait between each check and
// its write makes the requests interleave. For a longer search: SEED=7 ROUNDS=50 npx vitest run __test__/overlap/random
import { setTimeout as sleep } from 'node:timers/promises'
import { ConflictError } from '@muffe/hydro/core'
import * as fc from 'fast-check'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { stores } from '../access/backends.js'

const [seed, rounds] = [Number(process.env.SEED ?? 1), Number(process.env.ROUNDS ?? 6)]
const id = z.string()
const writable = { create: 'either', update: 'either' }
const pause = () => sleep(2)
const [accountIds, bookIds, taskIds] = [['a', 'b', 'c'], ['x', 'y'], ['t1', 't2', 't3']]

/** Locks in the order of the ids, as the manual advises. */
async function transfer(db, { fromId, toId, amount }) {
  const balances = {}
  for (const id of [fromId, toId].sort()) balances[id] = (await db.get('Account', id)).balance
  if (fromId === toId || balances[fromId] < amount) throw new ConflictError()
  await pause()
  await db.update('Account', fromId, { balance: balances[fromId] - amount })
  await db.update('Account', toId, { balance: balances[toId] + amount })
}

function resources(loans) {
  const Account = {
    name: 'Account',
    schema: z.object({ id, balance: z.int(), touches: z.int() }),
    bulk: true,
    hooks: { beforeUpdate: ({ input, entity }) => pause().then(() => (input.touches = entity.touches + 1)) },
    customOperations: {
      pay: { transaction: true, input: z.any(), handler: ({ db, input }) => transfer(db, input) },
    },
  }
  const Transfer = {
    name: 'Transfer',
    schema: z.object({ id, fromId: id, toId: id, amount: z.int() }),
    hooks: { beforeCreate: ({ db, input }) => transfer(db, input) },
  }
  const Book = {
    name: 'Book',
    schema: z.object({ id, readerId: id.nullish() }),
    auth: { operations: { update: ({ entity }) => pause().then(() => !entity.readerId) } },
    hooks: { afterCommit: ({ result }) => result.readerId && loans.push(result.id) },
    bulk: true,
    customOperations: {
      borrow: {
        loadEntity: true,
        transaction: true,
        async handler({ db, entity }) {
          if (entity.readerId) throw new ConflictError()
          await pause()
          await db.update('Book', entity.id, { readerId: 'r' })
          loans.push(entity.id)
        },
      },
    },
  }
  const Reader = {
    name: 'Reader',
    schema: z.object({ id }),
    relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'readerId', writable } },
  }
  const Project = {
    name: 'Project',
    schema: z.object({ id, orgId: id }),
    relationships: { tasks: { kind: 'hasMany', target: 'Task', foreignKey: 'projectId', writable } },
    auth: { scope: ({ auth }) => ({ orgId: auth.userId }) },
  }
  const Task = {
    name: 'Task',
    schema: z.object({ id, projectId: id, title: z.string().optional() }),
    relationships: { project: { kind: 'belongsTo', target: 'Project', foreignKey: 'projectId', writable } },
    auth: { scope: ({ auth }) => ({ 'project.orgId': auth.userId }), default: () => pause().then(() => true) },
    bulk: true,
  }
  return [Account, Transfer, Reader, Book, Project, Task]
}

const pick = list => fc.constantFrom(...list)
const payment = fc.record({ fromId: pick(accountIds), toId: pick(accountIds), amount: fc.integer({ min: 1, max: 80 }) })
const each = (arbitrary, sends) => sends.map(send => arbitrary.map(value => api => send(api, value)))

/** Each returns an answer, with `touched` for the accounts that it updated. */
const writes = fc.oneof(
  ...each(payment, [(api, body) => api.post('/transfers', body), (api, body) => api.post('/accounts/pay', body)]),
  ...each(pick(accountIds), [
    async (api, id) => ({ ...await api.patch(`/accounts/${id}`, { touches: 0 }), touched: 1 }),
    async (api, id) => ({ ...await api.patch(`/accounts?id[ne]=${id}`, { touches: 0 }), touched: 2 }),
  ]),
  ...each(pick(bookIds), [
    (api, id) => api.post(`/books/${id}/borrow`),
    (api, id) => api.patch(`/books/${id}`, { readerId: 'r' }),
    (api, id) => api.patch(`/books?id=${id}`, { readerId: 'r' }),
    (api, id) => api.post('/readers', { books: [id] }),
  ]),
  ...each(pick(taskIds), [
    (api, id) => api.post('/projects', { orgId: 'A', tasks: [id] }),
    (api, id) => api.patch(`/tasks/${id}`, { project: 'a2', title: 'A' }),
    (api, id) => api.patch(`/tasks?id=${id}`, { projectId: 'a1', title: 'A' }),
    (api, id) => api.patch(`/tasks/${id}`, { project: { orgId: 'A' }, title: 'A' }),
    // Once a task is handed over, nothing of tenant A's may change it.
    ({ db }, id) => db.transaction(async () => {
      await db.update('Task', id, { projectId: 'b1', title: 'B' })
      await pause()
      return { status: 200, handedOver: id }
    }),
  ]),
)

test.each(stores)('overlapping writes keep the invariants on $name', { timeout: 0 }, async ({ start }) => {
  const loans = []
  const api = (await start({ resources: resources(loans) }, {
    Account: accountIds.map(id => ({ id, balance: 100, touches: 0 })),
    Reader: [{ id: 'r' }],
    Book: bookIds.map(id => ({ id })),
    Project: [{ id: 'a1', orgId: 'A' }, { id: 'a2', orgId: 'A' }, { id: 'b1', orgId: 'B' }],
    Task: taskIds.map(id => ({ id, projectId: 'a1' })),
  })).as('A')
  const { db } = api
  const sum = (records, field) => records.reduce((total, record) => total + (record[field] ?? 0), 0)

  const batches =
    await fc.sample(fc.noBias(fc.array(writes, { minLength: 60, maxLength: 60 })), { seed, numRuns: rounds })
  for (const batch of batches) {
    loans.length = 0
    await db.update('Account', { where: {} }, { touches: 0 })
    await db.update('Book', { where: {} }, { readerId: null })
    await db.update('Task', { where: {} }, { projectId: 'a1' })

    const answers = await Promise.all(batch.map(send => send(api)))
    expect(answers.filter(({ status }) => status >= 500)).toEqual([])
    const { items: accounts } = await db.list('Account')
    expect(sum(accounts, 'balance'), 'money').toBe(300)
    expect(accounts.filter(({ balance }) => balance < 0), 'overdrafts').toEqual([])
    expect(sum(accounts, 'touches'), 'updates').toBe(sum(answers, 'touched'))
    expect(loans, 'loans').toEqual([...new Set(loans)])
    for (const id of answers.flatMap(({ handedOver }) => handedOver ?? [])) {
      expect(await db.get('Task', id), 'tenant').toEqual({ id, projectId: 'b1', title: 'B' })
    }
  }
})
