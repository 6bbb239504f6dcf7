// Every committed write is announced in one place, and no other write is.
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { createRuntime } from '../../dist/runtime/hydro.js'
import { onCommit } from '../../dist/runtime/write/commits.js'
import { client } from '../support/api.js'
import { databases } from '../support/databases.js'

describe.each(databases)('on $name', (database) => {
  async function start(hooks) {
    const Note = { name: 'Note', schema: z.object({ id: z.string(), text: z.string().optional() }), bulk: true, hooks }
    const { hydro, app } = createRuntime({ resources: [Note], database: { url: await database.create() } })
    onTestFinished(() => hydro.close())
    const announced = []
    onCommit(app(), changes => void announced.push(changes.map(({ operation, id }) => `${operation.name} ${id}`)))
    return { ...client(hydro), announced }
  }

  test('writes by a request, by execute() and by db are announced', async () => {
    const api = await start()
    await api.post('/notes', [{ id: 'a' }, { id: 'b' }])
    await api.hydro.execute({ resource: 'notes', action: 'update', params: { filterByTk: 'a', values: { text: 't' } } })
    await api.db.delete('Note', { where: { id: 'b' } })
    expect(api.announced).toEqual([['create a', 'create b'], ['update a'], ['delete b']])
  })

  test('a transaction is announced once it commits, without what was rolled back', async () => {
    const { db, announced } = await start()
    const failing = id => db.transaction(async () => {
      await db.create('Note', { id })
      throw new Error('Undo')
    }).catch(() => {})
    await failing('outer')
    await db.transaction(async () => {
      await db.create('Note', { id: 'a' })
      await failing('inner')
      await db.update('Note', 'a', { text: 't' })
      expect(announced).toEqual([])
    })
    expect(announced).toEqual([['create a', 'update a']])
  })

  test('a delete that beforeDelete skips runs no afterCommit', async () => {
    const afterCommit = vi.fn()
    const api = await start({ beforeDelete: () => false, afterCommit })
    await api.db.create('Note', { id: 'a' })
    expect((await api.delete('/notes/a')).status).toBe(204)
    expect(api.announced).toEqual([['create a']])
    expect(afterCommit).not.toHaveBeenCalled()
  })
})
