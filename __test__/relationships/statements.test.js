import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { databases } from '../support/databases.js'
import { counted } from '../support/statements.js'

const nested = { create: 'nested' }
const resources = [
  {
    name: 'Author',
    schema: z.object({ id: z.int(), name: z.string() }),
    bulk: true,
    relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: nested } },
  },
  {
    name: 'Book',
    schema: z.object({ id: z.int(), title: z.string(), authorId: z.int().optional() }),
    bulk: true,
    filters: ['title', 'author.name'],
    sortable: ['author.name'],
    relationships: {
      author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId' },
      tags: {
        kind: 'belongsToMany',
        target: 'Tag',
        through: 'book_tags',
        foreignKey: 'bookId',
        targetKey: 'tagId',
        writable: nested,
      },
    },
  },
  { name: 'Tag', schema: z.object({ id: z.int() }) },
]

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))

describe.each(databases)('on $name', (database) => {
  async function start() {
    const api = serve({ resources, database: { url: await database.create() } })
    await api.post(
      '/authors',
      times(50, n => ({ name: `A${n}`, books: times(n ? 1 : 150, () => ({ title: 'T', tags: [{}] })) })),
    )
    return api
  }

  it('an include has every related record, for a constant number of statements', async () => {
    const api = await start()
    const author = await counted(() => api.get('/authors/1?include=books'))
    expect([author.body.books.length, author.statements]).toEqual([150, 2])
    for (const size of [2, 50]) {
      const { body, statements } = await counted(() =>
        api.get(`/books?include=author,tags&page=${150 / size}&itemsPerPage=${size}`))
      expect(body.filter(book => book.author.id === book.authorId && book.tags.length === 1)).toHaveLength(size)
      // The page with its total, the authors, the links and the tags.
      expect(statements).toBe(4)
    }
  })

  it('a bulk update or delete takes as many statements for many records as for two', async () => {
    const api = await start()
    await api.post('/books', times(2, () => ({ title: 'Few' })))
    for (const change of [
      title => api.patch(`/books?title=${title}`, { authorId: 2 }),
      title => api.delete(`/books?title=${title}`),
    ]) {
      const [few, many] = [await counted(() => change('Few')), await counted(() => change('T'))]
      expect([few.body.count, many.body.count, many.statements]).toEqual([2, 199, few.statements])
    }
  })

  it('a sort through a relationship lists a record with none last, and a filter leaves it out', async () => {
    const api = await start()
    await api.delete('/books?title=T')
    await api.post('/books', [{ title: 'None' }, { title: 'Second', authorId: 2 }, { title: 'First', authorId: 1 }])
    const titles = async search => (await api.get(`/books?${search}`)).body.map(book => book.title)
    expect(await titles('sort=author.name')).toEqual(['First', 'Second', 'None'])
    expect(await titles('order[author.name]=desc')).toEqual(['Second', 'First', 'None'])
    expect(await titles('author[name][startsWith]=a')).toEqual(['Second', 'First'])
  })
})
