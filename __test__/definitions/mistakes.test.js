import { createHydro } from '@muffe/hydro/core'
import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { bookSchema, library } from '../support/library.js'

const handler = () => {}
const stored = { provider: undefined, processor: undefined }
const author = more => ({
  relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId', ...more } },
})

describe('a mistake in a resource', () => {
  it.each([
    [{ filter: [] }, 'filter', 'Did you mean "filters"?'],
    [{ permissions: {} }, 'permissions', 'Did you mean "auth.operations"?'],
    [{ path: 'authors' }, 'path', 'taken by the resource Author'],
    [{ path: 'authors/books' }, 'path', 'inside "authors"'],
    [{ path: 'books/:id' }, 'path', 'not a plain path'],
    [{ path: '_docs' }, 'path', 'API docs'],
    [{ schema: bookSchema.shape }, 'schema', 'z.object'],
    [{ schema: undefined }, 'schema', 'needs one'],
    [{ filters: 'title' }, 'filters', 'expected a list'],
    [{ hidden: ['titel'] }, 'hidden', 'Did you mean "title"?'],
    [{ hidden: ['title'] }, 'filters', '"title" is hidden'],
    [{ hidden: ['id'] }, 'hidden', 'part of every URL'],
    [{ pagination: { default: 200, max: 100 } }, 'pagination', 'Raise "max"'],
    [{ pagination: { max: Infinity } }, 'pagination.max', 'a whole number'],
    [{ provider: { lits: handler } }, 'provider.lits', 'Did you mean "list"?'],
    [{ provider: { list: [] } }, 'provider.list', 'expected a function'],
    [{ endpoints: { read: false } }, 'endpoints.read', 'Did you mean "get"?'],
    [{ processor: {}, endpoints: { create: true } }, 'endpoints.create', 'nothing serves it'],
    [{ unique: ['title'] }, 'unique', 'only the built-in store'],
    [author({ target: 'Autor' }), 'relationships.author.target', 'Did you mean "Author"?'],
    [author({ foreignKey: 'authorID' }), 'relationships.author.foreignKey', 'Did you mean "authorId"?'],
    [author({ kind: 'belongTo' }), 'relationships.author.kind', 'Did you mean "belongsTo"?'],
    [author({ through: 'x' }), 'relationships.author.through', 'no such key'],
    [author({ writable: { create: true } }), 'relationships.author.writable.create', '\'reference\''],
    [author({ onDelete: 'cascade' }), 'relationships.author.onDelete', 'built-in store'],
    [{ customOperations: { lend: {} } }, 'customOperations.lend.handler', 'it is missing'],
    [{ customOperations: { list: { handler } } }, 'customOperations.list', 'built-in'],
    [{ customOperations: { a: { handler }, b: { handler, path: 'a' } } }, 'customOperations.b', '"a" has the same'],
    [{ customOperations: { author: { handler, scope: 'item' } } }, 'customOperations.author', 'relationship'],
    [
      { customOperations: { a: { handler, scope: 'collection', loadEntity: true } } },
      'customOperations.a.loadEntity',
      'item',
    ],
    [{ auth: { default: 'authenticatd' } }, 'auth.default', 'Did you mean "authenticated"?'],
    [{ auth: { default: {} } }, 'auth.default', 'give "roles"'],
    [{ auth: { default: { roles: [] } } }, 'auth.default.roles', 'empty'],
    [{ auth: { operations: { craete: 'deny' } } }, 'auth.operations.craete', 'Did you mean "create"?'],
    [{ auth: { operations: { get: { policy: 'owns' } } } }, 'auth.operations.get.policy', '"owns" is not among'],
    [{ auth: { scope: () => true } }, 'auth.scope', 'appliesWhere'],
    [{ middlewares: [handler] }, 'middlewares', 'through "books" of Author'],
    [{ auth: {}, middlewares: [{ only: ['updte'], handler }] }, 'middlewares.0.only', 'Did you mean "update"?'],
    [{ hooks: { beforeSave: handler } }, 'hooks.beforeSave', 'no such key'],
    [{ defaults: { list: { filter: { title: undefined } } } }, 'defaults.list.filter', 'undefined'],
    [{ ...stored, defaults: { list: { sort: ['titel'] } } }, 'defaults.list', 'Did you mean "title"?'],
    [{ ...stored, filters: ['author.name'] }, 'filters', 'isn\'t in the database'],
    [{ ...stored, schema: z.object({ title: z.string() }) }, 'schema', 'needs an id'],
    [{ ...stored, columns: { title: 'ID' } }, 'columns', 'share the column'],
  ])('%j names the resource, the key and the fix', (book, key, fix) => {
    const start = () => createHydro(library({ book, writable: {} }).options)
    expect(start).toThrow(`Resource "Book", key "${key}": `)
    expect(start).toThrow(fix)
  })

  it('names what a writable relationship needs of its target', () => {
    expect(() => createHydro(library({ book: { processor: {} } }).options)).toThrow(
      'Resource "Author", key "relationships.books.writable.create": it needs "processor.create" on Book.',
    )
  })

  it('names a resource that has no name by its place', () => {
    expect(() => createHydro({ resources: [{ name: 'A' }, undefined] })).toThrow(
      'Resource number 2: expected what defineResource() returns',
    )
  })

  it('is told at once even if the stray key holds a large graph', () => {
    const client = {}
    for (const key of 'abcdefghij') client[key] = client
    expect(() => createHydro({ resources: [{ name: 'Book', client }] })).toThrow('key "client": there is no such key')
  })
})

describe('a mistake in the options', () => {
  it.each([
    [{ prefx: '/v1' }, 'Did you mean "prefix"?'],
    [{ limits: { bodyBytes: 0 } }, '"limits.bodyBytes"'],
    [{ auth: { provider: 'nuxt-auth-utils' } }, 'only in a Nuxt app'],
    [{ auth: { defaultAccess: { development: 'public', prod: 'deny' } } }, '"auth.defaultAccess.prod"'],
    [{ actions: { 'nothing:go': handler } }, 'neither a resource nor a relationship'],
  ])('%j stops start-up', (options, message) => {
    expect(() => createHydro(options)).toThrow(message)
  })
})

it.each([
  ['Book', 'books'],
  ['Category', 'categories'],
  ['Person', 'people'],
  ['BlogPost', 'blog-posts'],
  ['APIKey', 'api-keys'],
  ['Address', 'addresses'],
  ['posts', 'posts'],
])('serves %s at /%s', async (name, path) => {
  expect((await serve({ resources: [{ name, provider: { list: () => [] } }] }).get(`/${path}`)).status).toBe(200)
})
