import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test, vi } from 'vitest'
import { attempt, build, BUILD_TIMEOUT, resourceFile, ROOT, serveOutput, write } from '../support/apps.js'
import { ENGINE, install, manifest, packClone } from './packed.js'

vi.setConfig({ testTimeout: BUILD_TIMEOUT })

let packed, app

beforeAll(async () => {
  packed = await packClone()
  const { nuxt, zod, typescript, 'vue-tsc': vueTsc } = manifest.devDependencies
  app = await install(
    'npm',
    packed,
    { nuxt, zod, typescript, 'vue-tsc': vueTsc },
    {
      'tsconfig.json': readFileSync(join(ROOT, 'playground/tsconfig.json')),
      'nuxt.config.ts': `export default defineNuxtConfig({
      modules: ['@muffe/hydro'],
      hydro: { auth: { policies: { owns: ({ auth, entity }) => auth?.userId === entity?.ownerId } } },
    })`,
      'app/app.vue': '<template><p>A page</p></template>',
      'server/resources/book.ts': resourceFile('Book', ['1']),
    },
  )
}, BUILD_TIMEOUT)

test('the tarball holds this machine\'s engine and every entry point, and needs no install script', () => {
  expect(packed.files).toContain(`native/${ENGINE}`)
  expect(packed.files.map(path => `./${path}`)).toEqual(expect.arrayContaining(Object.values(manifest.exports)))
  expect(Object.keys(manifest.scripts).filter(name => name.endsWith('install'))).toEqual([])
})

test('no text in it holds a path of this machine', () => {
  const installed = join(app, 'node_modules/@muffe/hydro')
  const holdsPath = name => readFileSync(join(installed, name), 'utf8').includes(ROOT)
  expect(packed.files.filter(name => !name.endsWith('.node') && holdsPath(name))).toEqual([])
})

test('/core works in plain Node', async () => {
  const script = `import { createHydro } from '@muffe/hydro/core'
    const response = await createHydro({ resources: [] }).fetch(new Request('http://localhost/api/_openapi.json'))
    console.log((await response.json()).openapi)`
  expect((await attempt(app, ['--input-type=module', '-e', script])).output).toMatch(/^3\.1/)
})

test('the options and #hydro have their types', async () => {
  write(app, {
    'server/types.ts': `import type { NuxtConfig } from 'nuxt/schema'
      import { defineHydroConfig, useHydro } from '#hydro'
      // @ts-expect-error: not an option
      defineHydroConfig({ prefix: '/v1' })
      // @ts-expect-error: not a method
      export const missing = () => useHydro().missing()
      // @ts-expect-error: not a string
      export const config: NuxtConfig = { hydro: { resourcesDir: 1 } }`,
  })
  const { code, output } = await attempt(app, ['node_modules/nuxt/bin/nuxt.mjs', 'typecheck'])
  expect(code, output).toBe(0)
})

test('a new app builds, and its output runs with the app gone', async () => {
  const output = await build(app, 'node_modules/nuxt/bin/nuxt.mjs')
  rmSync(app, { recursive: true })
  const server = await serveOutput(output)
  expect(await server.json('/api/books')).toEqual([{ id: '1' }])
  expect((await server.fetch('/api/_docs')).status).toBe(200)
})
