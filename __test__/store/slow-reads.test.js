// A slow read doesn't hold up other requests, and is stopped at `queryMs`. The benchmark has the times.
import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { DatabaseSync, StatementSync } from 'node:sqlite'
import { Worker } from 'node:worker_threads'
import { createHydro } from '@muffe/hydro/core'
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { logged } from '../access/backends.js'
import { serve } from '../support/api.js'
import { outside, ROOT } from '../support/apps.js'
import { postgres, sqlite } from '../support/databases.js'

const resources = [
  {
    name: 'Project',
    schema: z.object({ id: z.int() }),
    relationships: { tasks: { kind: 'hasMany', target: 'Task', foreignKey: 'projectId' } },
  },
  {
    name: 'Task',
    schema: z.object({ id: z.int(), title: z.string(), projectId: z.int() }),
    relationships: { project: { kind: 'belongsTo', target: 'Project', foreignKey: 'projectId' } },
    filters: ['title', 'project.tasks.title'],
    search: ['title'],
  },
]
/** Every row has all the words but the last, so each is searched for. */
const SLOW = `/tasks?search=${'abcdefghi'.split('').map(letter => `end${letter}`).join('+')}+needle`
const TITLE = `${'lorem ipsum '.repeat(20)}${'abcdefghi'.split('').map(letter => `end${letter}`).join(' ')}`

async function filled(database) {
  const url = await database.create()
  const hydro = createHydro({ resources, database: { url } })
  await hydro.db.create('Project', { id: 1 })
  await hydro.close()
  await database.run(url, `WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < 40000)
    INSERT INTO tasks SELECT n, '${TITLE}', 1 FROM series`)
  return url
}

function useBetterSqlite() {
  const folder = outside()
  mkdirSync(join(folder, 'node_modules'))
  symlinkSync(join(ROOT, 'node_modules/better-sqlite3-13'), join(folder, 'node_modules/better-sqlite3'), 'junction')
  const { getBuiltinModule } = process
  vi.spyOn(process, 'getBuiltinModule').mockImplementation(name => name === 'node:sqlite' ? undefined : getBuiltinModule(name))
  vi.spyOn(process, 'cwd').mockReturnValue(folder)
  onTestFinished(() => vi.restoreAllMocks())
}

describe.each([
  ['node:sqlite', sqlite, () => {}],
  ['better-sqlite3', sqlite, useBetterSqlite],
  ['PostgreSQL', postgres, () => {}],
])('with %s', (_, database, choose) => {
  let url
  beforeAll(async () => void (url = await filled(database)), 60_000)
  const start = (limits) => {
    choose()
    return serve({ resources, database: { url }, limits })
  }

  test('other requests are answered during a slow read, which sees what was just committed', async () => {
    const api = start()
    const { body: { id } } = await api.post('/tasks', { id: 50_000, title: `${TITLE} needle`, projectId: 1 })
    let isDone = false
    const slow = api.get(SLOW).finally(() => (isDone = true))
    await new Promise(resolve => setTimeout(resolve, 20))
    expect((await api.get('/tasks/7')).status).toBe(200)
    expect((await api.patch('/tasks/7', { projectId: 1 })).status).toBe(200)
    expect(isDone).toBe(false)
    expect((await slow).body.map(task => task.id)).toEqual([id])
    await api.delete(`/tasks/${id}`)
    expect((await api.get(SLOW)).body).toEqual([])
  })

  test('a read is stopped at queryMs, also in a transaction', async () => {
    const log = logged()
    // In a file this large, rows are fetched one by one.
    if (database === sqlite) await sqlite.run(url, 'CREATE TABLE padding AS SELECT zeroblob(17000000)')
    const api = start({ queryMs: 40 })
    for (let attempt = 0; attempt < 6; attempt++) {
      expect((await api.get(SLOW)).body).toMatchObject({ status: 503, detail: expect.stringContaining('limits.queryMs') })
      await new Promise(resolve => setTimeout(resolve, 100))
    }
    expect(log()).toHaveLength(6)
    const where = { $and: [...'abcdefghi'].map(letter => ({ title: { $includes: `end${letter}` } })) }
    await expect(api.db.transaction(db => db.count('Task', where))).rejects.toThrow('limits.queryMs')
    expect((await api.get('/tasks/7')).status).toBe(200)
  })

  test('a filter back through a parent is linear', async () => {
    // A quadratic plan would visit 1.6 billion rows.
    expect(await start({ queryMs: 10_000 }).get('/tasks?project.tasks.title=x')).toMatchObject({ status: 200, body: [] })
  })
})

test.each([
  ['that count up', 'n', 150],
  ['that are far apart', '(n - 100000) * 5000', 1500],
  ['up to the greatest', '9223372036854775807 - 200000 + n', 150],
])('a slow total of a whole table with ids %s takes each row once, and can be stopped', async (_, id, leastChecks) => {
  const url = await sqlite.create()
  const schema = z.object({ id: z.int64(), price: z.int(), deletedAt: z.date().optional() })
  const Sale = { name: 'Sale', schema, aggregate: true, softDelete: 'deletedAt' }
  const options = { resources: [Sale], database: { url } }
  await serve(options).get('/sales')
  await sqlite.run(url, `WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < 200000)
    INSERT INTO sales SELECT ${id}, n, iif(n = 2, '2024-01-01T00:00:00.000Z', NULL) FROM series`)
  // In a small file, the read would count as a cheap one.
  await sqlite.run(url, 'CREATE TABLE padding AS SELECT zeroblob(17000000)')
  const api = serve(options)
  const sent = vi.spyOn(Worker.prototype, 'postMessage')
  onTestFinished(() => sent.mockRestore())
  const total = async () => (await api.get('/sales/_aggregate?sum=price&min=price&max=price')).body
  expect(await total()).toEqual([
    { group: {}, count: 199_999, sum: { price: 20_000_099_998 }, min: { price: 1 }, max: { price: 200_000 } },
  ])

  // The statement that the reader thread got asks whether to go on often enough, and far less often than for each row.
  const { sql, values } = sent.mock.calls[0][0].statement
  const database = new DatabaseSync(url)
  onTestFinished(() => database.close())
  let checks = 0
  database.function('hydro_continue', () => ++checks)
  database.prepare(sql).all(...values)
  expect(checks).toBeGreaterThan(leastChecks)
  expect(checks).toBeLessThan(2 * leastChecks)

  await sqlite.run(url, 'DELETE FROM sales')
  expect(await total()).toMatchObject([{ count: 0, sum: { price: 0 } }])
})

test('a cheap read stays on the main thread, and sees no open transaction', async () => {
  const api = serve({ resources, database: { url: await sqlite.create() } })
  await api.post('/projects', { id: 1 })
  const [written, read] = [Promise.withResolvers(), Promise.withResolvers()]
  const transaction = api.db.transaction(async (db) => {
    written.resolve(await db.create('Task', { title: 'needle', projectId: 1 }))
    await read.promise
  })
  await written.promise
  const all = vi.spyOn(StatementSync.prototype, 'all')
  onTestFinished(() => all.mockRestore())
  expect((await api.get('/tasks?search=needle')).body).toEqual([])
  expect(all).toHaveBeenCalledOnce()
  read.resolve()
  await transaction
})
