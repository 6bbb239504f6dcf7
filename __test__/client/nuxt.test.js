import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test, vi } from 'vitest'
import { attempt, build, BUILD_TIMEOUT, copyApp, NUXT, serveOutput } from '../support/apps.js'
import { LAUNCH_MS, launchBrowser } from '../support/browser.js'

let app, output, server, browser

beforeAll(async () => {
  app = copyApp('__test__/client/app')
  output = await build(app)
  server = await serveOutput(output)
  browser = await launchBrowser()
}, BUILD_TIMEOUT + LAUNCH_MS)

afterAll(() => browser?.close())

beforeEach(async () => {
  for (const path of ['books', 'authors']) {
    for (const { id } of await server.json(`/shop/v1/${path}`)) await server.send('DELETE', `/shop/v1/${path}/${id}`)
  }
  const books = [{ id: '1', title: 'Dune' }, { id: '2', title: 'Messiah' }]
  expect((await server.send('POST', '/shop/v1/authors', { id: 'a1', name: 'Frank', books })).status).toBe(201)
})

/** A page that has come to life. The test fails on any warning or error in its console but the `expected`. */
async function open(path = '', expected = [], waitUntil = 'networkidle') {
  const context = await browser.newContext()
  await context.addCookies([{ name: 'who', value: 'ada', url: server.origin }])
  const page = await context.newPage()
  const [requests, complaints] = [[], []]
  page.on('request', (request) => {
    const [, url] = decodeURIComponent(request.url()).split('/shop/v1/')
    if (url) requests.push(`${request.method()} ${url}`)
  })
  page.on('console', message => ['warning', 'error'].includes(message.type()) && complaints.push(message.text()))
  page.on('pageerror', error => complaints.push(error.message))
  onTestFinished(async () => {
    await context.close()
    expect(complaints).toEqual(expected)
  })
  await page.goto(`${server.origin}/shop/${path}`, { waitUntil })
  await page.waitForFunction(() => window.shown)
  const shows = (id, text) => vi.waitFor(async () => expect(await page.textContent(`#${id}`)).toBe(text), 10_000)
  return { page, requests, shows }
}

test('the server renders with each visitor\'s cookies, in its own process', async () => {
  const render = async who => (await server.fetch('/shop/', { headers: { 'cookie': `who=${who}`, 'if-none-match': '"page"' } })).text()
  const [ada, bob] = await Promise.all([render('ada'), render('bob')])
  expect(ada).toContain('<p id="visitor">who=ada,,false</p>')
  expect(bob).toContain('<p id="visitor">who=bob,,false</p>')
  expect(ada).toContain('Dune by Frank,Messiah by Frank')
  expect(ada).toContain('<p id="count">2</p>')
})

test('hydration repeats no call, not even one that failed', async () => {
  const { requests, shows } = await open('?id=nope')
  await shows('visitor', 'who=ada,,false')
  await shows('missing', '404 Not Found')
  await shows('book', 'none')
  expect(requests).toEqual([])
})

test('refs that change together give one request', async () => {
  const { page, requests, shows } = await open()
  await page.evaluate(() => {
    shown.page.value = 2
    shown.text.value = 'mess'
    shown.page.value = 1
  })
  await shows('books', 'Messiah by Frank')
  expect(requests).toEqual(['GET books?filter={"title":{"$includes":"mess"}}&include=author&page=1'])
})

test('a stale answer is discarded', async () => {
  const { page, shows } = await open()
  // This fetch holds one answer back, and ignores the signal that would abort it.
  await page.evaluate(() => {
    const { fetch } = window
    window.fetch = async (url, { signal: _, ...init }) => {
      const response = await fetch(url, init)
      if (url.includes('dune')) await new Promise(resolve => window.release = resolve)
      return response
    }
    shown.text.value = 'dune'
  })
  await page.waitForFunction(() => window.release)
  await page.evaluate(() => shown.text.value = 'mess')
  await shows('books', 'Messiah by Frank')
  await page.evaluate(() => new Promise(resolve => setTimeout(resolve, 200, window.release())))
  await shows('books', 'Messiah by Frank')
})

test('a write refreshes what shows its resource, each with its own query', async () => {
  const { page, requests, shows } = await open()
  await page.evaluate(() => {
    shown.text.value = 'dune'
    shown.selected.value = '1'
  })
  await shows('book', 'Dune')
  await page.evaluate(() => shown.api.books.rename('1', 'Dune II'))
  await shows('books', 'Dune II by Frank')
  await shows('all', 'Dune II,Messiah')
  await shows('book', 'Dune II')

  await page.evaluate(() => shown.api.authors.update('a1', { name: 'Herbert' }))
  await shows('books', 'Dune II by Herbert')
  await page.evaluate(() => shown.api.authors.create({ name: 'Jane', books: [{ id: '3', title: 'Emma' }] }))
  await shows('all', 'Dune II,Messiah,Emma')
  await page.evaluate(() => shown.api.books.delete('1'))
  await shows('all', 'Messiah,Emma')

  expect(requests).toContain('PUT books/1/rename')
  expect(requests).not.toContain('GET visitors')
  expect(requests.slice(requests.indexOf('DELETE books/1')).join()).not.toContain('GET books/1')
})

test('a write refreshes a computed field, and a long query is no write', async () => {
  const { page, requests, shows } = await open('counts')
  await shows('counts', '2 Messiah')
  await page.evaluate(() => shown.api.books.create({ title: 'Soul Catcher', authorId: 'a1' }))
  await shows('counts', '3 Soul Catcher')
  await page.waitForTimeout(300)
  expect(requests.filter(request => !request.includes('_client'))).toEqual(['POST books', 'POST authors/_query'])
})

test('a page that was left is refreshed no more', async () => {
  const { page, requests, shows } = await open()
  await page.click('a')
  await shows('spa', '1 Dune,Messiah 1')
  requests.length = 0
  await page.evaluate(() => shown.api.authors.create({ name: 'Frank' }))
  await shows('spa', '2 Dune,Messiah 1')
  expect(requests.filter(request => request.includes('books'))).toEqual([])
})

test('live reads take over from the server, and follow writes, a changed query and a deleted record', async () => {
  const { page, requests, shows } = await open('live', [], 'load')
  await server.send('PATCH', '/shop/v1/books/1', { title: 'Dune II' })
  await shows('live', 'Dune II,Messiah; Dune II')
  expect(new Set(requests)).toEqual(new Set(['POST _live']))

  await page.evaluate(() => shown.format.value = 'audio')
  await shows('live', '; Dune II')
  await server.send('PATCH', '/shop/v1/books/2', { format: 'audio' })
  await shows('live', 'Messiah; Dune II')
  await server.send('DELETE', '/shop/v1/books/1')
  await shows('live', 'Messiah; 404')
  await page.evaluate(() => shown.refresh())
  await server.send('POST', '/shop/v1/books', { id: '1', title: 'Back', authorId: 'a1', format: 'audio' })
  await shows('live', 'Back,Messiah; Back')
})

test('a page that was left closes its live stream', async () => {
  const { page, shows } = await open('live', [], 'load')
  const streams = new Set()
  page.on('request', request => request.url().endsWith('/_live') && streams.add(request))
  page.on('requestfailed', request => streams.delete(request))
  await page.evaluate(() => shown.format.value = 'audio')
  await server.send('PATCH', '/shop/v1/books/1', { title: 'Dune II' })
  await shows('live', '; Dune II')
  await vi.waitFor(() => expect(streams.size).toBe(1), 10_000)
  await page.click('a')
  await vi.waitFor(() => expect(streams.size).toBe(0), 10_000)
})

test('a refused write throws a HydroError, and refreshes nothing', async () => {
  const { page, requests, shows } = await open('', [expect.stringContaining('422')])
  await page.evaluate(() => shown.addNobody())
  await shows('problem', '422 name')
  expect(requests).toEqual(['POST authors'])
})

test('a page that the server doesn\'t render works too', async () => {
  const { page, shows } = await open('spa')
  await shows('spa', '1 Dune,Messiah 1')
  expect(await page.evaluate(() => shown.api.books.count())).toBe(2)
  await page.evaluate(() => shown.name.value = 'Nobody')
  await shows('spa', '0 Dune,Messiah 1')
})

test('no server code, schema or secret reaches the browser', async () => {
  const textOf = folder => readdirSync(join(output, folder), { recursive: true, withFileTypes: true })
    .filter(entry => entry.isFile() && !entry.name.endsWith('.node'))
    .map(entry => readFileSync(join(entry.parentPath, entry.name), 'utf8')).join()
  const [built, sent] = [textOf('server'), textOf('public')]
  const answers = await Promise.all(['', 'v1/_client?resource=books'].map(async path => (await server.fetch(`/shop/${path}`)).text()))
  expect(sent).toContain('x-total-count')
  for (const mark of ['SERVER_ONLY', 'ZodError', '~standard', 'belongsTo', 'node:sqlite', ':memory:']) {
    expect(built.includes(mark), mark).toBe(true)
    expect([sent, ...answers].some(text => text.includes(mark)), mark).toBe(false)
  }
})

test('the resource files, the layer\'s too, type the pages', async () => {
  const { code, output } = await attempt(app, [NUXT, 'typecheck'])
  expect(code, output).toBe(0)
}, BUILD_TIMEOUT)
