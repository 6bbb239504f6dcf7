import { existsSync, readdirSync, readFileSync, realpathSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, test, vi } from 'vitest'
import {
  address,
  attempt,
  build,
  BUILD_TIMEOUT,
  launch,
  outside,
  ROOT,
  serveOutput,
  STORED_RESOURCE,
  succeed,
  write,
} from '../support/apps.js'
import { postgres } from '../support/databases.js'
import { buildFunction, FUNCTION_PRESETS } from './functions.js'
import { expectToServeLoans } from './loans.js'
import {
  ENGINE,
  install,
  manifest,
  npm,
  OLDEST_NODE,
  packRelease,
  PLATFORM,
  PLATFORMS,
  program,
  using,
} from './packed.js'

vi.setConfig({ testTimeout: BUILD_TIMEOUT, hookTimeout: BUILD_TIMEOUT })

const NITRO = 'node_modules/nitropack/dist/cli/index.mjs'
const { nitropack, zod } = manifest.devDependencies
const enginesIn = folder => readdirSync(join(folder, 'hydro')).filter(name => name.endsWith('.node'))
let release

beforeAll(async () => {
  release = await packRelease()
})

test('a clone depends on no platform\'s package, and the release workflow builds each', () => {
  expect(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).not.toContain('@muffe/hydro-')
  const workflow = readFileSync(join(ROOT, '.github/workflows/release.yml'), 'utf8')
  expect([...workflow.matchAll(/- platform: (\S+)/g)].map(match => match[1]).sort()).toEqual(PLATFORMS)
})

test('a release that lacks an engine is not packed', async () => {
  const packed = outside()
  const { code, output } = await attempt(ROOT, ['scripts/pack.mjs', outside(), packed])
  expect([code, readdirSync(packed)]).toEqual([1, []])
  expect(output).toContain(ENGINE)
})

describe('plain Nitro, installed by npm', () => {
  const START = `import { createHydro } from '@muffe/hydro/core'; createHydro({ resources: [] })`
  const start = () => attempt(app, ['--input-type=module', '-e', START])
  let app, own

  beforeAll(async () => {
    app = await install(
      'npm',
      release,
      { nitropack, zod },
      {
        'nitro.config.ts': `export default defineNitroConfig({ compatibilityDate: '2026-01-01', modules: ['@muffe/hydro/nitro'] })`,
        'server/resources/loan.ts': STORED_RESOURCE,
      },
    )
    own = join(app, `node_modules/@muffe/hydro-${PLATFORM}`)
  })

  test('gets this platform\'s package alone, and runs on it', async () => {
    expect(readdirSync(join(app, 'node_modules/@muffe'))).toEqual(['hydro', `hydro-${PLATFORM}`])
    expect(existsSync(join(app, 'node_modules/@muffe/hydro/native', ENGINE))).toBe(false)
    await succeed(start())
  })

  describe.each(FUNCTION_PRESETS)('the %s preset', (preset) => {
    const warning = `whose file won't last on the "${preset}" preset`
    let built

    beforeAll(async () => {
      built = await buildFunction(app, NITRO, preset)
    })

    test('holds the engine, and serves from PostgreSQL', async () => {
      expect(enginesIn(built.folder)).toEqual([ENGINE])
      const server = await built.serve({ NUXT_HYDRO_DATABASE_URL: await postgres.create() })
      await expectToServeLoans(server)
      expect(server.output).not.toContain(warning)
    })

    test('warns of SQLite in the build, and when it starts on it', async () => {
      expect(built.log).toContain(warning)
      const server = await built.serve()
      await expectToServeLoans(server)
      expect(server.output).toContain(warning)
    })

    test('outlives a database that it can\'t open at first', async () => {
      const folder = write(outside(), { blocked: '' })
      const server = await built.serve({ NUXT_HYDRO_DATABASE_URL: join(folder, 'blocked/hydro.sqlite') })
      expect((await server.fetch('/api/loans')).status).toBeGreaterThanOrEqual(500)
      rmSync(join(folder, 'blocked'))
      expect(await server.json('/api/loans')).toEqual([])
    })
  })

  test('a package of another version is refused', async () => {
    const original = readFileSync(join(own, 'package.json'), 'utf8')
    write(own, { 'package.json': JSON.stringify({ ...JSON.parse(original), version: '0.0.1' }) })
    const { output } = await start()
    write(own, { 'package.json': original })
    expect(output).toContain(
      `is at 0.0.1, but @muffe/hydro is at ${manifest.version}. Install @muffe/hydro-${PLATFORM}@`,
    )
  })

  test('without its package, the start and the build name the platform and the remedy', async () => {
    renameSync(own, `${own}.away`)
    const failures = [await start(), await attempt(app, [NITRO, 'build'])]
    renameSync(`${own}.away`, own)
    for (const { code, output } of failures) {
      expect(code).toBe(1)
      expect(output).toContain(
        `hydro has no engine for ${PLATFORM}. Install @muffe/hydro with its optional dependencies`,
      )
    }
  })

  test('the build also ships the engines of other platforms that the app has added', async () => {
    await npm(app, 'pkg', 'delete', 'overrides')
    await npm(app, 'install', '--force', '--ignore-scripts', '--no-save', ...Object.values(release.overrides))
    const output = await build(app, NITRO)
    expect(enginesIn(join(output, 'server'))).toEqual(PLATFORMS.map(platform => `hydro.${platform}.node`))
    await expectToServeLoans(await serveOutput(output))
  })

  test('an engine that can\'t be loaded names the platform and the remedy', async () => {
    write(own, { [ENGINE]: 'Not an addon' })
    expect((await start()).output).toContain(`can't be loaded on ${PLATFORM}. Install @muffe/hydro`)
  })
})

test('Nuxt 3, installed by pnpm, builds and runs on the oldest Node that hydro supports', async () => {
  const node = await program('node', OLDEST_NODE)
  const app = await install(
    'pnpm',
    release,
    { nuxt: '^3.21.0', zod },
    {
      'nuxt.config.ts': `export default defineNuxtConfig({
      modules: ['@muffe/hydro'],
      hydro: {
        auth: {
          provider: () => ({ userId: 'u1' }),
          defaultAccess: { policy: 'isOpen' },
          policies: { isOpen: (): boolean => !process.env.CLOSED },
        },
      },
    })`,
      'app.vue': '<template><p>A page</p></template>',
      'server/resources/loan.ts': STORED_RESOURCE,
    },
  )
  expect(realpathSync(join(app, 'node_modules/@muffe/hydro'))).toContain('.pnpm')
  await succeed(launch(node, ['node_modules/nuxt/bin/nuxt.mjs', 'build'], { cwd: app, env: using(node) }))
  const output = join(outside(), 'output')
  renameSync(join(app, '.output'), output)
  rmSync(app, { recursive: true })

  const server = await serveOutput(output, { NUXT_HYDRO_DATABASE_URL: await postgres.create() }, node)
  await expectToServeLoans(server)
  expect(await (await server.fetch('/')).text()).toContain('A page')

  const onSqlite = launch(node, ['server/index.mjs'], { cwd: output, env: address('0') })
  expect(await onSqlite.exited).toBe(1)
  expect(onSqlite.output).toMatch(/needs SQLite, and Node 20\.19\.0 has none.*better-sqlite3/)
})
