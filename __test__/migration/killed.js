// Migrates a database, and kills its own process just before the statement of the given number that changes something.
import { DatabaseSync } from 'node:sqlite'
import { createHydro } from '@muffe/hydro/core'
import pg from 'pg'
import { z } from 'zod'

const relationships = { parent: { kind: 'belongsTo', target: 'Post', foreignKey: 'parentId' } }
const parentId = z.int().optional()

export const before = { name: 'Post', schema: z.object({ id: z.int(), title: z.string(), minutes: z.string(), legacy: z.string(), parentId }) }
export const after = {
  name: 'Post',
  schema: z.object({ id: z.int(), name: z.string(), minutes: z.int(), slug: z.string(), parentId }),
  unique: ['slug'],
  relationships,
  migrate: {
    name: { from: 'title' },
    minutes: { convert: { string: text => Number(text) + 1 } },
    slug: { fill: row => `${row.legacy}${row.id}` },
    legacy: { drop: true },
  },
}
export const migrations = { double: db => db.sql`update posts set minutes = minutes * 2 where id = 1` }

if (process.argv[1] === import.meta.filename) {
  const [url, number, pattern] = process.argv.slice(2)
  let left = Number(number)
  for (const [client, method] of [[DatabaseSync, 'exec'], [DatabaseSync, 'prepare'], [pg.Client, 'query']]) {
    const original = client.prototype[method]
    client.prototype[method] = function (statement, ...rest) {
      if (new RegExp(pattern).test(statement.text ?? statement) && left-- === 0) process.kill(process.pid, 'SIGKILL')
      return original.call(this, statement, ...rest)
    }
  }
  const hydro = createHydro({ resources: [after], migrations, database: { url } })
  await hydro.ready()
  await hydro.close()
}
