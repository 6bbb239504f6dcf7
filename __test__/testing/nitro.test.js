// `createTestHydro` with a `rootDir`: a Nitro app, and what goes wrong.
import { createTestHydro } from '@muffe/hydro/test'
import { expect, onTestFinished, test, vi } from 'vitest'
import { BUILD_TIMEOUT, createApp, outside, STORED_RESOURCE } from '../support/apps.js'

vi.setConfig({ testTimeout: BUILD_TIMEOUT })

const config = keys => `export default defineNitroConfig({ compatibilityDate: '2026-01-01', srcDir: 'server', ${keys} })`

test('an app on PostgreSQL gets SQLite and production\'s access, and each instance checks the definitions', async () => {
  const rootDir = createApp({
    'nitro.config.ts': config(`modules: ['@muffe/hydro/nitro'], hydro: {
      database: { url: 'postgres://', schema: 'shop', poolSize: 2 },
      storage: 'bucket',
      auth: { defaultAccess: { development: 'public', production: 'authenticated' } },
    }`),
    'server/resources/loan.ts': STORED_RESOURCE.replace('name:', '...process.env.MISTAKE && { filtres: [] }, tableName: \'crm.loans\', files: { slip: {} }, name:'),
  })
  const hydro = await createTestHydro({ rootDir })
  onTestFinished(() => hydro.close())
  expect(await hydro.as({ userId: 1 }).loans.create({ reader: 'Ann' })).toMatchObject({ reader: 'Ann' })
  const { id } = await hydro.db.create('Loan', { reader: 'Bob' })
  expect((await hydro.as({ userId: 1 }).loans.upload(id, 'slip', Buffer.from('Due'))).slip.size).toBe(3)
  await expect(hydro.as(null).loans.list()).rejects.toMatchObject({ status: 401 })

  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const frozen = await createTestHydro({ rootDir })
  await frozen.as({ userId: 1 }).loans.create({ reader: 'Cy' })
  expect(await frozen.db.loans.count()).toBe(1)
  await frozen.close()
  vi.useRealTimers()

  vi.stubEnv('MISTAKE', '1')
  onTestFinished(() => vi.unstubAllEnvs())
  await expect(createTestHydro({ rootDir })).rejects.toThrow('key "filtres"')
})

test('an app without hydro is refused', async () => {
  await expect(createTestHydro({ rootDir: createApp({ 'nitro.config.ts': config('') }) })).rejects.toThrow('doesn\'t use hydro')
})

test('a file that doesn\'t compile is named', async () => {
  const rootDir = createApp({
    'nitro.config.ts': config('modules: [\'@muffe/hydro/nitro\']'),
    'server/resources/broken.ts': 'export default {',
  })
  await expect(createTestHydro({ rootDir })).rejects.toThrow(/could not be built.*broken\.ts/s)
})

test.each([
  [{ rootDir: outside() }, 'There is no nuxt.config or nitro.config'],
  [{ database: { url: 'app.sqlite' } }, 'takes only { rootDir }'],
  ['apps/shop', 'takes only { rootDir }'],
])('the options are checked: %#', async (options, message) => {
  await expect(createTestHydro(options)).rejects.toThrow(message)
})
