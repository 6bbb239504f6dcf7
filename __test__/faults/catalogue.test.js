import { readFileSync } from 'node:fs'
import { expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'

const read = path => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8')
const kinds = [...read('crates/hydro-core/src/problem.rs').matchAll(/^ {4}\w+ (\d{3}) "([a-z-]+)" "/gm)].map(
  ([, status, code]) => ({ status: Number(status), code }),
)

const requests = {
  'bad-request': api => api.get('/notes/%zz'),
  'invalid-query': api => api.get('/notes?page=x'),
  'invalid-body': api => api.post('/notes'),
  'limit-exceeded': api => api.post('/notes', [[[]]]),
  'unauthorized': api => api.delete('/notes/a'),
  'forbidden': api => api.as('u1').delete('/notes/a'),
  'cross-origin': api => api.post('/notes', {}, { 'sec-fetch-site': 'cross-site', 'content-type': 'text/plain' }),
  'not-found': api => api.get('/notes/b'),
  'method-not-allowed': api => api.put('/notes/a', {}),
  'conflict': api => api.post('/notes', { id: 'a' }),
  'precondition-failed': api => api.patch('/notes/a', {}, { 'if-match': '"stale"' }),
  'payload-too-large': api => api.post('/notes', { id: 'a'.repeat(100) }),
  'unsupported-media-type': api => api.post('/notes', {}, { 'content-encoding': 'br' }),
  'validation': api => api.post('/notes', { id: 1 }),
  'internal': api => api.post('/notes/fail'),
  'unavailable': api => api.hydro.close().then(() => api.get('/notes')),
}

test('each kind of error has a request here', () => {
  expect(kinds.map(({ code }) => code)).toEqual(Object.keys(requests))
})

test.each(kinds)('$code is answered, and is in the reference', async ({ status, code }) => {
  vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => vi.restoreAllMocks())
  const note = {
    name: 'Note',
    schema: z.object({ id: z.string() }),
    etag: true,
    auth: { operations: { delete: { roles: ['admin'] } } },
    customOperations: { fail: { handler: () => Promise.reject(new Error('Broken')) } },
  }
  const api = serve({
    resources: [note],
    auth: { provider: headerAuth, defaultAccess: 'public' },
    limits: { bodyBytes: 100, jsonDepth: 2 },
  })
  await api.db.create('Note', { id: 'a' })
  expect(await requests[code](api)).toMatchObject({
    status,
    body: { status, type: `https://hydro.dev/errors/${code}` },
  })
  expect(read('docs/reference.md')).toContain(`| \`${code}\` | ${status} |`)
})
