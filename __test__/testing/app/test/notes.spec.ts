import { createHydro, ForbiddenError } from '@muffe/hydro/core'
import { createTestHydro } from '@muffe/hydro/test'
import { expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'

async function start() {
  const hydro = await createTestHydro()
  onTestFinished(() => hydro.close())
  return hydro
}

test('a resource has its alias, its named policy and its auto-import', async () => {
  const hydro = await start()
  const note = await hydro.as({ userId: 'ann' }).notes.create({ title: 'First Note' })
  expect(note).toEqual({ id: 1, title: 'First Note', slug: 'first-note', ownerId: 'ann' })

  await expect(hydro.as({ userId: 'bob' }).notes.update(note.id, { title: 'Mine' })).rejects.toThrow(ForbiddenError)
  await expect(hydro.as(null).notes.list()).rejects.toMatchObject({ status: 401 })
  await hydro.as({ userId: 'ann' }).notes.update(note.id, { title: 'Changed' })
  expect((await hydro.db.notes.get(note.id))?.title.toUpperCase()).toBe('CHANGED')

  // @ts-expect-error a title is text
  await expect(hydro.as({ userId: 'ann' }).notes.create({ title: 1 })).rejects.toMatchObject({ status: 422 })
  // @ts-expect-error there is no such field
  await expect(hydro.db.notes.count({ titel: 'x' })).rejects.toThrow('titel')
})

test('a request passes the app\'s auth provider', async () => {
  const hydro = await start()
  const headers = { 'x-user': 'ann', 'content-type': 'application/json' }
  const response = await hydro.fetch(new Request('http://localhost/api/notes', { method: 'POST', headers, body: '{"title":"A"}' }))
  expect([response.status, response.headers.get('location')]).toEqual([201, '/v1/api/notes/1'])
  expect(await response.json()).toMatchObject({ ownerId: 'ann' })
})

test('instances share no records, no storage and no variables, and each is its own useHydro()', async () => {
  const [one, two] = await Promise.all([start(), start()])
  const [first, second] = [one.as({ userId: 'ann' }).notes, two.as({ userId: 'ann' }).notes]
  await first.create({ title: 'A' })
  await first.visit()
  expect(await first.visit()).toMatchObject({ visits: 2, notes: 1, uploads: ['visit-1', 'visit-2'] })
  await one.close()
  expect(await second.visit()).toMatchObject({ visits: 1, notes: 0, uploads: ['visit-1'] })
})

test('the config is that for tests, without .env', async () => {
  const { notes } = (await start()).as({ userId: 'ann' })
  expect(await notes.visit()).toMatchObject({ mailer: 'none', env: 'test' })
  await expect(notes.list({ where: { id: [1, 2, 3] } })).rejects.toThrow('limits.listValues')
})

test('plugins and migration scripts run, and the seed doesn\'t', async () => {
  const info = vi.spyOn(console, 'info')
  const hydro = await createTestHydro()
  expect((await hydro.db.list('Tag')).items).toEqual([{ id: 'migrated' }])
  await hydro.close()
  expect(info).toHaveBeenLastCalledWith('The plugin has closed.')
})

test('createHydro finds the engine too', async () => {
  const hydro = createHydro({ resources: [{ name: 'Tag', schema: z.object({ id: z.string() }) }], database: { url: ':memory:' } })
  onTestFinished(() => hydro.close())
  expect(await hydro.db.create('Tag', { id: 'a' })).toEqual({ id: 'a' })
})
