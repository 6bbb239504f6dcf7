import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { start } from '../store/app.js'
import { postgres, sqlite } from '../support/databases.js'
import { after, before, migrations } from './killed.js'
import { captureLog, earlier, numbers } from './support.js'

const log = captureLog()

// PostgreSQL undoes a transaction wherever it was cut, so its commits are the points that differ.
test.each([
  [sqlite, 5, '^(ALTER|CREATE|DROP|INSERT OR|COMMIT|VACUUM)'],
  [postgres, 5, '^(COMMIT|CREATE UNIQUE)'],
  [postgres, 10_050, '^(COMMIT|CREATE UNIQUE)'],
].map(([database, rows, points]) => ({ ...database, database, rows, points })))(
  'after SIGKILL at each point on $name with $rows rows, the next start finishes',
  { timeout: 300_000 },
  async ({ database, rows, points }) => {
    let number = 0
    for (let signal = 'SIGKILL'; signal; number++) {
      const url = await earlier(database, [before])
      await database.run(url, `${numbers(rows)} INSERT INTO posts (title, minutes, legacy) SELECT 't', '1', 'p' FROM numbers`)
      const child = spawnSync(process.execPath, [join(import.meta.dirname, 'killed.js'), url, number, points], { encoding: 'utf8' })
      expect(child.stderr).toBe('')
      signal = child.signal
      const states = new Set((await database.query(url, 'SELECT * FROM posts WHERE id > 1')).map(row => `${row.minutes} ${!row.slug}`))
      expect([['1 true'], ['2 false']]).toContainEqual([...states])

      const app = await start(url, [after], { migrations })
      expect((await app.get('/posts?itemsPerPage=2')).body).toEqual([1, 2].map(id => ({ id, name: 't', minutes: 4 / id, slug: `p${id}` })))
      expect(await app.db.count('Post', { minutes: 2 })).toBe(rows - 1)
      expect((await app.post('/posts', { name: 'n', minutes: 1, slug: 'p1' })).status).toBe(409)
      await expect(database.run(url, 'UPDATE posts SET slug = NULL WHERE id = 1')).rejects.toThrow(/not.null constraint/i)
      await expect(database.run(url, 'UPDATE posts SET "parentId" = 0 WHERE id = 1')).rejects.toThrow(/foreign key/i)
      await expect(database.query(url, 'SELECT legacy FROM posts')).rejects.toThrow('legacy')
      await app.hydro.close()
    }
    expect([number > 2, log.warn]).toEqual([true, []])
  },
)
