import { applyQuery, defineResource } from '#hydro'
import { z } from 'zod'

export const book = defineResource({
  name: 'Book',
  schema: z.object({
    id: z.string().optional(),
    title: z.string(),
    year: z.int().optional(),
    available: z.boolean().default(true),
    genres: z.array(z.enum(['sf', 'crime'])).default([]),
    size: z.object({ width: z.number(), height: z.number().optional() }).optional(),
    authorId: z.string(),
    loans: z.int().default(0),
    cost: z.number().optional(),
    createdAt: z.date(),
  }),
  hidden: ['cost'],
  readOnly: ['loans'],
  filters: ['title', 'year', 'available', 'genres', 'createdAt', 'author.name', 'tags'],
  sortable: ['title', 'year', 'author.name'],
  search: ['title'],
  bulk: true,
  etag: true,
  relationships: {
    author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', writable: { create: 'either', update: 'reference' } },
    tags: { kind: 'belongsToMany', target: 'labels', through: 'book_tags', foreignKey: 'bookId', targetKey: 'tagId', select: ['text'] },
  },
  customOperations: {
    checkout: {
      loadEntity: true,
      input: z.object({ userId: z.string(), days: z.int().default(14) }),
      output: z.object({ due: z.date(), cost: z.number() }),
      handler: ctx => ({ due: new Date(ctx.input.days), cost: ctx.entity.cost }),
    },
    stats: { method: 'GET', path: 'statistics', output: z.object({ count: z.int() }), handler: () => ({ count: 1 }) },
    reindex: { handler() {} },
  },
})

export const author = defineResource({
  name: 'Author',
  schema: z.object({
    id: z.string(),
    name: z.string(),
    born: z.date().optional(),
    salary: z.number(),
    email: z.string().optional(),
  }),
  hidden: ['email'],
  auth: { fields: { salary: { read: { roles: ['admin'] } } } },
  endpoints: { delete: false },
  relationships: {
    books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: { create: 'nested', update: 'nested' } },
  },
})

export const tag = defineResource({
  name: 'Tag',
  path: 'labels',
  idField: 'code',
  schema: z.object({ code: z.int(), text: z.string() }),
})

export const category = defineResource({
  name: 'ShelfCategory',
  schema: z.object({ id: z.string().optional(), name: z.string(), floor: z.int() }),
  filters: ['name', 'q'],
  provider: { list: () => [{ id: '1', name: 'Maps', floor: 1 }] },
})

export const person = defineResource({
  name: 'Person',
  schema: z.object({ id: z.string(), age: z.int() }),
  filters: ['age'],
  provider: { appliesWhere: true, list: ctx => applyQuery([{ id: '1', age: 9 }], ctx.query) },
})

export const note = defineResource<{ id: string, text: string }>({ name: 'Note', provider: { list: () => [] } })
