import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import hydro from '@muffe/hydro/nitro'
import { createNitro } from 'nitropack'
import { beforeAll, describe, expect, test } from 'vitest'
import { address, attempt, build, BUILD_TIMEOUT, createApp, NITRO, resourceFile, serveOutput } from '../apps.js'

describe('a built Nitro app', () => {
  let folder, output, app

  beforeAll(async () => {
    folder = createApp({
      'nitro.config.ts': `export default defineNitroConfig({
        compatibilityDate: '2026-01-01',
        srcDir: 'server',
        minify: true,
        modules: ['@muffe/hydro/nitro'],
        hydro: { prefix: '/v1', resourcesDir: 'model' },
      })`,
      'model/book.ts': resourceFile('Book', ['1']),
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

  test('its tsconfig knows #hydro', () => {
    const { compilerOptions } = JSON.parse(readFileSync(join(folder, '.nitro/types/tsconfig.json'), 'utf8'))
    expect(readFileSync(`${compilerOptions.paths['#hydro'][0]}.d.ts`, 'utf8')).toContain('useHydro')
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
    const nitro = await createNitro({ rootDir: createApp({}), compatibilityDate: 'latest', modules: [hydro], ...config })
    await nitro.close()
  }
  const withPolicy = policy => setUp({ hydro: { auth: { policies: { policy } } } })
  const limit = 1

  test.each(['cloudflare-pages', 'vercel-edge', 'netlify-edge', 'deno-deploy'])('refuses the %s preset', async (preset) => {
    await expect(setUp({ preset })).rejects.toThrow('native Node.js addon')
  })

  test.each([
    ['an arrow', ctx => ctx.size < limit],
    ['a default value', (ctx, most = limit) => ctx.size < most],
    ['a shorthand property', ctx => ctx.check({ limit })],
    ['an inner function', { async policy(ctx) { return ctx.sizes.every(size => size < limit) } }.policy],
  ])('finds an outside variable in %s', async (_, policy) => {
    await expect(withPolicy(policy)).rejects.toThrow('hydro.auth.policies.policy uses `limit` from outside')
  })

  test('takes globals, properties and shadowing variables for what they are', async () => {
    const policy = ({ limit, request }) => new URL(request.url).limit === limit && process.env.OPEN !== undefined
    await expect(withPolicy(policy)).resolves.toBeUndefined()
  })

  test('refuses what has no source to carry', async () => {
    await expect(withPolicy(Array.prototype.includes.bind([]))).rejects.toThrow('source can\'t be read')
    await expect(setUp({ hydro: { actions: { find: { input: /a/ } } } }))
      .rejects.toThrow('hydro.actions.find.input is not plain data')
  })
})
