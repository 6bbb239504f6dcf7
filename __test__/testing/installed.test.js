// A new Nuxt app, outside the checkout, runs the tests in app/test with its own Vitest.
import { cpSync, existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test, vi } from 'vitest'
import { install, manifest, packClone } from '../package/packed.js'
import { attempt, BUILD_TIMEOUT, succeed, write } from '../support/apps.js'

vi.setConfig({ testTimeout: BUILD_TIMEOUT })

const NUXT = 'node_modules/nuxt/bin/nuxt.mjs'
const TOOLS = ['nuxt', 'vitest', '@nuxt/test-utils', 'happy-dom', 'typescript', 'vue-tsc', '@types/node']

let app

beforeAll(async () => {
  const tools = Object.fromEntries(TOOLS.map(name => [name, manifest.devDependencies[name]]))
  // npm refuses to install beside a version that a peer range leaves out.
  const older = { 'zod': '~3.25', 'better-sqlite3': '^11' }
  app = await install('npm', await packClone(), { ...tools, '@vue/test-utils': '^2', ...older }, {})
  cpSync(join(import.meta.dirname, 'app'), app, { recursive: true })
  write(app, { '.env': 'MAILER=real\nNUXT_HYDRO_DATABASE_URL=real/dotenv.sqlite\n' })
  await succeed(attempt(app, [NUXT, 'prepare']))
}, BUILD_TIMEOUT)

test.each([['plain', 6], ['nuxt', 8]])('its tests pass in the %s environment, and leave no file', async (project, count) => {
  const env = { NUXT_HYDRO_DATABASE_URL: 'real/environment.sqlite' }
  const { code, output } = await attempt(app, ['node_modules/vitest/vitest.mjs', 'run', '--project', project], env)
  expect(code, output).toBe(0)
  expect(output).toContain(`Tests  ${count} passed (${count})`)
  expect(['real', '.data'].filter(name => existsSync(join(app, name)))).toEqual([])
  expect(readdirSync(join(app, 'node_modules/.cache/hydro'))).toEqual([])
})

test('its tests have the types of its resources', async () => {
  const { code, output } = await attempt(app, [NUXT, 'typecheck'])
  expect(code, output).toBe(0)
})
