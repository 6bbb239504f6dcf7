import { gzipSync } from 'node:zlib'
import { createHydro, defineResource } from '@muffe/hydro/core'
import { expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { headerAuth, serve } from '../support/api.js'
import { shopResources } from './shop.js'

const PATHS = ['/_admin', '/_admin/model.json', '/_admin/admin.js', '/_admin/admin.css']
const auth = { provider: headerAuth, defaultAccess: 'authenticated', policies: { isAda: ctx => ctx.auth.userId === 'ada' } }
const shop = options => serve({ resources: shopResources(), auth, ...options })
const statuses = (api, paths = PATHS) => Promise.all(paths.map(async path => (await api.get(path)).status))

test.each(['production', 'development'])('with NODE_ENV=%s, there is no page without `admin`, and no "view as" with it', async (env) => {
  vi.stubEnv('NODE_ENV', env)
  onTestFinished(() => vi.unstubAllEnvs())
  expect(await statuses(shop().as('ada'))).toEqual([404, 404, 404, 404])

  const api = shop({ admin: { access: 'public' } })
  expect((await api.get('/_admin/model.json')).headers).not.toHaveProperty('x-hydro-view-as')
  for (const wanted of [{ auth: { userId: 'ada' } }, { ignoresRules: true }]) {
    const headers = { 'host': 'localhost', 'x-hydro-token': '', 'x-hydro-view-as': JSON.stringify(wanted) }
    expect((await api.get('/products', undefined, headers)).status).toBe(401)
  }
})

test.each([
  ['roles', { roles: ['admin'] }],
  ['a policy', { policy: 'isAda' }],
  ['a function', async ctx => ({ ...ctx }).auth?.userId === 'ada' && await ctx.db.count('Tag') === 0],
])('`access` with %s guards the page and the model', async (_, access) => {
  const api = shop({ admin: { access } })
  expect(await statuses(api)).toEqual([401, 401, 200, 200])
  expect(await statuses(api.as('bob'))).toEqual([403, 403, 200, 200])
  expect(await statuses(api.as('ada:admin'))).toEqual([200, 200, 200, 200])
  for (const path of PATHS) expect((await api.get(path)).text).not.toContain('supplierCode')
  expect((await api.as('ada:admin').get('/_admin/model.json')).headers['cache-control']).toBe('no-store')
})

test('a rule that throws, or gives anything but true, admits nobody', async () => {
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  const guarded = PATHS.slice(0, 2)
  expect(await statuses(shop({ admin: { access: () => 'yes' } }).as('ada'), guarded)).toEqual([403, 403])
  expect(await statuses(shop({ admin: { access: ctx => ctx.entity.id } }).as('ada'), guarded)).toEqual([500, 500])
})

test.each([
  [{ admin: true }, /key "admin".*expected an object/],
  [{ admin: {} }, /key "admin.access".*say who may open/],
  [{ admin: { access: 'public', viewAs: true } }, /viewAs/],
  [{ admin: { access: 'public' }, dialects: ['actions'] }, /Add 'rest'/],
  [{ admin: { access: 'public' }, openapi: { docsPath: '/_admin' } }, /needs the path "_admin"/],
])('%j stops start-up', (options, message) => {
  expect(() => createHydro(options)).toThrow(message)
})

test('the page has a strict policy, and weighs under 400 kB', async () => {
  const api = shop({ admin: { access: 'public' } })
  const [page, , script, style] = await Promise.all(PATHS.map(path => api.get(path)))
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self';/)
  expect(page.headers['content-security-policy']).not.toMatch(/unsafe|\*|http/)
  expect(gzipSync(page.text + script.text + style.text).length).toBeLessThan(400_000)
})

test('the model says what a client may send', async () => {
  const Ticket = defineResource({
    name: 'Ticket',
    schema: z.object({
      id: z.int(),
      subject: z.string(),
      level: z.union([z.literal(1), z.literal(2)]).nullable(),
      source: z.enum(['mail']).or(z.string()),
      tenant: z.string(),
      closed: z.boolean().default(false),
    }),
    readOnly: ['closed'],
    defaults: { create: { values: { tenant: 'ours' } }, update: { blacklist: ['tenant'] } },
  })
  const api = serve({ resources: [Ticket], admin: { access: 'public' } })
  const [ticket] = (await api.get('/_admin/model.json')).body.resources
  expect(ticket.labelField).toBe('subject')
  const summary = ({ name, kind, required, choices, setBy }) => [name, kind, required, choices, setBy.join()]
  expect(ticket.fields.map(summary)).toEqual([
    ['id', 'integer', false, [], 'create'],
    ['subject', 'text', true, [], 'create,update'],
    ['level', 'integer', true, [1, 2], 'create,update'],
    ['source', 'text', true, [], 'create,update'],
    ['tenant', 'text', false, [], 'create'],
    ['closed', 'boolean', false, [], ''],
  ])
})
