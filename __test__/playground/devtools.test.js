import { get } from 'node:http'
import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { BUILD_TIMEOUT, createApp, eventually, serveDev, write } from '../support/apps.js'
import { LAUNCH_MS, launchBrowser } from '../support/browser.js'

// The tests are steps in the life of one dev server.
vi.setConfig({ testTimeout: BUILD_TIMEOUT })

const resource = (name, keys) => `import { defineResource } from '#hydro'
import { z } from 'zod'
export default defineResource({
  name: '${name}',
  schema: z.object({ id: z.string(), pin: z.string().optional(), shelfId: z.string().optional() }),
  ${keys}
})`

let folder, app, browser, page

beforeAll(async () => {
  folder = createApp({
    'nuxt.config.ts': `export default defineNuxtConfig({
      modules: ['@muffe/hydro'],
      devtools: { enabled: true, telemetry: false },
      app: { baseURL: '/shop/' },
      hydro: { prefix: '/v1', database: { url: ':memory:' }, auth: { policies: { owns: () => true } } },
    })`,
    'app/app.vue': '<template><p>A page</p></template>',
    'server/resources/note.ts': resource('Note', 'customOperations: { wipe: { handler() {} } }'),
    'server/resources/post.ts': resource('Post', 'endpoints: { create: false, update: false }, auth: { scope: () => true }'),
    'server/resources/shelf.ts': resource('Shelf', `
      relationships: { loans: { kind: 'hasMany', target: 'Loan', foreignKey: 'shelfId' } },
      endpoints: { list: false, create: false, update: false, delete: false },
      auth: { default: 'authenticated' }`),
    'server/resources/secret.ts': `import { applyQuery, defineResource } from '#hydro'
import { z } from 'zod'
const entries = [{ id: 'a', owner: 'ada', pin: 'one', key: 'k' }, { id: 'b', owner: 'bob', pin: 'two', key: 'k' }]
export default defineResource({
  name: 'Secret',
  schema: z.object({ id: z.string(), owner: z.string(), pin: z.string(), key: z.string() }),
  hidden: ['key'],
  live: true,
  provider: { appliesWhere: true, list: ({ query }) => applyQuery(entries, query) },
  auth: {
    default: ({ auth }) => auth !== null,
    scope: ({ auth }) => ({ owner: auth.session?.owner ?? auth.userId }),
    fields: { pin: { read: { roles: ['keeper'] } } },
  },
})`,
    'server/resources/loan.ts': resource('Loan', `
      customOperations: { quote: { handler: () => 1 } },
      auth: {
        operations: {
          create: { roles: ['<b>clerk</b>', 'admin'], permissions: ['lend'] },
          get: { policy: 'owns' },
          update: () => false,
          delete: 'deny',
          quote: 'public',
        },
        fields: { pin: { read: 'authenticated' } },
      }`),
  })
  ;[app, browser] = await Promise.all([serveDev(folder), launchBrowser()])
  page = await browser.newPage()
  page.setDefaultTimeout(120_000)
  // DevTools itself fetches fonts and icons from other hosts.
  await page.route(url => url.origin !== app.origin, route => route.abort())
}, BUILD_TIMEOUT + LAUNCH_MS)

afterAll(() => browser?.close())

const printed = () => app.output.match(/(?<=\[hydro\] )(?!Migrated|SQLite library|Resources).*/g)
const link = () => app.output.match(/(?<=Data browser: )\S+/)[0]
const token = () => link().split('#token=')[1]
const ADVICE = 'To restrict that, set "auth" in its definition.'

test('start-up prints the URLs of the docs and the data browser, and each resource that anyone may write to', async () => {
  await eventually(() => expect(printed()?.sort()).toEqual([
    `API docs: ${app.origin}/shop/v1/_docs`,
    `Anyone may write to Note without signing in (create, update, delete, wipe). ${ADVICE}`,
    `Anyone may write to Post without signing in (delete), unless its scope refuses. ${ADVICE}`,
    `Data browser: ${app.origin}/shop/v1/_admin#token=${token()}`,
  ]))
  expect((await app.fetch('/shop/v1/_docs')).status).toBe(200)
})

test('an edit prints only what is new, and resources that a plugin defines count too', async () => {
  write(folder, {
    'server/plugins/tags.ts': resource('Tag', '').replace('defineResource }', 'defineResource, useHydro }')
      .replace(/export default (.*)/s, 'export default defineNitroPlugin(() => useHydro().define($1))'),
  })
  await eventually(() => expect(app.output).toContain('Anyone may write to Tag'))
  expect(printed()).toHaveLength(5)
})

test('DevTools has a tab with each route and its rules', async () => {
  await page.goto(`${app.origin}/shop/__nuxt_devtools__/client/`)
  // As its user would, this follows the link that DevTools prints to let a browser in.
  await page.goto(await eventually(() => app.output.match(/http:\S+auth\?token=[\w-]+/)[0]))
  await page.getByText(/authorized/i).first().waitFor()
  await page.goto(`${app.origin}/shop/__nuxt_devtools__/client/`)
  await page.getByText('Get Started').click()
  const tab = page.locator('a[href$="custom-hydro"]').first()
  await tab.click()
  await eventually(async () => expect(await tab.locator('img').evaluate(icon => icon.naturalWidth)).toBeGreaterThan(0))

  await page.frameLocator('iframe').getByRole('button', { name: 'View as' }).waitFor()
  await page.frameLocator('iframe').getByRole('link', { name: 'Routes and rules' }).click()
  const section = name => page.frameLocator('iframe').getByRole('region', { name })
  const routesOf = async (name) => {
    await section(name).waitFor()
    return (await section(name).locator('tr:has(td)').allInnerTexts()).map(row => row.replace(/\s+/g, ' '))
  }
  expect(await routesOf('Loan')).toEqual([
    'GET /shop/v1/loans list anyone',
    'POST /shop/v1/loans create role <b>clerk</b> or admin, permission lend',
    'GET /shop/v1/loans/{id} get signed in, policy owns',
    'PATCH /shop/v1/loans/{id} update a function decides',
    'DELETE /shop/v1/loans/{id} delete nobody',
    'POST /shop/v1/loans/quote quote anyone',
  ])
  expect(await routesOf('Shelf')).toContain('GET /shop/v1/shelves/{id}/loans list signed in')
  expect(await section('Loan').innerText()).toContain('pin: signed in')
  expect(await section('Note').innerText()).toContain('Anyone may write to Note')
})

test('the tab shows the API docs', async () => {
  // In a narrower frame, the docs fold their list of operations away.
  await page.setViewportSize({ width: 1600, height: 800 })
  const tab = page.frameLocator('iframe')
  await tab.getByRole('link', { name: 'API docs' }).click()
  await expect(tab.frameLocator('iframe').getByText('List Loans').first().waitFor()).resolves.toBeUndefined()
})

test('the printed link lets the data browser view as any caller, or with no rules', async () => {
  const own = await browser.newPage()
  const errors = []
  own.on('console', message => message.type() === 'error' && !/status of 401/.test(message.text()) && errors.push(message.text()))
  await own.goto(`${app.origin}/shop/v1/_admin`)
  await own.getByText('open the link that the dev server printed').waitFor()
  await own.goto(link())
  await own.getByRole('link', { name: 'Secret' }).click()
  expect(own.url()).not.toContain(token())

  const rows = async () => (await own.locator('tbody tr').allInnerTexts()).map(row => row.trim().replace(/\s+/g, ' '))
  const viewAs = async (choose) => {
    await own.getByRole('button', { name: 'View as' }).click()
    await choose()
    await own.getByRole('button', { name: 'Apply' }).click()
  }
  await viewAs(async () => {
    await own.getByLabel('A user').check()
    await own.getByLabel('User id').fill('bob')
  })
  await eventually(async () => expect(await rows()).toEqual(['b bob —']))
  await viewAs(() => own.getByRole('button', { name: 'keeper' }).click())
  await eventually(async () => expect(await rows()).toEqual(['b bob two']))
  await viewAs(() => own.getByLabel('More of ctx.auth').fill('{ "session": { "owner": "ada" } }'))
  await eventually(async () => expect(await rows()).toEqual(['a ada one']))
  await viewAs(() => own.getByLabel('Anonymous').check())
  await own.getByText('This caller may not list Secret').waitFor()
  await viewAs(() => own.getByLabel('No rules').check())
  await eventually(async () => expect(await rows()).toEqual(['a ada one', 'b bob two']))
  expect(errors).toEqual([])
})

test('"view as" needs the token, a loopback host and the same origin', async () => {
  // `fetch` doesn't let its caller set these headers.
  const statusWith = headers => new Promise((resolve, reject) => {
    const all = { 'x-hydro-token': token(), 'x-hydro-view-as': '{"ignoresRules":true}', ...headers }
    get(`${app.origin}/shop/v1/secrets`, { headers: all }, response => resolve(response.resume().statusCode)).on('error', reject)
  })
  expect(await statusWith({ origin: app.origin })).toBe(200)
  const live = sent => app.send('POST', '/shop/v1/_live', { queries: { all: '/secrets' }, once: true }, {
    'x-hydro-token': sent,
    'x-hydro-view-as': '{"ignoresRules":true}',
  }).then(response => response.text())
  expect(await live(token())).toContain('"pin":"two"')
  expect(await live('other')).toContain('"status":403')
  const refused = [
    { 'x-hydro-token': '' },
    { 'x-hydro-token': token().slice(1) },
    { host: '192.0.2.1:3000' },
    { host: 'localhost.example.com' },
    { origin: 'http://localhost:1' },
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site' },
  ]
  for (const headers of refused) expect(await statusWith(headers), JSON.stringify(headers)).toBe(403)
  for (const wanted of ['%', '{"auth":{}}', '{"auth":{"userId":"a","roles":"keeper"}}']) {
    expect(await statusWith({ 'x-hydro-view-as': wanted })).toBe(400)
  }
  for (const path of ['/shop/__hydro__', '/shop/v1/_admin/model.json']) {
    expect(await (await app.fetch(path)).text()).not.toContain(token())
  }
})
