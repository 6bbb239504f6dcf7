import { cpSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test, vi } from 'vitest'
import { attempt, build, BUILD_TIMEOUT, launch, outside, resourceFile, ROOT, serveOutput, succeed, write } from '../support/apps.js'

vi.setConfig({ testTimeout: BUILD_TIMEOUT })

const { scripts, ...manifest } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
const npm = (cwd, ...args) => succeed(launch('npm', [...args, '--loglevel=error'], { cwd }))
let packed, app

beforeAll(async () => {
  // Some versions of npm run `prepare` whatever they are told, and a build now would pull dist/ from under other tests.
  const stage = write(outside(), { 'package.json': JSON.stringify(manifest) })
  for (const name of [...manifest.files, 'LICENSE']) cpSync(join(ROOT, name), join(stage, name), { recursive: true })
  packed = JSON.parse((await npm(stage, 'pack', '--json')).output)[0]

  const { nuxt, zod, typescript, 'vue-tsc': vueTsc } = manifest.devDependencies
  const dependencies = { '@muffe/hydro': `file:${join(stage, packed.filename)}`, nuxt, zod, typescript, 'vue-tsc': vueTsc }
  app = write(outside(), {
    'package.json': JSON.stringify({ private: true, type: 'module', dependencies }),
    'tsconfig.json': readFileSync(join(ROOT, 'playground/tsconfig.json')),
    'nuxt.config.ts': `export default defineNuxtConfig({
      modules: ['@muffe/hydro'],
      hydro: { auth: { policies: { owns: ({ auth, entity }) => auth?.userId === entity?.ownerId } } },
    })`,
    'app/app.vue': '<template><p>A page</p></template>',
    'server/resources/book.ts': resourceFile('Book', ['1']),
  })
  await npm(app, 'install', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund')
}, BUILD_TIMEOUT)

test('the tarball holds this machine\'s engine and every entry point, and needs no install script', () => {
  const paths = packed.files.map(file => `./${file.path}`)
  expect(paths).toContainEqual(expect.stringContaining(`native/hydro.${process.platform}-${process.arch}`))
  expect(paths).toEqual(expect.arrayContaining(Object.values(manifest.exports)))
  expect(Object.keys(scripts).filter(name => name.endsWith('install'))).toEqual([])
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
