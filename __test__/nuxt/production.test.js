import { cpSync, readdirSync, readFileSync, renameSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { address, attempt, build, BUILD_TIMEOUT, copyApp, outside, serveOutput } from '../support/apps.js'

const env = { NUXT_SESSION_PASSWORD: 'a password for tests, of at least 32 characters' }
let output, app

beforeAll(async () => {
  output = await build(copyApp('__test__/nuxt/app'))
  app = await serveOutput(output, env)
}, BUILD_TIMEOUT)

async function signIn(user) {
  const response = await app.send('POST', '/api/login', user)
  return { cookie: response.headers.getSetCookie().at(-1).split(';')[0] }
}

const status = async (path, headers) => (await app.fetch(path, { headers })).status

describe('routes', () => {
  test('a list, with or without a trailing slash', async () => {
    expect(await app.json('/api/books')).toHaveLength(7)
    expect(await app.json('/api/books/')).toHaveLength(7)
  })

  test('action URLs reach hydro, past the app\'s own routes and pages', async () => {
    expect(await app.json('/api/books:list')).toMatchObject({ data: { length: 7 }, meta: { count: 7 } })
    expect(await app.json('/api/books:get/1')).toMatchObject({ data: { id: '1' } })
    expect(await app.json('/api/books:nope')).toMatchObject({ errors: [{ code: 'not-found' }] })
  })

  test('HEAD has the headers of GET and no body', async () => {
    const [get, head] = await Promise.all(['GET', 'HEAD'].map(method => app.fetch('/api/books', { method })))
    expect(head.status).toBe(200)
    for (const name of ['content-type', 'content-length', 'x-total-count']) {
      expect(head.headers.get(name)).toBe(get.headers.get(name))
    }
    expect(await head.text()).toBe('')
  })

  test.each([
    ['PUT', '/api/books/1', 'PATCH'],
    ['DELETE', '/api/books/', 'POST'],
  ])('%s %s is a 405 problem, not a page', async (method, path, allowed) => {
    const response = await app.fetch(path, { method, headers: { accept: 'text/html' } })
    expect(response.headers.get('content-type')).toContain('application/problem+json')
    expect(response.headers.get('allow')).toContain(allowed)
    expect(await response.json()).toMatchObject({ status: 405 })
  })

  test('a delete is an empty 204', async () => {
    const response = await app.fetch('/api/books/1', { method: 'DELETE' })
    expect([response.status, await response.text()]).toEqual([204, ''])
  })

  test.each(['a.b', 'a/b', 'a:b', '50%', '%41', 'é ü'])('the id %s is decoded exactly once', async (id) => {
    expect(await app.json(`/api/books/${encodeURIComponent(id)}`)).toMatchObject({ id })
  })

  test('a broken escape is a 400', async () => {
    expect(await status('/api/books/%zz')).toBe(400)
  })

  test('the app\'s own routes win, and hydro keeps the rest', async () => {
    expect(await app.json('/api/shelves')).toEqual({ own: 'shelves' })
    expect(await app.json('/api/shelves/?page=1')).toEqual({ own: 'shelves' })
    expect(await app.json('/api/books/dune/cover')).toEqual({ own: 'dune' })
    expect(await app.json('/api/health')).toEqual({ own: 'health' })
    expect(await app.json('/api/shelves/s1')).toEqual({ id: 's1' })
    expect(await app.json('/api/books/1')).toMatchObject({ id: '1' })
  })

  test.each(['/api/films', '/api/books/1/unknown', '/about'])('%s goes on to the pages', async (path) => {
    expect(await (await app.fetch(path)).text()).toContain('Some other page')
  })

  test('a Response is sent with all its cookies', async () => {
    const response = await app.fetch('/api/books/export')
    expect(response.headers.getSetCookie()).toEqual(['a=1', 'b=2'])
    expect(await response.text()).toBe('id\n1\n')
  })

  test('app.baseURL, set at run time', async () => {
    const based = await serveOutput(output, { ...env, NUXT_APP_BASE_URL: '/shop/' })
    expect(await based.json('/shop/api/books/a%2Fb')).toMatchObject({ id: 'a/b' })
    expect(await based.json('/shop/api/shelves')).toEqual({ own: 'shelves' })
    expect((await based.fetch('/shop/api/books?itemsPerPage=1')).headers.get('link')).toContain('</shop/api/books?')
    expect(await (await based.fetch('/shop/')).text()).toContain('Book 1')
    expect(await (await based.fetch('/shop/api/_docs')).text()).toContain('/shop/api/')
    expect((await based.fetch('/api/books', { redirect: 'manual' })).status).not.toBe(200)
  })
})

describe('the rest of the app', () => {
  test('its middleware runs first, and its response hooks after', async () => {
    expect(await status('/api/books', { 'x-refuse': '1' })).toBe(429)
    expect((await app.fetch('/api/books')).headers.get('x-observed')).toBe('yes')
  })

  test('a middleware may read the body first, and a handler again', async () => {
    const created = await app.send('POST', '/api/books', { title: 'Élan' }, { 'x-read-body': '1' })
    expect(await created.json()).toEqual({ id: 'new', title: 'Élan' })
    expect(await (await app.send('POST', '/api/books/reread', { title: 'Élan' })).json()).toEqual({ title: 'Élan' })
  })

  test('$fetch on the server reads and writes', async () => {
    expect(await (await app.fetch('/')).text()).toContain('Book 1, no notes')
    expect(await (await app.send('POST', '/api/relay', { title: 'Dune' })).json()).toEqual({
      id: 'new',
      title: 'Dune',
    })
  })

  test('a prerendered page has the API\'s data', () => {
    expect(readFileSync(join(output, 'public/catalogue/index.html'), 'utf8')).toContain('7 books')
  })

  test('useHydro() gives the instance', async () => {
    expect(await app.json('/api/defined')).toEqual({ book: true, film: false })
  })

  test('the cors rule answers a preflight where access is denied, and lets the paging headers be read', async () => {
    const origin = 'http://other.test'
    const headers = { origin, 'access-control-request-method': 'DELETE' }
    const preflight = await app.fetch('/api/notes/1', { method: 'OPTIONS', headers })
    expect(preflight.status).toBe(204)
    expect(preflight.headers.get('access-control-allow-origin')).toBe('*')

    const list = await app.fetch('/api/books', { headers: { origin } })
    expect(list.headers.get('access-control-allow-origin')).toBe('*')
    expect(list.headers.get('access-control-expose-headers').toLowerCase().split(/, */)).toEqual(
      expect.arrayContaining(['x-total-count', 'x-has-more', 'link']),
    )
  })
})

describe('errors', () => {
  test('a class from /core keeps its status, and so does createError', async () => {
    expect(await (await app.send('POST', '/api/books', { title: 'taken' })).json()).toMatchObject({
      status: 409,
      detail: 'That title is taken',
    })
    expect(await app.json('/api/books', { headers: { 'x-closed': '1' } })).toMatchObject({ status: 423 })
  })

  test('a bug is a 500 that reveals nothing', async () => {
    const response = await app.send('POST', '/api/books', { title: 'bug' })
    expect(response.status).toBe(500)
    expect(await response.text()).not.toContain('secret')
  })

  test('a body over the limit is a 413, and the next request is served', async () => {
    expect((await app.send('POST', '/api/books', { title: 'x'.repeat(11 << 20) })).status).toBe(413)
    expect(await status('/api/books')).toBe(200)
  })
})

describe('nuxt-auth-utils', () => {
  test.each([{}, { cookie: 'nuxt-session=forged' }])(
    'a caller with %o is anonymous, and gets no session',
    async (headers) => {
      const response = await app.fetch('/api/notes', { headers })
      expect(response.status).toBe(401)
      expect(response.headers.getSetCookie()).toEqual([])
    },
  )

  test('the empty session of a visitor is no sign-in', async () => {
    const visit = await app.fetch('/api/notes', { headers: { 'x-read-session': '1' } })
    expect(visit.status).toBe(401)
    expect(await status('/api/notes', { cookie: visit.headers.getSetCookie()[0].split(';')[0] })).toBe(401)
  })

  test('a session signs the caller in: by cookie, by header, after a middleware and in SSR', async () => {
    const headers = await signIn({ id: 'u1' })
    expect(await status('/api/notes', headers)).toBe(200)
    expect(
      await status('/api/notes', { 'x-nuxt-session-session': decodeURIComponent(headers.cookie.split('=')[1]) }),
    ).toBe(200)
    expect(await status('/api/notes', { ...headers, 'x-read-session': '1' })).toBe(200)
    expect(await (await app.fetch('/', { headers })).text()).toContain('1 notes')
  })

  test('roles come from the session', async () => {
    expect((await app.send('POST', '/api/notes', {}, await signIn({ id: 'u2', roles: ['reader'] }))).status).toBe(403)
    const created = await app.send('POST', '/api/notes', {}, await signIn({ id: 'u2', roles: ['editor'] }))
    expect(await created.json()).toEqual({ id: '2', ownerId: 'u2' })
  })

  test('a built server takes the production side of defaultAccess, whatever NODE_ENV says', async () => {
    const confused = await serveOutput(output, { ...env, NODE_ENV: 'development' })
    expect((await confused.fetch('/api/notes/1', { method: 'DELETE' })).status).toBe(403)
  })

  test.each([
    ['a method in nuxt.config.ts', '1'],
    ['a typed arrow', 'arrow'],
    ['an async method with a quoted name', 'async-method'],
    ['replaced in hydro.config.ts', 'replaced'],
  ])('a policy that is %s', async (_, path) => {
    expect(await status(`/api/notes/${path}`, await signIn({ id: 'u1' }))).toBe(200)
    expect(await status(`/api/notes/${path}`, await signIn({ id: 'u2' }))).toBe(403)
    expect(await status(`/api/notes/${path}`)).toBe(401)
  })
})

describe('the copied output', () => {
  test('serves the docs page, with its title as text, and its script', async () => {
    expect((await app.json('/api/_openapi.json')).info.title).toBe('</script><b>')
    const page = await (await app.fetch('/api/_docs')).text()
    expect(page).not.toContain('</script><b>')
    const script = await fetch(new URL(/<script[^>]* src="([^"]+)"/.exec(page)[1], `${app.origin}/api/_docs`))
    expect(await script.text()).toContain('@scalar/api-reference')
  })

  test('closes hydro when it is stopped', async () => {
    const server = await serveOutput(output, env)
    expect(await server.stop()).toBe(0)
    expect(server.output).toContain('hydro has closed')
  })

  test('built on another platform, names both and the remedy', async () => {
    const moved = outside()
    cpSync(output, moved, { recursive: true, verbatimSymlinks: true })
    const files = join(moved, 'server/hydro')
    renameSync(
      join(files, readdirSync(files).find(name => name.endsWith('.node'))),
      join(files, 'hydro.aix-ppc64.node'),
    )
    const { code, output: printed } = await attempt(moved, ['server/index.mjs'], address('0'))
    expect(code).toBe(1)
    expect(printed).toMatch(
      new RegExp(`no engine for ${process.platform}-${process.arch}.*only for aix-ppc64. Install`),
    )
  })
})
