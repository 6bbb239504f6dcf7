// The headers that caches and proxies go by.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { onSqlite } from '../access/backends.js'

const Note = { name: 'Note', schema: z.object({ id: z.string(), text: z.string().optional() }) }
const start = more => onSqlite.start({ resources: [{ ...Note, ...more }] }, { Note: [{ id: 'n' }] })

test.each([
  ['nothing', undefined, {}],
  ['a hook that ignores the caller', undefined, { hooks: { afterRead: ({ db }) => db.count('Note') } }],
  ['a rule', 'private', { auth: { default: 'authenticated' } }],
  ['a scope', 'private', { auth: { scope: ({ auth }) => auth !== null } }],
  ['a field rule', 'private', { auth: { fields: { text: { read: 'authenticated' } } } }],
  ['a hook that reads the caller', 'private', { hooks: { afterRead: ({ result, auth }) => (result.mine = !!auth) } }],
  ['middleware that reads a header', 'private', { middlewares: ({ request }) => request.headers.get('x-key') }],
])('with %s, Cache-Control is %s for everyone', async (_, expected, more) => {
  const api = await start(more)
  for (const answer of [await api.get('/notes/n'), await api.as('u').get('/notes/n'), await api.head('/notes/n')]) {
    expect(answer.headers['cache-control']).toBe(expected)
  }
})

test('the app\'s own Cache-Control wins', async () => {
  const answering = response => ({ method: 'GET', handler: response })
  const api = await start({
    auth: { default: 'authenticated' },
    customOperations: {
      own: answering(() => new Response('x', { headers: { 'cache-control': 'max-age=5' } })),
      moved: answering(() => Response.redirect('http://localhost/elsewhere')),
    },
  })
  expect((await api.as('u').get('/notes/own')).headers['cache-control']).toBe('max-age=5')
  expect(await api.as('u').get('/notes/moved')).toMatchObject({ status: 302, headers: { 'cache-control': 'private' } })

  const server = createServer((request, response) => api.hydro.handler(request, response.setHeader('cache-control', 'no-store')))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close())
  const { headers } = await fetch(`http://127.0.0.1:${server.address().port}/api/notes`)
  expect(headers.get('cache-control')).toBe('no-store')
  expect(headers.get('www-authenticate')).toBe('Bearer')
})

test.each(['-gzip"', '-br"', '-zstd"', '"-gzip', '--gzip"'])('a tag that a proxy ended with %s still matches', async (end) => {
  const api = await start({ etag: true })
  const tag = (await api.get('/notes/n')).headers.etag.replace(/"$/, end)
  expect((await api.get('/notes/n', undefined, { 'if-none-match': tag })).status).toBe(304)
  expect((await api.patch('/notes/n', { text: 'new' }, { 'if-match': tag })).status).toBe(200)
  expect((await api.patch('/notes/n', { text: 'newer' }, { 'if-match': tag })).status).toBe(412)
})

test('without etag, only If-Match: * passes', async () => {
  const api = await start({ bulk: true })
  const stale = { 'if-match': '"abc"' }
  expect((await api.patch('/notes/n', { text: 'new' }, stale)).body.detail).toContain('etag: true')
  expect((await api.patch('/notes?id=n', { text: 'new' }, stale)).status).toBe(412)
  expect((await api.delete('/notes/n', undefined, stale)).status).toBe(412)
  expect((await api.delete('/notes/n', undefined, { 'if-match': '*' })).status).toBe(204)
})

test.each([['development', 1], ['production', 0]])('in %s, an unlisted field as a filter warns %i times', async (stage, count) => {
  vi.stubEnv('NODE_ENV', stage)
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => vi.unstubAllEnvs().restoreAllMocks())
  const api = await start({ filters: ['id'] })
  for (const query of ['text=a', 'text[ne]=b', 'utm_source=x']) expect((await api.get(`/notes?${query}`)).body).toHaveLength(1)
  expect(warn.mock.calls.map(String)).toEqual(Array(count).fill(expect.stringContaining('"text"')))
})
