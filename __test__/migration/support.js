import { beforeEach, vi } from 'vitest'
import { z } from 'zod'
import { serve } from '../store/app.js'
import { sqlite } from '../support/databases.js'

export const post = (shape, options) => ({ name: 'Post', schema: z.object({ id: z.int(), ...shape }), ...options })

/** A database that an earlier version of the app left. `records` are lists by resource. */
export async function earlier(database, resources, records = {}, options = {}) {
  const app = await serve(await database.create(), resources, options)
  for (const [name, list] of Object.entries(records)) await app.seed(name, list)
  await app.hydro.close()
  return app.url
}

/** Starts a version of the app and stops it again. Gives its posts. */
export async function run(url, resources, options) {
  const app = await serve(url, resources, options)
  try {
    return (await app.db.list('Post')).items
  } finally {
    await app.hydro.close()
  }
}

/** Every table, column and index, and every row of `posts`. */
export async function everything(database, url) {
  const queries = database === sqlite
    ? ['SELECT sql FROM sqlite_schema ORDER BY name']
    : [
        'SELECT table_name, column_name, data_type, is_nullable FROM information_schema.columns WHERE table_schema = \'public\' ORDER BY 1, 2',
        'SELECT indexdef FROM pg_indexes WHERE schemaname = \'public\' ORDER BY 1',
      ]
  return Promise.all([...queries, 'SELECT * FROM posts ORDER BY id'].map(sql => database.query(url, sql)))
}

/** What hydro has printed in the current test, by level. */
export function captureLog() {
  const log = { info: [], warn: [] }
  beforeEach(() => {
    const spies = Object.keys(log).map((level) => {
      log[level] = []
      return vi.spyOn(console, level).mockImplementation((_, line) => log[level].push(line))
    })
    return () => spies.forEach(spy => spy.mockRestore())
  })
  return log
}

/** SQL for the numbers from 1, as the column `n` of `numbers`. */
export const numbers = count => `WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${count})`
