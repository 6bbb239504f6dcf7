// What a write decides on stays as it was until the commit.
import { setTimeout as sleep } from 'node:timers/promises'
import { ConflictError, createHydro, HydroError } from '@muffe/hydro/core'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { logged, onPostgres, onProviders, onSqlite, provided, stores } from '../access/backends.js'
import { serve } from '../support/api.js'
import { postgres } from '../support/databases.js'

const times = (count, run) => Promise.all(Array.from({ length: count }, (_, n) => run(n)))
const statuses = answers => answers.map(({ status }) => status).sort()
const writable = { create: 'either', update: 'either' }
const id = z.string()

/** Keeps a transaction open, after its work, until `during` has had the time to run into its locks. */
async function whileOpen(db, work, during) {
  const [worked, release] = [Promise.withResolvers(), Promise.withResolvers()]
  const transaction = db.transaction(async () => {
    worked.resolve(await work())
    await release.promise
  })
  await worked.promise
  const result = during()
  await sleep(150)
  release.resolve()
  await transaction
  return result
}

describe.each(stores)('on $name', ({ start }) => {
  const tenants = (task = {}) => start({
    resources: [
      {
        name: 'Project',
        schema: z.object({ id, orgId: z.string() }),
        relationships: { tasks: { kind: 'hasMany', target: 'Task', foreignKey: 'projectId', writable } },
        auth: { scope: ({ auth }) => ({ orgId: auth.userId }) },
      },
      {
        name: 'Task',
        schema: z.object({ id, title: z.string().optional(), projectId: z.string() }),
        relationships: { project: { kind: 'belongsTo', target: 'Project', foreignKey: 'projectId', writable } },
        auth: { scope: ({ auth }) => ({ 'project.orgId': auth.userId }) },
        bulk: true,
        ...task,
      },
    ],
  }, {
    Project: [{ id: 'a1', orgId: 'A' }, { id: 'a2', orgId: 'A' }, { id: 'b1', orgId: 'B' }],
    Task: [{ id: 't', title: 'Old', projectId: 'a1' }],
  })

  test.each([
    ['a link in a create', api => api.post('/projects', { id: 'new', orgId: 'A', tasks: ['t'] }), 422],
    ['a link in an update', api => api.patch('/projects/a2', { tasks: ['t'] }), 422],
    ['a related route', api => api.patch('/projects/a1/tasks/t', { title: 'New' }), 404],
    ['a nested update', api => api.patch('/projects/a1', { tasks: [{ id: 't', title: 'New' }] }), 422],
    ['an update', api => api.patch('/tasks/t', { title: 'New', projectId: 'a2' }), 404],
    ['a bulk update', api => api.patch('/tasks?title=Old', { title: 'New' }), 200],
    ['a delete', api => api.delete('/tasks/t'), 404],
  ])('%s doesn\'t take a task that is moving to another tenant', async (_, send, status) => {
    const api = await tenants()
    const answer = await whileOpen(api.db, () => api.db.update('Task', 't', { projectId: 'b1' }), () => send(api.as('A')))
    expect(answer.status).toBe(status)
    expect(await api.db.get('Task', 't')).toEqual({ id: 't', title: 'Old', projectId: 'b1' })
  })

  test('a new task doesn\'t point to a project that is moving to another tenant', async () => {
    const api = await tenants({ auth: { default: 'public' } })
    const move = () => api.db.update('Project', 'a2', { orgId: 'B' })
    const answer = await whileOpen(api.db, move, () => api.as('A').post('/tasks', { id: 'new', projectId: 'a2' }))
    expect(answer.paths).toEqual(['/projectId'])
  })

  test.each([
    ['/tasks/t', { id: 't', title: 'New', projectId: 'a2' }],
    ['/tasks?title=Old', { count: 1 }],
  ])('PATCH %s finds a task that is moving within its tenant', async (path, body) => {
    const api = await tenants()
    const move = () => api.db.update('Task', 't', { projectId: 'a2' })
    expect((await whileOpen(api.db, move, () => api.as('A').patch(path, { title: 'New' }))).body).toEqual(body)
  })

  const Account = { name: 'Account', schema: z.object({ id, balance: z.int() }) }
  const accounts = { Account: [{ id: 'a', balance: 100 }, { id: 'b', balance: 100 }] }

  test('reading and then writing in a transaction loses no update', async () => {
    const { db } = await start({ resources: [Account] }, accounts)
    await times(20, () => db.transaction(async () => {
      await db.update('Account', 'a', { balance: (await db.get('Account', 'a')).balance + 1 })
    }))
    expect((await db.get('Account', 'a')).balance).toBe(120)
  })

  const covers = async ({ db, input }) => {
    const { balance } = await db.get('Account', 'a')
    await sleep(20)
    return balance >= input.amount
  }
  const debit = async ({ db, input }) =>
    db.update('Account', 'a', { balance: (await db.get('Account', 'a')).balance - input.amount })

  test.each([
    ['beforeCreate', 409, {
      hooks: {
        afterCreate: debit,
        beforeCreate: async ctx => await covers(ctx) || Promise.reject(new ConflictError()),
      },
    }],
    ['the rule of create', 403, { hooks: { afterCreate: debit }, auth: { default: covers } }],
  ])('of two withdrawals that %s checks, one passes', async (_, refusal, checks) => {
    const Withdrawal = { name: 'Withdrawal', schema: z.object({ id, amount: z.int() }), ...checks }
    const api = (await start({ resources: [Account, Withdrawal] }, accounts)).as('u')
    expect(statuses(await times(2, () => api.post('/withdrawals', { amount: 80 })))).toEqual([201, refusal])
  })

  test('transfers in both directions between guarded accounts don\'t deadlock', async () => {
    const Transfer = {
      name: 'Transfer',
      schema: z.object({ id, fromId: id, toId: id }),
      relationships: {
        from: { kind: 'belongsTo', target: 'Account', foreignKey: 'fromId' },
        to: { kind: 'belongsTo', target: 'Account', foreignKey: 'toId' },
      },
    }
    const partner = { kind: 'belongsTo', target: 'Account', foreignKey: 'partnerId', writable }
    const guarded = {
      name: 'Account',
      schema: Account.schema.extend({ partnerId: id.optional() }),
      relationships: { partner },
      auth: { scope: () => ({ balance: 100 }) },
    }
    const api = await start({ resources: [guarded, Transfer] }, accounts)
    const answers = await times(40, (n) => {
      const [fromId, toId] = n % 2 ? ['a', 'b'] : ['b', 'a']
      return n % 4 < 2 ? api.post('/transfers', { fromId, toId }) : api.patch(`/accounts/${fromId}`, { partner: toId })
    })
    expect(new Set(statuses(answers))).toEqual(new Set([200, 201]))
  })

  test('a step sees what the hook of an earlier step wrote', async () => {
    const beforeUpdate = async ({ db, entity, input }) => {
      if (entity.id === 'a') await db.update('Account', 'b', { balance: 500 })
      input.balance = entity.balance + 1
    }
    const api = await start({ resources: [{ ...Account, bulk: true, hooks: { beforeUpdate } }] }, accounts)
    await api.patch('/accounts?balance=100', { balance: 0 })
    expect((await api.get('/accounts')).body.map(({ balance }) => balance)).toEqual([101, 501])
  })

  test('a schema\'s slow work holds no lock, in any kind of write', async () => {
    let api
    const other = async (text) => {
      const create = api.post('/accounts', { id: crypto.randomUUID(), balance: 0 })
      return `${text} ${(await Promise.race([create, sleep(2000, { status: 'blocked' })])).status}`
    }
    const User = {
      name: 'User',
      schema: z.object({ id, secret: z.string().transform(other).pipe(z.string()), accountId: id.optional() }),
      auth: { default: () => true },
      bulk: true,
    }
    const users = { kind: 'hasMany', target: 'User', foreignKey: 'accountId', writable }
    api = await start({ resources: [{ ...Account, relationships: { users } }, User] }, accounts)
    const secrets = async () => (await api.db.list('User')).items.map(({ secret }) => secret)

    await api.post('/users', [{ id: '1', secret: 'bulk' }, { id: '2', secret: 'bulk' }])
    await api.post('/accounts/a/users', { id: '3', secret: 'related' })
    await api.patch('/accounts/b', { users: [{ secret: 'nested' }] })
    expect((await secrets()).sort()).toEqual(['bulk 201', 'bulk 201', 'nested 201', 'related 201'])
    await api.patch('/users?id=1&id=2', { secret: 'many' })
    await api.patch('/accounts/a/users/3', { secret: 'merged' }, { 'content-type': 'application/merge-patch+json' })
    expect((await secrets()).sort()).toEqual(['many 201', 'many 201', 'merged 201', 'nested 201'])
  })

  test('a record that would leave the scope is a 403 before any conflict or hook', async () => {
    const afterCreate = vi.fn()
    const Member = {
      name: 'Member',
      schema: z.object({ id: z.int(), orgId: z.string(), email: z.string() }),
      unique: [['orgId', 'email']],
      auth: { scope: ({ auth }) => ({ orgId: auth.userId }) },
      hooks: { afterCreate },
      bulk: true,
    }
    const api = (await start({ resources: [Member] }, { Member: [{ orgId: 'B', email: 'taken' }] })).as('A')
    for (const email of ['taken', 'free']) {
      expect((await api.post('/members', { id: 1000, orgId: 'B', email })).status).toBe(403)
      expect((await api.post('/members', [{ orgId: 'A', email }, { orgId: 'B', email }])).status).toBe(403)
    }
    expect(afterCreate).not.toHaveBeenCalled()
    expect((await api.post('/members', { orgId: 'A', email: 'taken' })).body.id).toBe(2)
    expect((await api.patch('/members/2', { orgId: 'B' })).status).toBe(403)
  })

  test('an after hook may still bring a new record into the scope', async () => {
    const Team = {
      name: 'Team',
      schema: z.object({ id, ownerId: id.optional() }),
      auth: { scope: ({ auth }) => ({ ownerId: auth.userId }) },
      hooks: { afterCreate: ({ db, result, auth }) => db.update('Team', result.id, { ownerId: auth.userId }) },
    }
    expect((await (await start({ resources: [Team] })).as('u').post('/teams', {})).status).toBe(201)
  })

  describe('a failure after the commit', () => {
    const busy = () => Promise.reject(new HydroError(503, 'Service Unavailable'))
    const afterNext = async (_, next) => next().then(busy)

    test.each([
      ['afterRead', { hooks: { afterRead: busy } }],
      ['middleware', { middlewares: afterNext }],
    ])('in %s is logged, and the answer is a success with the id', async (_, failing) => {
      const log = logged()
      const api = await start({ resources: [{ ...Account, bulk: true, ...failing }] })
      const created = await api.post('/accounts', { id: 'a', balance: 1 })
      expect(created).toMatchObject({ status: 201, text: '{"id":"a"}', headers: { location: '/api/accounts/a' } })
      expect(await api.patch('/accounts/a', { balance: 2 })).toMatchObject({ status: 200, text: '{"id":"a"}' })
      expect(await api.post('/accounts', [{ id: 'b', balance: 1 }])).toMatchObject({ status: 201, text: '[{"id":"b"}]' })
      expect(log()).toHaveLength(3)
    })

    test('in a custom operation is no 503, unless its transaction undid the write', async () => {
      logged()
      const handler = ({ db }) => db.create('Account', { id: crypto.randomUUID(), balance: 1 }).then(busy)
      const customOperations = { loose: { handler }, whole: { handler, transaction: true } }
      const api = await start({ resources: [{ ...Account, customOperations }] })
      expect((await api.post('/accounts/whole')).status).toBe(503)
      expect(await api.db.count('Account')).toBe(0)
      expect((await api.post('/accounts/loose')).status).toBe(500)
    })
  })
})

describe('transaction: true', () => {
  const Ticket = {
    name: 'Ticket',
    schema: z.object({ id, resolution: z.string().optional() }),
    customOperations: {
      close: {
        loadEntity: true,
        transaction: true,
        input: z.object({ resolution: z.string() }),
        async handler({ db, entity, input }) {
          if (entity.resolution) throw new ConflictError()
          await sleep(20)
          return db.update('Ticket', entity.id, input)
        },
      },
    },
  }
  const { provider, processor } = provided()
  const withProcessor = { provider, processor: { ...processor, transaction: (_, run) => run() } }

  test.each([[onSqlite, {}], [onPostgres, {}], [onProviders, withProcessor]])(
    'closes a ticket once on $name',
    async ({ start }, source) => {
      const api = await start({ resources: [{ ...Ticket, ...source }] }, { Ticket: [{ id: 't' }] })
      expect(statuses(await times(2, () => api.post('/tickets/t/close', { resolution: 'Done' })))).toEqual([200, 409])
      expect((await api.post('/tickets/none/close', {})).status).toBe(404)
      expect((await api.post('/tickets/t/close', {})).status).toBe(422)
    },
  )

  test('stops start-up where nothing could provide the transaction', () => {
    expect(() => createHydro({ resources: [{ ...Ticket, ...provided() }] })).toThrow('"processor.transaction"')
  })
})

describe('on PostgreSQL', () => {
  const Note = { name: 'Note', schema: z.object({ id, text: z.string().optional() }) }
  const isBlocked = api => Promise.race([api.patch('/notes/n', { text: 'x' }).then(() => false), sleep(120, true)])

  test.each([
    ['db.get', true, ({ db }) => db.get('Note', 'n')],
    ['db.get with lock: false', false, ({ db }) => db.get('Note', 'n', { lock: false })],
    ['db.list', false, ({ db }) => db.list('Note')],
    ['db.get in a read hook', false, ({ hydro }) => hydro.execute({ resource: 'readers', action: 'list' })],
  ])('%s in a transaction locks: %s', async (_, locks, read) => {
    const Reader = { ...Note, name: 'Reader', hooks: { afterRead: ({ db }) => db.get('Note', 'n') } }
    const api = await onPostgres.start({ resources: [Note, Reader] }, { Note: [{ id: 'n' }], Reader: [{ id: 'r' }] })
    await api.patch('/notes/n', { text: 'warm' })
    expect(await whileOpen(api.db, () => read(api), () => isBlocked(api))).toBe(locks)
  })

  test('db.get in a transaction reads the rows that can\'t be locked', async () => {
    const url = await postgres.create()
    const role = `reader_${crypto.randomUUID().slice(0, 8)}`
    await postgres.run(url, `
      CREATE TABLE denied (id text PRIMARY KEY, text text); INSERT INTO denied VALUES ('n', 'x');
      CREATE TABLE guarded AS TABLE denied; CREATE VIEW grouped AS SELECT id, max(text) AS text FROM denied GROUP BY id;
      ALTER TABLE guarded ENABLE ROW LEVEL SECURITY; CREATE POLICY reads ON guarded FOR SELECT USING (true);
      CREATE ROLE ${role}; GRANT SELECT ON denied TO ${role}; GRANT ALL ON guarded, grouped TO ${role}`)
    const names = ['denied', 'guarded', 'grouped']
    const { db } = serve({
      resources: names.map(name => ({ ...Note, name, path: name })),
      database: { url: `${url}?options=-c%20role%3D${role}`, autoMigrate: false },
    })
    for (const name of names) expect(await db.transaction(() => db.get(name, 'n'))).toEqual({ id: 'n', text: 'x' })
  })

  test('a deadlock says how to avoid it', async () => {
    const { db } = await onPostgres.start({ resources: [Note] }, { Note: [{ id: 'a' }, { id: 'b' }] })
    const outcomes = await Promise.allSettled([['a', 'b'], ['b', 'a']].map(([first, second]) => db.transaction(async () => {
      await db.get('Note', first)
      await sleep(200)
      await db.get('Note', second)
    })))
    expect(outcomes.flatMap(({ reason }) => reason?.cause.message ?? [])).toEqual([expect.stringContaining('lock: false')])
  })
})

describe('on PostgreSQL alone', () => {
  test('one link that is written from both sides at once is no deadlock', async () => {
    const auth = { scope: () => ({ id: { $ne: '' } }) }
    const linked = (target, foreignKey, targetKey) => ({ kind: 'belongsToMany', target, through: 'project_tags', foreignKey, targetKey, writable })
    const api = await onPostgres.start({
      resources: [
        { name: 'Project', schema: z.object({ id }), auth, relationships: { tasks: { kind: 'hasMany', target: 'Task', foreignKey: 'projectId', writable }, tags: linked('Tag', 'projectId', 'tagId') } },
        { name: 'Task', schema: z.object({ id, projectId: id.optional() }), auth, relationships: { project: { kind: 'belongsTo', target: 'Project', foreignKey: 'projectId', writable } } },
        { name: 'Tag', schema: z.object({ id }), auth, relationships: { projects: linked('Project', 'tagId', 'projectId') } },
      ],
    })
    for (const id of ['1', '2', '3', '4', '5']) {
      for (const name of ['Project', 'Task', 'Tag']) await api.db.create(name, { id })
      expect(statuses(await Promise.all([api.patch(`/tasks/${id}`, { project: id }), api.patch(`/projects/${id}`, { tasks: [id] })]))).toEqual([200, 200])
      expect(statuses(await Promise.all([api.put(`/projects/${id}/tags/${id}`), api.put(`/tags/${id}/projects/${id}`)]))).toEqual([204, 204])
    }
  })

  test('a limit on seats holds where the default is repeatable read', async () => {
    const url = await postgres.create()
    await postgres.run(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET default_transaction_isolation = 'repeatable read'`)
    async function beforeCreate({ db }) {
      await db.get('Event', 'e')
      if (await db.count('Booking') >= 3) throw new ConflictError('Sold out.')
    }
    const api = serve({ resources: [{ name: 'Event', schema: z.object({ id }) }, { name: 'Booking', schema: z.object({ id }), hooks: { beforeCreate } }], database: { url } })
    await api.post('/events', { id: 'e' })
    expect(statuses(await times(8, () => api.post('/bookings', {})))).toEqual([201, 201, 201, 409, 409, 409, 409, 409])
  })

  test('a view that a trigger writes through is locked as a whole', async () => {
    const url = await postgres.create()
    await postgres.run(url, `CREATE TABLE parts (id text, n int); INSERT INTO parts VALUES ('a', 0);
      CREATE VIEW totals AS SELECT id, sum(n)::int AS n FROM parts GROUP BY id;
      CREATE FUNCTION adjust() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO parts VALUES (OLD.id, NEW.n - OLD.n); RETURN NEW; END';
      CREATE TRIGGER adjust INSTEAD OF UPDATE ON totals FOR EACH ROW EXECUTE FUNCTION adjust()`)
    const api = serve({ resources: [{ name: 'Total', schema: z.object({ id, n: z.int() }) }], database: { url, autoMigrate: false } })
    await times(8, () => api.db.transaction(async db => db.update('Total', 'a', { n: (await db.get('Total', 'a')).n + 1 })))
    expect((await api.get('/totals/a')).body.n).toBe(8)
  })
})
