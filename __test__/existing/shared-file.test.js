// The app's own code opens hydro's SQLite file too.
import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { node } from '../cli/support.js'
import { outside, ROOT, write } from '../support/apps.js'
import { sqlite } from '../support/databases.js'

const urlOf = path => JSON.stringify(pathToFileURL(join(ROOT, path)).href)
const START = `import { createHydro } from ${urlOf('dist/core/index.js')}
import { z } from ${urlOf('node_modules/zod/index.js')}
const resources = [{ name: 'Item', schema: z.object({ id: z.int() }) }]
const hydro = createHydro({ resources, database: { url: 'app.sqlite', sqlite: process.env.LIBRARY } })
await hydro.ready()`

function app(dependencies, { isInstalled = true, script = '' } = {}) {
  const folder = write(outside(), { 'package.json': JSON.stringify({ dependencies }), 'main.mjs': `${START}\n${script}\nawait hydro.close()` })
  mkdirSync(join(folder, 'node_modules'))
  if (isInstalled) symlinkSync(join(ROOT, 'node_modules/better-sqlite3-13'), join(folder, 'node_modules/better-sqlite3'), 'junction')
  return folder
}
const listed = { 'better-sqlite3': '*' }
const run = (folder, env) => node(folder, ['main.mjs'], { NODE_ENV: 'development', ...env })

test('no insert of the app\'s better-sqlite3 is lost during hydro\'s transactions', async () => {
  const folder = app(listed, {
    script: `const own = new (await import('better-sqlite3')).default('app.sqlite', { timeout: 0 })
own.exec('CREATE TABLE sessions (id INTEGER PRIMARY KEY)')
const insert = () => { try { return own.prepare('INSERT INTO sessions DEFAULT VALUES').run().changes } catch { return 0 } }
let inserted = 0
for (let n = 0; n < 20; n++) {
  await hydro.db.transaction(async (db) => { await db.create('Item', {}); inserted += insert() })
  inserted += insert()
}
own.close()
console.log('inserted', inserted)`,
  })
  const { stdout, stderr } = await run(folder)
  expect(stdout, stderr).toMatch(/library: better-sqlite3.*inserted 20/s)
  expect(await sqlite.query(join(folder, 'app.sqlite'), 'SELECT (SELECT count(*) FROM sessions) AS own, count(*) AS items FROM items')).toEqual([{ own: 20, items: 20 }])
})

test('the library is the app\'s only if it is listed and loads, unless the option says', async () => {
  const broken = write(app(listed, { isInstalled: false }), { 'node_modules/better-sqlite3/index.js': 'throw new Error("No addon")' })
  for (const [folder, LIBRARY, used] of [[app({}), undefined, 'node:sqlite'], [broken, undefined, 'node:sqlite'], [app(listed), 'node:sqlite', 'node:sqlite'], [app({}), 'better-sqlite3', 'better-sqlite3']]) {
    expect((await run(folder, { LIBRARY })).stdout).toContain(`SQLite library: ${used}`)
  }
  expect((await run(app({}, { isInstalled: false }), { LIBRARY: 'better-sqlite3' })).stderr).toContain('hasn\'t installed it')
})
