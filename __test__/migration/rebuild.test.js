// SQLite changes a column by copying its table.
import { spawnSync } from 'node:child_process'
import { readdirSync, statSync } from 'node:fs'
import { basename, dirname } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { expect, test } from 'vitest'
import { z } from 'zod'
import { start } from '../store/app.js'
import { sqlite } from '../support/databases.js'
import { findOrInstall, INSTALL_MS } from '../support/programs.js'
import { captureLog, earlier, everything, post, run } from './support.js'

const log = captureLog()
const comment = {
  name: 'Comment',
  schema: z.object({ id: z.int(), postId: z.int() }),
  relationships: { post: { kind: 'belongsTo', target: 'Post', foreignKey: 'postId', onDelete: 'cascade' } },
}
const backupsOf = url => readdirSync(dirname(url)).filter(file => file.startsWith(basename(url)) && file.endsWith('.bak'))

test('children, a view, a trigger and the app\'s own index are kept, also under a new name', async () => {
  const url = await earlier(sqlite, [post({ title: z.string() }), comment], { Post: [{ title: 'a' }], Comment: [{ postId: 1 }] })
  await sqlite.run(url, `CREATE TABLE audit (title); CREATE VIEW titles AS SELECT title AS text FROM posts;
    CREATE TRIGGER noted AFTER INSERT ON posts BEGIN INSERT INTO audit VALUES (NEW.title); END;
    CREATE UNIQUE INDEX mine ON posts (lower(title)) WHERE title <> ''`)
  const app = await start(url, [post({ name: z.string().optional() }, { migrate: { name: { from: 'title' } } }), comment])
  expect((await app.post('/posts', { name: 'A' })).status).toBe(409)
  await app.post('/posts', { name: 'b' })
  expect(await sqlite.query(url, 'SELECT * FROM audit')).toEqual([{ title: 'b' }])
  expect(await sqlite.query(url, 'SELECT * FROM titles')).toEqual([{ text: 'a' }, { text: 'b' }])
  expect(await app.pluck('/comments')).toEqual([1])
  await app.delete('/posts/1')
  expect(await app.pluck('/comments')).toEqual([])
})

test('a table that hydro didn\'t make keeps its own rules and rowids', async () => {
  const url = await sqlite.create()
  await sqlite.run(url, `CREATE TABLE Posts (
      id TEXT PRIMARY KEY, title VARCHAR(9) NOT NULL COLLATE NOCASE CHECK (Posts.title <> 'no'), -- the name, (short)
      loud TEXT GENERATED ALWAYS AS (upper(title)), made TEXT NOT NULL DEFAULT (date('now')), UNIQUE (title));
    CREATE VIEW titles AS SELECT title FROM posts;
    INSERT INTO Posts (rowid, id, title) VALUES (7, 'x', 'a');
    CREATE TABLE notes (post REFERENCES Posts ON DELETE CASCADE); INSERT INTO notes VALUES ('x');
    PRAGMA foreign_keys = OFF; INSERT INTO notes VALUES ('long gone')`)
  const app = await start(url, [post({ id: z.string(), title: z.string().optional() })])
  for (const [body, status] of [[{ title: 'A' }, 409], [{ title: 'no' }, 409], [{}, 201]]) {
    expect((await app.post('/posts', body)).status).toBe(status)
  }
  expect(await sqlite.query(url, 'SELECT rowid, loud FROM posts ORDER BY 1')).toEqual([{ rowid: 7, loud: 'A' }, { rowid: 8, loud: null }])
  expect(await sqlite.query(url, 'SELECT * FROM notes')).toHaveLength(2)
})

test('a backup is made first, and only the last three stay', async () => {
  const url = await earlier(sqlite, [post({ title: z.string() })], { Post: [{ title: 'a' }] })
  const before = await everything(sqlite, url)
  await run(url, [post({ title: z.string().optional() })])
  const path = /^Backed up the database to (.*)/.exec(log.info[0])[1]
  expect(await everything(sqlite, path)).toEqual(before)
  expect(statSync(path).mode).toBe(statSync(url).mode)

  for (const title of [z.string(), z.string().optional(), z.string()]) await run(url, [post({ title })])
  const kept = backupsOf(url)
  expect(kept).toHaveLength(3)
  expect(kept).not.toContain(basename(path))
  // A server that fails again and again must not push them out.
  await expect(run(url, [post({ title: z.int() }, { migrate: { title: { convert: { string: Number } } } })])).rejects.toThrow('NaN')
  expect(backupsOf(url)).toEqual(kept)
})

test('a column that a view uses isn\'t dropped', async () => {
  const url = await earlier(sqlite, [post({ title: z.string() })], { Post: [{ title: 'a' }] })
  await sqlite.run(url, 'CREATE VIEW titles AS SELECT title FROM posts')
  await expect(run(url, [post({}, { migrate: { title: { drop: true } } })])).rejects.toThrow(/nothing was changed.*view titles/)
})

test('the printed SQL loses no row in a shell that goes on after an error', { timeout: INSTALL_MS }, async () => {
  const shells = [
    (url, sql) => spawnSync(findOrInstall('sqlite3'), [url], { input: sql }),
    (url, sql) => {
      const db = new DatabaseSync(url)
      for (const statement of sql.split(';')) {
        try {
          db.exec(statement)
        } catch {
          // It goes on.
        }
      }
      db.close()
    },
  ]
  const resources = [post({ title: z.string(), extra: z.string().optional() }), comment]
  for (const shell of shells) {
    const url = await earlier(sqlite, [post({ title: z.string().optional() }), comment], { Post: [{ title: 'a' }], Comment: [{ postId: 1 }] })
    const { message } = await run(url, resources, { autoMigrate: false }).catch(error => error)
    const sql = message.match(/^ {4}.*/gm).join('\n')
    expect(sql).toContain('DROP TABLE "_hydro_old"')
    // The SQL is now out of date, and its copy fails.
    await sqlite.run(url, 'INSERT INTO posts (id) VALUES (2)')
    const before = await everything(sqlite, url)
    shell(url, sql)
    expect(await everything(sqlite, url)).toEqual(before)

    await sqlite.run(url, 'UPDATE posts SET title = \'b\' WHERE id = 2; ALTER TABLE posts ADD note DEFAULT 1')
    shell(url, sql)
    expect(await sqlite.query(url, 'SELECT note FROM posts')).toHaveLength(2)

    await sqlite.run(url, 'ALTER TABLE posts DROP note')
    shell(url, sql)
    expect(await run(url, resources)).toHaveLength(2)
    expect([await sqlite.query(url, 'SELECT id FROM comments'), log.info]).toEqual([[{ id: 1 }], []])
  }
})
