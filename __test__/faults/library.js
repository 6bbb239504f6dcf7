import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'

const writable = { create: 'either', update: 'either' }

/** `x-pause: 50` keeps an author's transaction open for that many milliseconds after its last write. */
async function pause({ request }) {
  const ms = request.headers.get('x-pause')
  if (ms === null) return
  process.send?.('paused')
  await sleep(Number(ms))
}

export const resources = [
  {
    name: 'Author',
    schema: z.object({ id: z.string(), name: z.string() }),
    filters: ['id', 'name', 'books.title'],
    bulk: true,
    hooks: { afterCreate: pause, afterUpdate: pause },
    relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable } },
  },
  {
    name: 'Book',
    schema: z.object({
      id: z.string(),
      title: z.string(),
      notes: z.any().optional(),
      authorId: z.string().optional(),
    }),
    bulk: true,
    relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', writable } },
  },
]

export const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))

/** A whole author has three books. */
export const author = name => ({ name, books: times(3, () => ({ title: name })) })

/** The names of the stored authors, read past hydro. It throws if one was stored in part. */
export async function wholeAuthors(database, url) {
  const rows = await database.query(
    url,
    `SELECT name, count(books.id) AS books FROM authors
    FULL JOIN books ON "authorId" = authors.id GROUP BY authors.id, name`,
  )
  const broken = rows.filter(({ name, books }) => name === null || Number(books) !== 3)
  if (broken.length) throw new Error(`Stored in part: ${JSON.stringify(broken)}`)
  return rows.map(({ name }) => name).sort()
}
