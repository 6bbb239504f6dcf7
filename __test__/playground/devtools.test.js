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
const ADVICE = 'To restrict that, set "auth" in its definition.'

test('start-up prints the URL of the docs, and each resource that anyone may write to', async () => {
  await eventually(() => expect(printed()?.sort()).toEqual([
    `API docs: ${app.origin}/shop/v1/_docs`,
    `Anyone may write to Note without signing in (create, update, delete, wipe). ${ADVICE}`,
    `Anyone may write to Post without signing in (delete), unless its scope refuses. ${ADVICE}`,
  ]))
  expect((await app.fetch('/shop/v1/_docs')).status).toBe(200)
})

test('an edit prints only what is new, and resources that a plugin defines count too', async () => {
  write(folder, {
    'server/plugins/tags.ts': resource('Tag', '').replace('defineResource }', 'defineResource, useHydro }')
      .replace(/export default (.*)/s, 'export default defineNitroPlugin(() => useHydro().define($1))'),
  })
  await eventually(() => expect(app.output).toContain('Anyone may write to Tag'))
  expect(printed()).toHaveLength(4)
})

test('DevTools has a tab with each route and its rules', async () => {
  await page.goto(`${app.origin}/shop/__nuxt_devtools__/client/`)
  // As its user would, this follows the link that DevTools prints to let a browser in.
  await page.goto(await eventually(() => app.output.match(/http:\S+auth\?token=[\w-]+/)[0]))
  await page.getByText(/authorized/i).first().waitFor()
  await page.goto(`${app.origin}/shop/__nuxt_devtools__/client/`)
  await page.getByText('Get Started').click()
  const link = page.locator('a[href$="custom-hydro"]').first()
  await link.click()
  await eventually(async () => expect(await link.locator('img').evaluate(icon => icon.naturalWidth)).toBeGreaterThan(0))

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
  const tab = page.frameLocator('iframe')
  await tab.getByRole('link', { name: 'API docs' }).click()
  await expect(tab.frameLocator('iframe').getByText('List Loans').first().waitFor()).resolves.toBeUndefined()
})
