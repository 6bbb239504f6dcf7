import { randomUUID } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { build, BUILD_TIMEOUT, copyApp, ROOT, serveOutput } from '../support/apps.js'
import { testApi } from './api.js'
import { testPages } from './pages.js'

let output

beforeAll(async () => {
  output = await build(copyApp('playground'))
}, BUILD_TIMEOUT)

const serve = (database = ':memory:') =>
  serveOutput(output, { NUXT_HYDRO_DATABASE_URL: database, NUXT_SESSION_PASSWORD: randomUUID() })

describe('the API', () => testApi(serve))
describe('in Chromium', { timeout: 120_000 }, () => testPages(serve))

test('the sample data is written once', async () => {
  const first = await serve('library.sqlite')
  await first.send('POST', '/api/books', { title: 'Beowulf' })
  await first.stop()
  const second = await serve('library.sqlite')
  expect((await second.fetch('/api/books')).headers.get('x-total-count')).toBe('27')
})

test('it serves the manual for language models, and the pages that it links to', async () => {
  const app = await serve()
  const [, linked] = /\((docs\/.+?)\)/.exec(readFileSync(join(ROOT, 'llms.txt'), 'utf8'))
  for (const name of ['llms.txt', 'llms-full.txt', linked]) {
    const response = await app.fetch(`/${name}`)
    expect(response.headers.get('content-type')).toMatch(/^text\/(?:plain|markdown)/)
    expect(await response.text()).toBe(readFileSync(join(ROOT, name), 'utf8'))
  }
})

test('nothing of the data browser, the DevTools tab or the start-up lines is in the build', async () => {
  const app = await serve()
  for (const path of ['/__hydro__', '/api/_admin', '/api/_admin/model.json', '/api/_admin/admin.js']) {
    expect((await app.fetch(path)).status).toBe(404)
  }
  expect(readdirSync(join(output, 'server/hydro')).filter(name => name.startsWith('admin'))).toEqual([])
  expect(app.output).not.toContain('[hydro]')
  const scripts = readdirSync(output, { recursive: true }).filter(path => /\.m?js$/.test(path) && !/node_modules|raw/.test(path))
  expect(scripts).toContain(join('server', 'index.mjs'))
  expect(scripts.filter(path => /__hydro__|x-hydro-token|Anyone may write to/.test(readFileSync(join(output, path), 'utf8')))).toEqual([])
})
