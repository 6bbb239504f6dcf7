import { readdirSync, readFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { native } from '../../dist/engine/native.js'
import { serve } from '../support/api.js'
import { author, resources } from './library.js'

// No request is known to cause a panic, so one call into the engine is given a resource that doesn't exist.
test.each([
  ['while routing', 'Engine', 'plan', engine => engine.key(999, 'a')],
  ['in a transaction', 'Tables', 'update', () => new (native().Engine)('{}').key(999, 'a')],
])('a Rust panic %s is a 500, and the next request is served', async (_, owner, method, panic) => {
  const api = serve({ resources })
  const { body: { id } } = await api.post('/authors', author('Old'))
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => vi.restoreAllMocks())
  vi.spyOn(native()[owner].prototype, method).mockImplementationOnce(function () {
    return panic(this)
  })

  const change = () => api.patch(`/authors/${id}`, { name: 'New', books: [{ title: 'New' }] })
  const answer = await change()
  expect(answer.status).toBe(500)
  expect(answer.text).not.toContain('index')
  expect(log).toHaveBeenCalledOnce()
  expect(log.mock.calls[0].join()).toContain('index out of bounds')
  expect(await api.db.count('Book')).toBe(3)
  expect((await change()).status).toBe(200)
})

test('every function of the binding catches panics', () => {
  const folder = new URL('../../crates/hydro-napi/src/', import.meta.url)
  const source = readdirSync(folder)
    .map(file => readFileSync(new URL(file, folder), 'utf8'))
    .join('')
  const attributes = source.match(/#\[napi\b.*\]\s+pub fn \w+/g)
  expect(attributes.length).toBeGreaterThan(20)
  expect(attributes.filter(text => !text.includes('catch_unwind'))).toEqual([])
})
