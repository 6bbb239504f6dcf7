// hydro makes the tables and indexes once, and every contender gets its own copy of that database.
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import pg from 'pg'
import { startPostgres } from '../../__test__/support/postgres.js'
import { createHydro } from '../../dist/core/index.js'
import { aBook, aComment, anAuthor, aPost, AUTHORS, BOOKS_IN_DATABASE, COMMENTS, POSTS } from '../library/records.mjs'
import { storedAuthor, storedBook, storedComment, storedPost } from '../library/resources.mjs'

async function seed(url) {
  const hydro = createHydro({ resources: [storedAuthor, storedBook, storedPost, storedComment], database: { url } })
  await hydro.db.transaction(async () => {
    for (let n = 0; n < AUTHORS; n++) await hydro.db.create('Author', anAuthor(n))
    for (let n = 0; n < BOOKS_IN_DATABASE; n++) await hydro.db.create('Book', aBook(n))
    for (let n = 0; n < POSTS; n++) await hydro.db.create('Post', aPost(n))
    for (let n = 0; n < COMMENTS; n++) await hydro.db.create('Comment', aComment(n))
  })
  await hydro.close()
}

async function sqlite() {
  const folder = mkdtempSync(join(tmpdir(), 'hydro-bench-'))
  const original = join(folder, 'original.sqlite')
  await seed(original)
  const database = new DatabaseSync(original)
  database.exec('ANALYZE')
  database.close()
  let copies = 0
  return {
    copy() {
      const path = join(folder, `${++copies}.sqlite`)
      copyFileSync(original, path)
      return path
    },
    close: () => rmSync(folder, { recursive: true }),
  }
}

async function postgres() {
  const { server, url } = await startPostgres()
  const urlOf = name => new URL(name, url).href
  async function run(statement, database = 'postgres') {
    const client = new pg.Client(urlOf(database))
    await client.connect()
    await client.query(statement).finally(() => client.end())
  }
  await run('CREATE DATABASE original')
  await seed(urlOf('original'))
  await run('VACUUM ANALYZE', 'original')
  let copies = 0
  return {
    async copy() {
      await run(`CREATE DATABASE copy${++copies} TEMPLATE original`)
      return urlOf(`copy${copies}`)
    },
    close: () => server.stop(),
  }
}

export const databases = { sqlite, postgres }
