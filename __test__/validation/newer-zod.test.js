import { defineResource } from '@muffe/hydro/core'
import { expect, onTestFinished, test, vi } from 'vitest'
import * as z from 'zod'
import { serve } from '../support/api.js'
import { watch } from './watch.js'

/** An app on a Zod that reports this version. Every schema of one copy of Zod shares the version object. */
function appOn(version) {
  const installed = { ...z.core.version }
  Object.assign(z.core.version, version)
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => {
    Object.assign(z.core.version, installed)
    warn.mockRestore()
  })
  const onRun = vi.fn()
  const resources = ['Book', 'Film'].map(name => defineResource({
    name,
    schema: z.object({
      id: z.string(),
      title: watch(z.string().trim(), onRun),
      views: z.int().default(0),
      createdAt: z.iso.datetime(),
    }),
  }))
  const api = serve({ resources })
  return { api, onRun, warnings: () => warn.mock.calls.map(([, text]) => text).filter(text => /Zod/.test(text)) }
}

test.each([{}, { patch: 99 }])('the engine validates for the installed Zod and its patches: %j', async (version) => {
  const { api, onRun, warnings } = appOn(version)
  expect((await api.post('/books', { title: ' Dune ' })).body.title).toBe('Dune')
  expect(onRun).not.toHaveBeenCalled()
  expect(warnings()).toEqual([])
})

test('a newer Zod validates alone, and hydro says so once', async () => {
  const minor = z.core.version.minor + 1
  const { api, onRun, warnings } = appOn({ minor })
  const { body } = await api.post('/books', { id: 'b', title: ' Dune ', other: 1 })
  expect(body).toEqual({ id: 'b', title: 'Dune', views: 0, createdAt: expect.any(String) })
  expect(onRun).toHaveBeenCalledOnce()
  expect((await api.patch('/books/b', { views: 2 })).body).toEqual({ ...body, views: 2 })
  expect((await api.patch('/books/b', { views: 'x' })).paths).toEqual(['/views'])
  expect(warnings()).toEqual([expect.stringContaining(`Zod 4.${minor} is newer`)])
})
