// Opens the data browser of an app in Chromium, and fails the test on any error that the page logs.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createHydro } from '@muffe/hydro/core'
import { afterAll, beforeAll, expect, onTestFinished, vi } from 'vitest'
import { headerAuth } from '../support/api.js'
import { LAUNCH_MS, launchBrowser } from '../support/browser.js'
import { fillShop, shopResources } from './shop.js'

vi.setConfig({ testTimeout: 120_000 })

let browser
beforeAll(async () => {
  browser = await launchBrowser()
}, LAUNCH_MS)
afterAll(() => browser?.close())

export const soon = read => expect.poll(read, { timeout: 30_000 })

/** `refusals` are the statuses that the test provokes. Chromium logs each such answer as an error. */
export async function openApp(options, { hash = '', user = 'ada', refusals = [], fill, mount = '', viewport } = {}) {
  const defaults = { database: { url: ':memory:' }, auth: { provider: headerAuth, defaultAccess: 'public' } }
  const hydro = createHydro({ ...defaults, admin: { access: 'authenticated' }, ...options })
  await fill?.(hydro.db)
  const server = createServer((request, response) => {
    request.url = request.url.slice(mount.length)
    hydro.handler(request, response)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const origin = `http://127.0.0.1:${server.address().port}`

  const extraHTTPHeaders = user ? { 'x-user': user } : {}
  const page = await browser.newPage({ extraHTTPHeaders, viewport, timezoneId: 'Europe/Berlin', reducedMotion: 'reduce' })
  const problems = []
  const isProvoked = text => refusals.some(status => text.includes(`responded with a status of ${status}`))
  page.on('console', message => message.type() === 'error' && !isProvoked(message.text()) && problems.push(`${message.text()} ${message.location().url}`))
  page.on('pageerror', error => problems.push(error.message))
  page.on('request', request => /^http/.test(request.url()) && !request.url().startsWith(origin + mount) && problems.push(request.url()))
  onTestFinished(async () => {
    await page.close()
    server.closeAllConnections()
    server.close()
    await hydro.close()
    expect(problems).toEqual([])
  })

  const url = `${origin}${mount}/api/_admin`
  await page.goto(url + hash)
  const dialog = page.getByRole('dialog').last()
  return {
    page,
    url,
    dialog,
    db: hydro.db,
    field: name => dialog.getByLabel(name, { exact: true }),
    press: (name, within = page) => within.getByRole('button', { name, exact: true }).click(),
    /** The texts of a column, by its heading. */
    column: name => page.locator('table').evaluateAll(([table], heading) => {
      const index = [...table?.rows[0].cells ?? []].findIndex(cell => cell.textContent.trim() === heading)
      return [...table?.tBodies[0].rows ?? []].map(row => row.cells[index]?.textContent.trim())
    }, name),
  }
}

export function openShop(hash, { admin = { access: 'authenticated' }, ...more } = {}) {
  return openApp({ resources: shopResources(), admin }, { hash, fill: fillShop, ...more })
}
