import { existsSync, readFileSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test, vi } from 'vitest'
import {
  BUILD_TIMEOUT,
  createApp,
  eventually,
  resourceFile,
  serveDev,
  STORED_RESOURCE,
  write,
} from '../support/apps.js'

// The tests are steps in the life of one dev server, which is never restarted.
vi.setConfig({ testTimeout: BUILD_TIMEOUT })

let folder, app

beforeAll(async () => {
  folder = createApp({
    'nuxt.config.ts': `export default defineNuxtConfig({
      extends: ['./base'],
      modules: ['@muffe/hydro'],
      devtools: { enabled: false },
      debug: true,
      hydro: {
        openapi: { docsPath: undefined },
        auth: {
          enabled: true,
          defaultAccess: { development: 'public', production: 'deny' },
          policies: { isFirst({ auth }: any): boolean { return auth.userId === 'u1' } },
        },
      },
    })`,
    'base/nuxt.config.ts': `export default defineNuxtConfig({ hydro: { openapi: { info: { title: 'Base', version: '1' } } } })`,
    'app/app.vue': '<template><p>A page</p></template>',
  })
  app = await serveDev(folder)
}, BUILD_TIMEOUT)

const serves = (path, ids) => eventually(async () => expect(await app.json(path)).toEqual(ids.map(id => ({ id }))))
const shows = (path, text) => eventually(async () => expect(await (await app.fetch(path)).text()).toContain(text))
const documents = paths =>
  eventually(async () => {
    expect(Object.keys((await app.json('/api/_openapi.json')).paths).sort()).toEqual(paths)
  })

test('starts with no server folder', async () => {
  await documents([])
})

test('docsPath: undefined turns the page off, though a layer has options too', async () => {
  expect((await app.json('/api/_openapi.json')).info.title).toBe('Base')
  await shows('/api/_docs', 'A page')
})

test('follows a new file', async () => {
  write(folder, { 'server/resources/book.ts': resourceFile('Book', ['1']) })
  await serves('/api/books', ['1'])
  await documents(['/api/books'])
})

test('the types of db follow a new path', async () => {
  const declares = path => eventually(() =>
    expect(readFileSync(join(folder, '.nuxt/types/hydro-server.d.ts'), 'utf8')).toContain(`"${path}": typeof import(`))
  write(folder, { 'server/resources/book.ts': resourceFile('Book', ['1'], 'path: "volumes"') })
  await declares('volumes')
  write(folder, { 'server/resources/book.ts': resourceFile('Book', ['1']) })
  await declares('books')
})

test('follows an edit', async () => {
  write(folder, { 'server/resources/book.ts': resourceFile('Book', ['2']) })
  await serves('/api/books', ['2'])
})

test('follows a renamed file, and edits to it', async () => {
  renameSync(join(folder, 'server/resources/book.ts'), join(folder, 'server/resources/novel.ts'))
  write(folder, { 'server/resources/novel.ts': resourceFile('Novel', ['3']) })
  await serves('/api/novels', ['3'])
  await documents(['/api/novels'])
})

test('follows a layer, whose file the app\'s own hides until that is deleted', async () => {
  write(folder, {
    'base/server/resources/novel.js': resourceFile('Novel', ['from the layer']),
    'base/server/resources/map.js': resourceFile('Map', ['4']),
  })
  await serves('/api/maps', ['4'])
  await serves('/api/novels', ['3'])
  rmSync(join(folder, 'server/resources'), { recursive: true })
  await serves('/api/novels', ['from the layer'])
})

test('follows a new hydro.config.ts, and runs the policies of nuxt.config.ts', async () => {
  write(folder, {
    'server/hydro.config.ts': `import { defineHydroConfig } from '#hydro'
      export default defineHydroConfig({ auth: { provider: request => ({ userId: request.headers.get('x-user') }) } })`,
    'server/resources/note.ts': resourceFile('Note', ['5'], `auth: { default: { policy: 'isFirst' } },`),
  })
  const statusOf = async user => (await app.fetch('/api/notes', { headers: { 'x-user': user } })).status
  await eventually(async () => expect([await statusOf('u1'), await statusOf('u2')]).toEqual([200, 403]))
})

test('the debug log names the fields that go to Zod, and no others', async () => {
  write(folder, {
    'server/resources/poem.ts': resourceFile('Poem', ['6']).replace(
      'z.string()',
      'z.string(), verse: z.string().refine(Boolean)',
    ),
  })
  await serves('/api/poems', ['6'])
  await eventually(() => expect(app.output).toMatch(/\[hydro\] .*Poem.* validates verse: /))
  expect(app.output).not.toMatch(/ validates id/)
})

test('prints each path, and points out an irregular plural unless `path` is set', async () => {
  const names = ['Virus', 'Specimen', 'German', 'Shelf', 'Category', 'Status', 'Analysis', 'News']
  const files = Object.fromEntries(names.map(name => [`server/resources/plurals/${name}.ts`, resourceFile(name)]))
  write(folder, { ...files, 'server/resources/plurals/person.ts': resourceFile('Person', [], 'path: \'people\',') })
  await eventually(() => expect(app.output).toMatch(/Resources: (?=.*\/api\/shelves)(?=.*\/api\/people)/))
  await eventually(() => expect(app.output.match(/\w+ is served at \S+(?=, by an irregular plural. Set "path")/g)?.sort())
    .toEqual(['German is served at /api/germen', 'Specimen is served at /api/specimen', 'Virus is served at /api/viri']))
  rmSync(join(folder, 'server/resources/plurals'), { recursive: true })
})

test('warns of no write that is public by name', async () => {
  const signUp = STORED_RESOURCE.replace('name: \'Loan\',', `name: 'SignUp', provider: { get: () => null },
    processor: { create() {}, delete() {} }, auth: { operations: { create: 'public' } },`)
  write(folder, { 'server/resources/sign-up.ts': signUp })
  await eventually(() => expect(app.output).toContain('Anyone may write to SignUp without signing in (delete).'))
  rmSync(join(folder, 'server/resources/sign-up.ts'))
})

test('shows a mistake in a definition, and recovers', async () => {
  write(folder, { 'server/resources/film.ts': resourceFile('Film', [], 'filtres: [],') })
  await shows('/api/maps', 'filtres')
  write(folder, { 'server/resources/film.ts': 'export const film = 1' })
  await shows('/api/maps', 'server/resources/film.ts must have')
  rmSync(join(folder, 'server/resources/film.ts'))
  await serves('/api/maps', ['4'])
})

test('shows why the store can\'t open, and keeps its file in the app\'s folder', async () => {
  write(folder, { '.data/hydro.sqlite': 'Not a database. '.repeat(64), 'server/resources/loan.ts': STORED_RESOURCE })
  await shows('/api/loans', 'not a database')
  rmSync(join(folder, '.data'), { recursive: true })
  write(folder, { 'server/resources/loan.ts': STORED_RESOURCE.replace('reader', 'member') })
  await serves('/api/loans', [])
  expect(existsSync(join(folder, '.data/hydro.sqlite'))).toBe(true)
})
