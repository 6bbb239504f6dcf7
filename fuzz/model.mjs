// Writes the app of the property tests and the fuzzers, as the runtime describes it to the engine.
import { writeFileSync } from 'node:fs'
import { createHydro } from '@muffe/hydro/core'
import * as z from 'zod'
import { native } from '../dist/engine/native.js'

const writable = { create: 'either', update: 'either' }
const outline = z.object({
  name: z.string(),
  get parts() {
    return z.array(outline).optional()
  },
})

const resources = [
  {
    name: 'Author',
    schema: z.strictObject({ id: z.string(), name: z.string().trim().min(1), email: z.string().optional() }),
    hidden: ['email'],
    filters: ['name', 'books.title', 'books.tags.label'],
    strictQuery: true,
    relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable } },
  },
  {
    name: 'Book',
    schema: z.object({
      id: z.int(),
      title: z.string().max(20).regex(/^[^<]*$/),
      year: z.int().min(0).optional(),
      price: z.number().nullable().default(null),
      available: z.boolean().default(true),
      day: z.iso.date().optional(),
      at: z.date().optional(),
      genres: z.array(z.enum(['a', 'b'])).max(3).optional(),
      outline: outline.optional(),
      cover: z.discriminatedUnion('kind', [z.object({ kind: z.literal('a') }), z.looseObject({ kind: z.literal('b') })])
        .optional(),
      authorId: z.string().optional(),
    }),
    filters: ['id', 'title', 'year', 'price', 'available', 'day', 'at', 'genres', 'outline', 'author.name', 'tags.label'],
    sortable: ['id', 'title', 'year', 'price', 'available', 'day', 'at', 'author.name'],
    search: ['title'],
    bulk: true,
    relationships: {
      author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', writable },
      tags: {
        kind: 'belongsToMany',
        target: 'Tag',
        through: 'book_tags',
        foreignKey: 'bookId',
        targetKey: 'tagId',
        writable,
      },
    },
    customOperations: {
      top: {
        method: 'GET',
        input: z.object({ year: z.int(), genres: z.array(z.string()).optional() }),
        handler() {},
      },
    },
  },
  { name: 'Tag', schema: z.looseObject({ id: z.string(), label: z.string() }) },
]

native().Engine = new Proxy(native().Engine, {
  construct(Engine, [description]) {
    writeFileSync(new URL('../crates/hydro-core/tests/requests/model.json', import.meta.url), `${description}\n`)
    return new Engine(description)
  },
})
createHydro({ resources })
