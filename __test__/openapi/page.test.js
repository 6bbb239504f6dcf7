import { once } from 'node:events'
import { createHydro } from '@muffe/hydro/core'
import express from 'express'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { LAUNCH_MS, launchBrowser } from '../support/browser.js'
import { library } from './library.js'

const TITLE = '</script></title><b id="injected">"Library" & co'

describe('over HTTP', () => {
  const get = (hydro, path, headers) => hydro.fetch(new Request(`http://localhost${path}`, { headers }))

  test('the paths can be moved, and turned off', async () => {
    const moved = createHydro({ prefix: '/v1', openapi: { specPath: '/spec', docsPath: '/help/api' } })
    expect(await (await get(moved, '/v1/help/api')).text()).toContain('src="/v1/help/api/scalar.js"')
    expect((await (await get(moved, '/v1/spec')).json()).openapi).toBe('3.1.0')

    const statuses = openapi => Promise.all(['_openapi.json', '_docs', '_docs/scalar.js']
      .map(async path => (await get(createHydro({ openapi }), `/api/${path}`)).status))
    expect(await statuses({})).toEqual([200, 200, 200])
    expect(await statuses({ docsPath: undefined })).toEqual([200, 404, 404])
    expect(await statuses({ enabled: false })).toEqual([404, 404, 404])
  })

  test.each(['/api/_docs/scalar.js', '/api/_openapi.json'])('%s is compressed if asked, and not sent twice', async (path) => {
    const hydro = createHydro()
    const plain = await get(hydro, path, { 'accept-encoding': 'br, gzip;q=0' })
    const packed = await get(hydro, path, { 'accept-encoding': 'br, gzip' })
    expect([plain, packed].map(({ headers }) => headers.get('content-encoding'))).toEqual([null, 'gzip'])
    const unpacked = await new Response(packed.body.pipeThrough(new DecompressionStream('gzip'))).text()
    expect(unpacked === await plain.text()).toBe(true)
    expect((await get(hydro, path, { 'if-none-match': plain.headers.get('etag') })).status).toBe(304)
  })
})

describe('in Chromium, with the app mounted below a path', { timeout: 120_000 }, () => {
  const hydro = library(undefined, { openapi: { info: { title: TITLE, version: '1.0.0' } } })
  let browser, server, origin
  beforeAll(async () => {
    browser = await launchBrowser()
    server = express().use('/shop', hydro.handler).listen(0, '127.0.0.1')
    await once(server, 'listening')
    origin = `http://127.0.0.1:${server.address().port}`
  }, LAUNCH_MS)
  afterAll(async () => {
    await browser?.close()
    server?.close()
    await hydro.close()
  })

  test('the page draws the document and sends its example, with no error and no other host', async () => {
    const page = await browser.newPage({ viewport: { width: 1400, height: 900 } })
    page.setDefaultTimeout(60_000)
    const faults = []
    page.on('console', message => message.type() === 'error' && faults.push(message.text()))
    page.on('pageerror', error => faults.push(error.message))
    await page.route(url => url.origin !== origin, (route) => {
      faults.push(`A request to ${route.request().url()}`)
      return route.abort()
    })

    await page.goto(`${origin}/shop/api/_docs#tag/book/POST/api/books`)
    await page.getByRole('heading', { name: TITLE }).waitFor({ state: 'attached' })
    expect(await page.locator('#injected').count()).toBe(0)
    expect(await page.title()).toBe(TITLE)

    await page.getByRole('button', { name: /^Test Request\s*\(post \/api\/books\)/ }).click()
    const answer = page.waitForResponse(response => new URL(response.url()).pathname === '/shop/api/books')
    await page.getByRole('dialog').getByRole('button', { name: /Send post request/ }).click()
    expect((await answer).status()).toBe(201)
    const { items: [{ id }] } = await hydro.db.list('Book')
    await page.getByRole('dialog').getByText(`"${id}"`).waitFor()
    expect(faults).toEqual([])
  })
})
