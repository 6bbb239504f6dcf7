import { readFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { native } from '../../dist/engine/native.js'
import { serve } from '../support/api.js'
import { author, resources } from './library.js'

// No request is known to cause a panic, so the engine is asked about a resource that doesn't exist.
function panic() {
  const engine = new (native().Engine)(JSON.stringify({ options: {}, resources: [], development: false }))
  return engine.call(JSON.stringify({ parseId: 999 }), 'a')
}

test.each([
  ['while routing', () => native().Engine.prototype, 'dispatch'],
  ['while validating', () => native().Engine.prototype, 'call'],
  ['while writing a statement', () => native().Tables.prototype, 'statement'],
  ['in a transaction that has written', native, 'newId'],
])('a Rust panic %s is a 500, and the next request is served', async (_, owner, method) => {
  const api = serve({ resources })
  const { body: { id } } = await api.post('/authors', author('Old'))
  const log = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => vi.restoreAllMocks())
  vi.spyOn(owner(), method).mockImplementationOnce(panic)

  const change = () => api.patch(`/authors/${id}`, { name: 'New', books: [{ title: 'New' }] })
  const answer = await change()
  expect(answer.status).toBe(500)
  expect(answer.text).not.toContain('index')
  expect(log).toHaveBeenCalledOnce()
  expect(log.mock.calls[0].join()).toContain('index out of bounds')
  expect(await api.db.count('Book')).toBe(3)
  expect((await change()).status).toBe(200)
})

test('every entry point of the binding catches panics', () => {
  const source = readFileSync(new URL('../../crates/hydro-napi/src/lib.rs', import.meta.url), 'utf8')
  const catching = source.match(/#\[napi\(.*\bcatch_unwind\b.*\]\s+pub fn \w+/g)
  // A class has its constructor among the names of its prototype.
  const { Engine, Tables, ...functions } = native()
  const methods = [Engine, Tables].flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype))
  expect(catching).toHaveLength(methods.length + Object.keys(functions).length)
})
