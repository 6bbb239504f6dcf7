// The commands, on an app that `--app` names.
import { existsSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { createApp, write } from '../support/apps.js'
import { databases, sqlite } from '../support/databases.js'
import { freePort } from '../support/port.js'
import { hydro } from './support.js'

const source = (shape, options = '', more = '') => `import { z } from 'zod'
console.log('The app logs while it loads')
const name: string = 'Post'
export default { database: { autoMigrate: false }, resources: [{ name, schema: z.object({ id: z.int(), ${shape} }), ${options} }], ${more} }`

describe.each(databases)('on $name', (database) => {
  /** Gives the function that runs a command on a version of the app. */
  async function project() {
    const [folder, url] = [createApp({}), await database.create()]
    const run = (version, ...args) => hydro(write(folder, { 'app.ts': version }), ...args, '--app', 'app.ts', '--url', url)
    return { run, url }
  }

  test('migrate, its plan and its statuses', async () => {
    const { run, url } = await project()
    const first = source('title: z.string()', '', 'seed: hydro => hydro.db.create(\'Post\', { title: \'x\' })')
    expect(await run(first, 'migrate', '--plan')).toMatchObject({ status: 2, stdout: 'The migration would:\n  - Post: create the table\n' })
    expect(existsSync(url)).toBe(false)
    expect(await run(first, 'migrate')).toMatchObject({ status: 0, stdout: expect.stringMatching(/Done.\n$/) })
    expect(await run(first, 'migrate', '--plan')).toMatchObject({ status: 0, stdout: 'The database is up to date.\n' })
    expect((await run(first, 'seed')).status).toBe(0)

    expect(await run(source('title: z.int()'), 'migrate', '--plan')).toMatchObject({ status: 1, stdout: expect.stringContaining('convert: { string: Number }') })
    const converting = how => source('title: z.int()', `migrate: { title: { convert: { string: ${how} } } }`)
    for (const args of [['--plan'], []]) {
      const { status, stdout, stderr } = await run(converting('Number'), 'migrate', ...args)
      expect([status, stdout + stderr]).toEqual([1, expect.stringContaining('Post "1", which holds "x"')])
    }
    const working = converting('(text: string) => text.length')
    expect(await run(working, 'migrate', '--plan')).toMatchObject({ status: 2, stdout: expect.stringContaining('! Post: convert "title"') })
    expect((await run(working, 'migrate', '--plan', '--sql')).stdout).toMatch(/^(?:-- .*\n)+$/)
    expect((await run(working, 'migrate')).status).toBe(0)
    expect(await database.query(url, 'SELECT count(*) AS n FROM posts WHERE title = 1')).toEqual([{ n: database === sqlite ? 1 : '1' }])
  })

  test('--sql prints what can be run, and --prune drops what is no longer declared', async () => {
    const { run, url } = await project()
    const relationships = 'relationships: { up: { kind: \'belongsTo\', target: \'Post\', foreignKey: \'upId\' } }'
    const shape = 'title: z.string(), upId: z.int().optional()'
    const constrained = source(shape, `unique: ['title'], ${relationships}`)
    await database.run(url, (await run(constrained, 'migrate', '--plan', '--sql')).stdout)
    expect((await run(constrained, 'migrate', '--plan')).status).toBe(0)

    const insert = () => database.run(url, 'INSERT INTO posts (title, "upId") VALUES (\'a\', 9), (\'a\', 9)')
    expect(await run(source(shape), 'migrate')).toMatchObject({ status: 0, stderr: expect.stringContaining('--prune') })
    await expect(insert()).rejects.toThrow()
    await run(source(shape), 'migrate', '--prune')
    await insert()
    expect((await run(source(shape), 'migrate')).stderr).not.toContain('Warning')
  })

  test('check names the rows that don\'t fit, and the filters with no index', async () => {
    const { run, url } = await project()
    const loose = source('title: z.string(), size: z.string().transform(Number), on: z.boolean()')
    expect(await run(loose, 'migrate')).toMatchObject({ status: 0 })
    await database.run(url, 'INSERT INTO posts (title, size, "on") VALUES (\'fine\', \'1\', true), (\'secret\', \'2\', true)')
    expect(await run(loose, 'check')).toMatchObject({ status: 0, stdout: 'Nothing to report.\n' })

    const { status, stdout } = await run(source('title: z.string().max(4), on: z.boolean()', 'filters: [\'id\', \'title\', \'on\']'), 'check')
    expect([status, stdout.match(/^ {2}- .*/gm)]).toEqual([1, [
      expect.stringContaining('Post: "title" doesn\'t fit the schema in 1 row ("2"): Too big'),
      expect.stringContaining('The filter "title" has no index'),
    ]])
    expect(stdout).not.toContain('secret')
    expect(await run(source('other: z.string()'), 'check')).toMatchObject({ status: 1, stdout: expect.stringContaining('needs a migration') })
  })
})

test('openapi prints the document and nothing else', async () => {
  const { stdout } = await hydro(createApp({ 'app.ts': source('') }), 'openapi', '--app', 'app.ts')
  expect(Object.keys(JSON.parse(stdout).paths)).toContain('/api/posts')
})

test('each command has --help', async () => {
  const folder = createApp({})
  expect(await hydro(folder, '--help')).toMatchObject({ status: 0, stdout: expect.stringMatching(/migrate.*check.*seed.*openapi.*pull/s) })
  expect(await hydro(folder, 'migrate', '-h')).toMatchObject({ status: 0, stdout: expect.stringContaining('--prune') })
})

test.each([
  [[], 'Start with a command'],
  [['migrate', '--plna'], 'There is no option --plna'],
  [['migrate', '--url', ''], '--url needs a value'],
  [['migrate', '--url', '--plan'], '--url needs a value'],
  [['migrate', '--sql'], '--sql goes with --plan'],
  [['migrate'], 'no nuxt.config or nitro.config'],
  [['pull'], '--out'],
  [['seed', '--app', 'app.ts'], 'The app has no seed'],
  [['check', '--app', 'gone.ts'], 'There is no file'],
])('hydro %j is refused', async (args, message) => {
  expect(await hydro(createApp({ 'app.ts': source('') }), ...args)).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(message) })
})

test('a password is never printed', async () => {
  const [folder, host] = [createApp({ 'app.ts': source('') }), `127.0.0.1:${await freePort()}`]
  const url = `postgres://me:hunter2@${host}/db`
  for (const args of [
    ...[url, `"${url}"`, ` ${url}`, `jdbc:${url}`, `me:hunter2@${host}/db`, `postgres://me@${host}/db?password=hunter2`, 'host=127.0.0.1 password=hunter2']
      .map(url => ['migrate', '--app', 'app.ts', '--url', url]),
    ['--url', url, 'migrate'],
    ['migrate', url],
    ['pull', '--out', 'out', `--url=${url}`],
  ]) {
    const { status, stdout, stderr } = await hydro(folder, ...args)
    expect([status, stdout + stderr]).toEqual([1, expect.not.stringContaining('hunter2')])
  }
})
