import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import hydro from '@muffe/hydro/nitro'
import { build as bundle, createNitro } from 'nitropack'
import { beforeAll, describe, expect, test, vi } from 'vitest'
import {
  address,
  attempt,
  build,
  BUILD_TIMEOUT,
  createApp,
  NITRO,
  resourceFile,
  serveOutput,
  STORED_RESOURCE,
} from '../support/apps.js'
import { databases, sqlite } from '../support/databases.js'

describe('a built Nitro app', () => {
  let folder, output, app

  beforeAll(async () => {
    folder = createApp({
      'nitro.config.ts': `export default defineNitroConfig({
        compatibilityDate: '2026-01-01',
        srcDir: 'server',
        minify: true,
        modules: ['@muffe/hydro/nitro'],
        hydro: { prefix: '/v1', resourcesDir: 'model', admin: { access: ctx => ctx.request.headers.has('x-staff') } },
      })`,
      'model/book.ts': resourceFile('Book', ['1']),
      'model/vault.ts': resourceFile('Vault', ['4'], 'auth: { default: "authenticated" },'),
      'model/loan.ts': STORED_RESOURCE,
      'model/book.test.ts': 'throw new Error("not a resource")',
      'model/a-b.ts': resourceFile('Map', ['2'], '...process.env.MISTAKE && { filtres: [] },'),
      'model/a_b.ts': resourceFile('Film', ['3']),
      'server/routes/v1/[...rest].ts': 'export default defineEventHandler(() => ({ own: "catch-all" }))',
      'server/routes/v1/films.ts': 'export default defineEventHandler(() => ({ own: "films" }))',
    })
    output = await build(folder, NITRO)
    app = await serveOutput(output)
  }, BUILD_TIMEOUT)

  test('serves resourcesDir under the prefix', async () => {
    expect(await app.json('/v1/books')).toEqual([{ id: '1' }])
    expect(await app.json('/v1/maps')).toEqual([{ id: '2' }])
  })

  test('a route for every method wins, and a catch-all gets what is left', async () => {
    expect(await app.json('/v1/films', { method: 'POST' })).toEqual({ own: 'films' })
    expect(await app.json('/v1/other')).toEqual({ own: 'catch-all' })
  })

  test('`admin` ships the data browser, which has no "view as" even with NODE_ENV=development', async () => {
    const server = await serveOutput(output, { NODE_ENV: 'development' })
    const statusOf = async (path, headers) => (await server.fetch(`/v1/${path}`, { headers })).status
    expect(await statusOf('_admin/model.json')).toBe(401)
    for (const file of ['', 'model.json', 'admin.js', 'admin.css']) expect(await statusOf(`_admin/${file}`, { 'x-staff': '1' })).toBe(200)
    for (const wanted of [{ auth: { userId: 'ada' } }, { ignoresRules: true }]) {
      expect(await statusOf('vaults', { 'x-hydro-token': '', 'x-hydro-view-as': JSON.stringify(wanted) })).toBe(401)
    }
  })

  test('its tsconfig knows #hydro', () => {
    const { compilerOptions } = JSON.parse(readFileSync(join(folder, '.nitro/types/tsconfig.json'), 'utf8'))
    expect(readFileSync(`${compilerOptions.paths['#hydro'][0]}.d.ts`, 'utf8')).toContain('useHydro')
  })

  test('the store is in the working directory by default', async () => {
    expect((await app.send('POST', '/v1/loans', { reader: 'u1' })).status).toBe(201)
    expect(existsSync(join(output, '.data/hydro.sqlite'))).toBe(true)
  })

  test.each(databases)('NUXT_HYDRO_DATABASE_URL moves it to $name', async (database) => {
    const url = await database.create()
    const moved = await serveOutput(output, { NUXT_HYDRO_DATABASE_URL: url })
    expect((await moved.send('POST', '/v1/loans', { reader: 'u2' })).status).toBe(201)
    expect(await moved.stop()).toBe(0)
    expect(await database.query(url, 'SELECT reader FROM loans')).toEqual([{ reader: 'u2' }])
  })

  test('a slow read runs on a thread of its own', async () => {
    const url = await sqlite.create()
    const large = await serveOutput(output, { NUXT_HYDRO_DATABASE_URL: url })
    await large.send('POST', '/v1/loans', { reader: 'needle' })
    await sqlite.run(url, `WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < 200000)
      INSERT INTO loans SELECT n, hex(zeroblob(100)) FROM series`)
    expect(await large.json('/v1/loans?reader[includes]=needle')).toHaveLength(1)
    expect(await large.stop()).toBe(0)
    expect(large.output).not.toContain('main thread')
  })

  test('a database that can\'t be opened ends the server', async () => {
    const env = { ...address('0'), NUXT_HYDRO_DATABASE_URL: 'server/index.mjs/hydro.sqlite' }
    const { code, output: printed } = await attempt(output, ['server/index.mjs'], env)
    expect(code).toBe(1)
    expect(printed).toContain('The API could not start')
  })

  test('a mistake in a definition ends the server before it listens', async () => {
    const { code, output: printed } = await attempt(output, ['server/index.mjs'], { ...address('0'), MISTAKE: '1' })
    expect(code).toBe(1)
    expect(printed).toMatch(/Map.*filtres.*filters/)
    expect(printed).not.toContain('Listening')
  })
})

describe('set-up', () => {
  async function setUp(config) {
    const nitro = await createNitro({
      rootDir: createApp({}),
      compatibilityDate: 'latest',
      modules: [hydro],
      ...config,
    })
    await nitro.close()
  }
  const withPolicy = policy => setUp({ hydro: { auth: { policies: { policy } } } })
  const limit = 1

  test.each(['cloudflare-pages', 'vercel-edge', 'netlify-edge', 'deno-deploy'])(
    'refuses the %s preset',
    async (preset) => {
      await expect(setUp({ preset })).rejects.toThrow('native Node.js addon')
    },
  )

  test.each([
    ['an arrow', ctx => ctx.size < limit],
    ['a default value', (ctx, most = limit) => ctx.size < most],
    ['a shorthand property', ctx => ctx.check({ limit })],
    [
      'an inner function',
      {
        async policy(ctx) {
          return ctx.sizes.every(size => size < limit)
        },
      }.policy,
    ],
  ])('finds an outside variable in %s', async (_, policy) => {
    await expect(withPolicy(policy)).rejects.toThrow('hydro.auth.policies.policy uses `limit` from outside')
  })

  test('takes globals, properties and shadowing variables for what they are', async () => {
    const policy = ({ limit, request }) => new URL(request.url).limit === limit && process.env.OPEN !== undefined
    await expect(withPolicy(policy)).resolves.toBeUndefined()
  })

  test('finds an outside variable that has the name of a global', async () => {
    const crypto = { verify: () => true }
    const escape = 'hatch'
    await expect(withPolicy(ctx => crypto.verify(ctx, escape, URL))).rejects.toThrow(
      'uses `crypto`, `escape` from outside',
    )
  })

  test('takes an outside variable that holds the global of its name', async () => {
    const { URL } = await import('node:url')
    await expect(withPolicy(ctx => new URL(ctx.request.url).port === '')).resolves.toBeUndefined()
  })

  test.each([
    ['SQLite', { preset: 'aws-lambda' }, STORED_RESOURCE, /won't last on the "aws-lambda" preset/],
    ['no server', { preset: 'vercel-static' }, STORED_RESOURCE, /builds no server/],
    [
      'nothing, on PostgreSQL',
      { preset: 'vercel', hydro: { database: { url: 'postgres://db/app' } } },
      STORED_RESOURCE,
      /^$/,
    ],
    ['nothing, with providers', { preset: 'vercel' }, resourceFile('Book'), /^$/],
    ['nothing, on a server', { preset: 'node-server' }, STORED_RESOURCE, /^$/],
  ])('a build warns of %s', async (_, config, resource, expected) => {
    const rootDir = createApp({ 'server/resources/one.ts': resource })
    const nitro = await createNitro({ rootDir, compatibilityDate: 'latest', modules: [hydro], ...config })
    const warn = vi.spyOn(nitro.logger, 'warn').mockImplementation(() => {})
    // hydro has had its turn by then, and the bundle itself is of no interest.
    nitro.hooks.hook('rollup:before', () => Promise.reject(new Error('far enough')))
    await expect(bundle(nitro)).rejects.toThrow('far enough')
    await nitro.close()
    expect(warn.mock.calls.join('\n')).toMatch(expected)
  })

  test('refuses what has no source to carry', async () => {
    await expect(withPolicy(Array.prototype.includes.bind([]))).rejects.toThrow('source can\'t be read')
    await expect(setUp({ hydro: { actions: { find: { input: /a/ } } } })).rejects.toThrow(
      'hydro.actions.find.input is not plain data',
    )
  })
})
