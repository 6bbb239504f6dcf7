// The store on a Node with no `node:sqlite`. The package is installed under another name, so no other test finds it.
import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test, vi } from 'vitest'
import { records, resources } from '../compatibility/stored/0.1.0.js'
import { start } from '../store/app.js'
import { outside, ROOT } from '../support/apps.js'
import { sqlite } from '../support/databases.js'

async function startOnOldNode({ installed }) {
  const folder = outside()
  mkdirSync(join(folder, 'node_modules'))
  if (installed) {
    symlinkSync(join(ROOT, 'node_modules/better-sqlite3-13'), join(folder, 'node_modules/better-sqlite3'), 'junction')
  }
  const { getBuiltinModule } = process
  vi.spyOn(process, 'getBuiltinModule').mockImplementation(name =>
    name === 'node:sqlite' ? undefined : getBuiltinModule(name))
  vi.spyOn(process, 'cwd').mockReturnValue(folder)
  onTestFinished(() => vi.restoreAllMocks())
  return start(await sqlite.create(), resources)
}

test('without better-sqlite3, start-up says what to install', async () => {
  await expect(startOnOldNode({ installed: false })).rejects.toThrow('install better-sqlite3')
})

test('better-sqlite3 keeps every type, and gives the same errors', async () => {
  const builtIn = vi.spyOn(DatabaseSync.prototype, 'prepare')
  const app = await startOnOldNode({ installed: true })
  for (const [name, list] of Object.entries(records)) await app.seed(name, list)
  expect((await app.db.list('Book')).items).toStrictEqual(records.Book.map(({ tags, ...book }) => book))
  expect(await app.pluck('/books/1/tags?label[includes]=élan')).toEqual(['t2'])
  expect((await app.post('/tags', { label: 'classic' })).body).toMatchObject({
    status: 409,
    detail: expect.stringContaining('"label"'),
  })
  expect((await app.delete('/authors/a1')).status).toBe(409)
  expect((await app.delete('/books/5')).status).toBe(204)
  expect(builtIn).not.toHaveBeenCalled()
})

test('better-sqlite3 hides a transaction from readers, and undoes it', async () => {
  const app = await startOnOldNode({ installed: true })
  const [written, read] = [Promise.withResolvers(), Promise.withResolvers()]
  const undone = app.db.transaction(async ({ create }) => {
    written.resolve(await create('Tag', { label: 'Undone' }))
    await read.promise
    throw new Error('No')
  })
  await written.promise
  expect(await app.pluck('/tags')).toEqual([])
  read.resolve()
  await expect(undone).rejects.toThrow('No')
  expect(await app.pluck('/tags')).toEqual([])
})

test('better-sqlite3 waits for another writer without stalling the process', async () => {
  const app = await startOnOldNode({ installed: true })
  const { default: Database } = await import('better-sqlite3-13')
  const other = new Database(app.url).exec('BEGIN IMMEDIATE')
  const answer = app.post('/tags', { label: 'Waited' })
  await sleep(50)
  other.close()
  expect((await answer).status).toBe(201)
})
