// The command, the scripts and the seed in real Nuxt and Nitro apps: from the source, in dev and in a build.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { build, BUILD_TIMEOUT, createApp, eventually, NITRO, NUXT, serveDev, serveOutput, write } from '../support/apps.js'
import { sqlite } from '../support/databases.js'
import { hydro, node } from './support.js'

const resource = (shape, options = '') => `import { defineResource } from '#hydro'
import { z } from 'zod'
export default defineResource({ name: 'Post', schema: z.object({ id: z.int(), title: z.string(), ${shape} }), ${options} })`

const server = folder => ({
  [`${folder}server/resources/post.ts`]: resource(''),
  [`${folder}server/utils/shout.ts`]: 'export const shout = (text: string) => text.toUpperCase()',
  'server/hydro/migrations/001-welcome.ts': `import { defineMigration } from '#hydro'
export default defineMigration(db => db.create('Post', { title: shout('welcome') }))`,
  'server/hydro/seed.ts': `import { defineSeed, useHydro } from '#hydro'
export default defineSeed(() => useHydro().db.create('Post', { title: 'Sample' }))`,
  'server/plugins/more.ts': `import { useHydro } from '#hydro'
import { z } from 'zod'
export default defineNitroPlugin(() => {
  useHydro().define({ name: 'Tag', schema: z.object({ id: z.string() }) })
  useHydro().db.count('Tag').catch(() => {})
  setInterval(() => {}, 1000).unref()
})`,
})

test.each([
  ['Nuxt', NUXT, 'base/', {
    'nuxt.config.ts': 'export default defineNuxtConfig({ extends: [\'./base\'], modules: [\'@muffe/hydro\'], devtools: { enabled: false } })',
    'base/nuxt.config.ts': 'export default defineNuxtConfig({})',
  }],
  ['Nitro', NITRO, '', {
    'nitro.config.ts': 'import hydro from \'@muffe/hydro/nitro\'\nexport default { srcDir: \'server\', modules: [hydro], compatibilityDate: \'2025-01-01\' }',
  }],
])('in %s', { timeout: BUILD_TIMEOUT }, async (_, cli, layer, config) => {
  const app = createApp({ ...config, ...server(layer) })
  const file = join(app, '.data/hydro.sqlite')
  const planned = await hydro(app, 'migrate', '--plan')
  expect(planned, planned.stderr).toMatchObject({ status: 2, stdout: expect.stringMatching(/Post: create.*Tag: create.*run 001-welcome/s) })
  expect(existsSync(file)).toBe(false)

  const dev = await serveDev(app, cli)
  await eventually(async () => expect(await dev.json('/api/posts')).toMatchObject([{ title: 'WELCOME' }, { title: 'Sample' }]))
  write(app, { [`${layer}server/resources/post.ts`]: resource('slug: z.string().optional()', 'unique: [\'title\']') })
  await eventually(() => expect(dev.output).toContain('[hydro] Migrated the database. Post: add "slug", make "title" unique.'))

  // The database is mended by hand, and no file is saved.
  write(app, { [`${layer}server/resources/post.ts`]: resource('slug: z.string()', 'unique: [\'title\']') })
  await eventually(async () => expect(await (await dev.fetch('/api/posts')).text()).toContain('is now required'))
  await sqlite.run(file, 'UPDATE posts SET slug = id')
  expect((await dev.fetch('/api/posts')).status).toBe(200)
  await dev.stop()

  write(app, { 'server/hydro/seed.ts': server('')['server/hydro/seed.ts'].replace('\'Sample\'', '\'Second\', slug: \'s\''), 'server/hydro/migrations/001-welcome.ts': server('')['server/hydro/migrations/001-welcome.ts'].replace('title:', 'slug: \'w\', title:') })
  expect((await hydro(app, 'seed')).status).toBe(0)
  expect(await sqlite.query(file, 'SELECT id FROM posts')).toHaveLength(3)

  const output = await build(app, cli)
  const env = { NITRO_HYDRO_DATABASE_URL: join(output, 'live.sqlite') }
  expect(await node(output, ['server/hydro.mjs', 'migrate', '--plan'], env)).toMatchObject({ status: 2 })
  expect(await node(output, ['server/hydro.mjs', 'migrate'], env)).toMatchObject({ status: 0, stderr: expect.not.stringContaining('Listening') })
  const live = await serveOutput(output, env)
  expect(await live.json('/api/posts')).toMatchObject([{ title: 'WELCOME' }])
  expect(await node(output, ['server/hydro.mjs', 'seed'], { ...env, PORT: new URL(live.origin).port })).toMatchObject({ status: 0 })
  expect(await live.json('/api/posts')).toHaveLength(2)
})
