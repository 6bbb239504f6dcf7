import { expect, test, vi } from 'vitest'
import { attempt, BUILD_TIMEOUT, createApp, NUXT } from '../support/apps.js'

vi.setConfig({ testTimeout: BUILD_TIMEOUT })

async function failedBuild(before, config) {
  const app = createApp({
    'nuxt.config.ts': `${before}\nexport default defineNuxtConfig({ modules: ['@muffe/hydro'], ${config} })`,
  })
  const { code, output } = await attempt(app, [NUXT, 'build'])
  expect(code).toBe(1)
  return output
}

test('a policy that uses an outside variable stops the build', async () => {
  const output = await failedBuild(
    `const admins = ['u1']`,
    'hydro: { auth: { policies: { isAdmin({ auth }) { return admins.includes(auth.userId) } } } }',
  )
  expect(output).toMatch(
    /hydro.auth.policies.isAdmin uses `?admins`? from outside its own body.*server\/hydro.config.ts/,
  )
})

test('so does one that uses an import with the name of a global', async () => {
  const output = await failedBuild(
    `import crypto from 'node:crypto'\nimport process from 'node:process'`,
    'hydro: { auth: { policies: { signed: ({ auth }) => crypto.hash("sha256", auth.key) === process.env.KEY } } }',
  )
  expect(output).toMatch(/hydro.auth.policies.signed uses `?crypto`? from outside its own body/)
})

test('a worker preset stops the build', async () => {
  expect(await failedBuild('', `nitro: { preset: 'cloudflare-module' }`)).toContain(
    'hydro can\'t run on the "cloudflare-module" preset',
  )
})
