import { readdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { node } from '../cli/support.js'
import { address, attempt, build, BUILD_TIMEOUT, createApp, NITRO, serveOutput } from '../support/apps.js'
import { postgres } from '../support/databases.js'
import { formWith, png, temporaryFolder } from './support.js'

let output

beforeAll(async () => {
  output = await build(createApp({
    'nitro.config.ts': `export default defineNitroConfig({
      compatibilityDate: '2026-01-01',
      srcDir: 'server',
      baseURL: '/shop/',
      modules: ['@muffe/hydro/nitro'],
      hydro: { storage: 'uploads' },
      storage: { uploads: { driver: 'fs-lite', base: './uploads' } },
    })`,
    'server/resources/book.ts': `import { z } from 'zod'
      export default { name: 'Book', schema: z.object({ id: z.string() }), files: { cover: { maxBytes: 1000 } } }`,
    'server/routes/copy.ts': `import { useHydro } from '#hydro'
      export default defineEventHandler(async (event) => {
        await $fetch('/api/books/b/cover', { method: 'PUT', body: await readRawBody(event, false) })
        return useHydro().db.get('Book', 'b')
      })`,
    'server/plugins/unmount.ts': 'export default defineNitroPlugin(() => { if (process.env.UNMOUNT) useStorage().unmount(\'uploads\', false) })',
  }), NITRO)
}, BUILD_TIMEOUT)

test('a built Nitro app keeps files in its mount, serves them under its base, and sweeps', async () => {
  const env = { NUXT_HYDRO_DATABASE_URL: await postgres.create() }
  const app = await serveOutput(output, env)
  await app.send('POST', '/shop/api/books', { id: 'b' })
  const put = (path, body) => app.fetch(`/shop${path}`, { method: 'PUT', body })
  for (const [path, label, wrap = bytes => bytes] of [
    ['/api/books/b/cover', 'raw'],
    ['/api/books/b/cover', 'form', bytes => formWith([bytes, 'a.png'])],
    ['/copy', 'relayed'],
  ]) {
    const { cover } = await (await put(path, wrap(png(label)))).json()
    const part = await app.fetch(cover.url, { headers: { range: 'bytes=16-' } })
    expect([part.status, part.headers.get('content-type'), await part.text()]).toEqual([206, 'image/png', label])
  }
  expect((await put('/api/books/b/cover', png('x'.repeat(1000)))).status).toBe(413)

  const stored = () => readdirSync(join(output, 'uploads'), { recursive: true })
  const [prefix, ...files] = stored()
  expect(files).toHaveLength(1)
  // A key from 1970.
  writeFileSync(join(output, 'uploads', prefix, '0'.repeat(36)), 'orphan')
  expect(await node(output, ['server/hydro.mjs', 'sweep'], env)).toMatchObject({ status: 0, stdout: 'Removed 1 file.\n' })
  expect(stored()).toEqual([prefix, ...files])
  const head = await app.fetch('/shop/api/books/b/cover', { method: 'HEAD' })
  expect([head.status, head.headers.get('content-length')]).toEqual([200, '23'])
})

test('a mount that isn\'t there ends the server', async () => {
  const env = { UNMOUNT: '1', ...address('0'), NUXT_HYDRO_DATABASE_URL: join(temporaryFolder(), 'db.sqlite') }
  expect(await attempt(output, ['server/index.mjs'], env)).toMatchObject({ code: 1, output: expect.stringContaining('no storage mount "uploads"') })
})
