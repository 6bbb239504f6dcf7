// An app that uses every part of the document, in the store and with providers.
import { applyQuery, createHydro, defineResource } from '@muffe/hydro/core'
import * as z from 'zod'

const id = z.string().optional()
const both = mode => ({ create: mode, update: mode })

export const ADMIN = { authorization: 'admin' }

/** A provider and a processor over an array. They add a key of their own to every record. */
export function inMemory({ appliesWhere = false } = {}) {
  const records = []
  const find = ctx => records.find(record => record.id === ctx.params.id) ?? null
  return {
    provider: { appliesWhere, list: ctx => applyQuery(records, ctx.query), get: find },
    processor: {
      create: ctx => records[records.push({ id: crypto.randomUUID(), ...ctx.input, revision: 1 }) - 1],
      update: ctx => Object.assign(find(ctx), ctx.input),
      delete: ctx => void records.splice(records.indexOf(find(ctx)), 1),
    },
  }
}

const authorSchema = z.strictObject({
  id: z.string(),
  name: z.string().min(1).max(120),
  email: z.email(),
  royalties: z.number().default(0),
}).describe('People who write books.')

/** `source` gives a resource's provider and processor, or nothing for the store. */
export function library(source = () => ({}), options = {}) {
  const author = defineResource({
    name: 'Author',
    schema: authorSchema,
    ...source(),
    filters: ['name'],
    hidden: ['email'],
    auth: { operations: { delete: { roles: ['admin'] } }, fields: { royalties: { read: { roles: ['admin'] } } } },
    relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: both('either') } },
    customOperations: {
      profile: { method: 'GET', scope: 'item', loadEntity: true, output: authorSchema, handler: ctx => pick(ctx.entity) },
    },
  })
  const book = defineResource({
    name: 'Book',
    schema: z.object({
      id,
      title: z.string().min(1).max(200),
      year: z.number().int().optional(),
      available: z.boolean().default(true),
      published: z.date().optional(),
      loans: z.number().int().default(0),
      authorId: z.string().optional(),
    }),
    ...source(),
    filters: ['title', 'year', 'available', 'published', 'authorId'],
    readOnly: ['loans'],
    relationships: {
      author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', writable: both('reference') },
      reviews: { kind: 'hasMany', target: 'Review', foreignKey: 'bookId', select: ['id', 'stars'] },
      tags: { kind: 'belongsToMany', target: 'Tag', through: 'book_tags', foreignKey: 'bookId', targetKey: 'tagId', writable: both('reference') },
    },
    customOperations: {
      checkout: {
        scope: 'item',
        description: 'Lends the book to a reader.',
        input: z.object({ userId: z.string().min(1) }),
        output: z.object({ available: z.boolean() }),
        handler: () => ({ available: false }),
      },
      bestsellers: {
        method: 'GET',
        input: z.object({ limit: z.number().int().min(1), genres: z.array(z.string()).optional() }),
        output: z.array(z.object({ title: z.string(), author: authorSchema.pick({ name: true, email: true }) })),
        handler: ctx => Array(ctx.input.limit).fill({ title: 'Dune', author: { name: 'Frank', email: 'f@example.com' } }),
      },
      reindex: { handler() {} },
    },
  })
  const review = defineResource({
    name: 'Review',
    schema: z.object({ id, bookId: z.string(), stars: z.number().int().min(1).max(5), text: z.string().optional() }),
    ...source(),
    auth: { operations: { create: 'authenticated' } },
    relationships: { book: { kind: 'belongsTo', target: 'Book', foreignKey: 'bookId', writable: { create: 'reference' } } },
  })
  const tag = defineResource({ name: 'Tag', schema: z.object({ id, label: z.string() }), ...source(), endpoints: { delete: false } })

  return createHydro({
    resources: [author, book, review, tag],
    openapi: { info: { title: 'Library API', version: '1.0.0' } },
    database: { url: ':memory:' },
    auth: {
      enabled: true,
      defaultAccess: 'public',
      provider: ({ headers }) => headers.has('authorization') ? { userId: 'u1', roles: [headers.get('authorization')] } : null,
    },
    ...options,
  })
}

const pick = ({ id, name, email, royalties }) => ({ id, name, email, royalties })
