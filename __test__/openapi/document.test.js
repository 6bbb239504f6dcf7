import { createHydro } from '@muffe/hydro/core'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import * as z from 'zod'
import { createRuntime } from '../../dist/runtime/hydro.js'
import { contractOf } from './contract.js'
import { inMemory, library } from './library.js'

const hydro = library()
let contract, paths, schemas
beforeAll(async () => {
  contract = await contractOf(hydro)
  ;({ document: { paths }, schemas } = contract)
})
afterAll(() => hydro.close())

const appOf = (...resources) => createHydro({ resources: resources.map(resource => ({ ...inMemory(), ...resource })) })
const keysOf = schema => Object.keys(contract.resolve(schema).properties)

describe('operations', () => {
  test('the five come first, then the custom ones, then the related routes', () => {
    const books = contract.operations.filter(({ tags }) => tags[0] === 'Book')
    expect(books.map(({ method, path, summary, operationId }) => `${method} ${path}: ${summary} (${operationId})`)).toEqual([
      'get /api/books: List Books (listBooks)',
      'post /api/books: Create Book (createBook)',
      'get /api/books/{id}: Get Book (getBook)',
      'patch /api/books/{id}: Update Book (updateBook)',
      'delete /api/books/{id}: Delete Book (deleteBook)',
      'post /api/books/{id}/checkout: Checkout (checkoutBook)',
      'get /api/books/bestsellers: Bestsellers (bestsellersBooks)',
      'post /api/books/reindex: Reindex (reindexBooks)',
      'get /api/books/{id}/author: Get Author of Book (getAuthorOfBook)',
      'get /api/books/{id}/reviews: List Reviews of Book (listReviewsOfBook)',
      'get /api/books/{id}/reviews/{reviewId}: Get Review of Book (getReviewOfBook)',
      'patch /api/books/{id}/reviews/{reviewId}: Update Review of Book (updateReviewOfBook)',
      'delete /api/books/{id}/reviews/{reviewId}: Delete Review of Book (deleteReviewOfBook)',
      'get /api/books/{id}/tags: List Tags of Book (listTagsOfBook)',
      'post /api/books/{id}/tags: Create Tag of Book (createTagOfBook)',
      'put /api/books/{id}/tags: Set Tags of Book (setTagsOfBook)',
      'get /api/books/{id}/tags/{tagId}: Get Tag of Book (getTagOfBook)',
      'patch /api/books/{id}/tags/{tagId}: Update Tag of Book (updateTagOfBook)',
      'put /api/books/{id}/tags/{tagId}: Add Tag to Book (addTagToBook)',
      'delete /api/books/{id}/tags/{tagId}: Remove Tag from Book (removeTagFromBook)',
    ])
  })

  test('each path has just the methods that the router allows', async () => {
    for (const path of Object.keys(paths).filter(path => !/bestsellers|reindex/.test(path))) {
      const response = await hydro.fetch(new Request(`http://localhost${path.replace(/\{\w+\}/g, '1')}`, { method: 'OPTIONS' }))
      const allowed = response.headers.get('allow').toLowerCase().split(', ').filter(method => !['head', 'options'].includes(method))
      expect(Object.keys(paths[path]).sort(), path).toEqual(allowed.sort())
    }
    expect(Object.keys(paths['/api/tags/{id}'])).toEqual(['get', 'patch'])
  })

  test('the input of a custom operation on GET is its query', () => {
    const { parameters, requestBody } = paths['/api/books/bestsellers'].get
    expect(requestBody).toBeUndefined()
    expect(parameters).toEqual([
      { name: 'limit', in: 'query', required: true, schema: { type: 'integer', minimum: 1, maximum: 2 ** 53 - 1 } },
      { name: 'genres', in: 'query', schema: { type: 'array', items: { type: 'string' } } },
    ])
  })

  test('names that clash get a number, and a resource keeps its own', async () => {
    const schema = z.object({ mark: z.string() })
    const { schemas, operations } = await contractOf(appOf(
      { name: 'Note', schema, customOperations: { Get: { scope: 'item', handler() {} } } },
      { name: 'NoteCreate', schema: z.object({ other: z.string() }) },
      { name: 'Problem', schema },
    ))
    expect(Object.keys(schemas.Problem.properties)).toEqual(['id', 'mark'])
    expect(Object.keys(schemas.NoteCreate.properties)).toEqual(['id', 'other'])
    expect(Object.keys(schemas.NoteCreate2.properties)).toEqual(['mark'])
    expect(schemas.Problem2.required).toContain('status')
    expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(operations.length)
  })
})

describe('parameters', () => {
  test('a provider that gets only equalities lists no operators', async () => {
    const app = appOf({ name: 'Book', schema: z.object({ title: z.string() }), filters: ['title'] })
    expect((await contractOf(app)).parametersOf('GET', '/api/books'))
      .toEqual(['title', 'order[title]', 'order[id]', 'sort', 'page', 'itemsPerPage', 'fields', 'except'])
  })

  test('the store lists operators by the type of the field', () => {
    const names = contract.parametersOf('GET', '/api/books')
    expect(names).toEqual(expect.arrayContaining(['filter', 'include', 'year[gte]', 'published[lt]', 'title[includes]']))
    expect(names.filter(name => /^(available|authorId)\[|year\[includes/.test(name))).toEqual([])
  })

  test('a name that is both a filter and built in is listed once, as what it is read as', async () => {
    const schema = z.object({ sort: z.boolean(), page: z.boolean() })
    const { document } = await contractOf(appOf({ name: 'Rule', schema, filters: ['sort', 'page'] }))
    const shared = document.paths['/api/rules'].get.parameters.filter(({ name }) => name === 'sort' || name === 'page')
    expect(shared.map(({ name, schema }) => [name, schema.type])).toEqual([['sort', 'boolean'], ['page', 'integer']])
  })

  test('a related route offers only what its relationship selects', () => {
    const { parameters, responses } = paths['/api/books/{id}/reviews'].get
    expect(keysOf(responses[200].content['application/json'].schema.items)).toEqual(['id', 'stars'])
    expect(JSON.stringify(parameters)).not.toMatch(/text|bookId|"include"/)
  })
})

describe('bodies', () => {
  test('a create needs no generated id, no read-only field, and no key that a relationship can supply', () => {
    expect(schemas.AuthorCreate.required).toEqual(['name', 'email'])
    expect(schemas.ReviewCreate.required).toEqual(['stars'])
    expect(keysOf(schemas.BookCreate)).toEqual(['id', 'title', 'year', 'available', 'published', 'authorId', 'author', 'tags'])
    expect(schemas.BookCreate.properties.available.default).toBe(true)
  })

  test('an update has no required key, no default and no id', () => {
    expect(keysOf(schemas.BookUpdate)).toEqual(['title', 'year', 'available', 'published', 'authorId', 'author', 'tags'])
    expect(JSON.stringify(schemas.BookUpdate)).not.toMatch(/"required"|"default"/)
  })

  test.each([
    ['reference', true, false],
    ['nested', false, true],
    ['either', true, true],
  ])('a relationship that is writable by %s', async (create, takesReference, takesRecord) => {
    const { accepts, schemas } = await contractOf(appOf(
      {
        name: 'Author',
        schema: z.object({ books: z.array(z.any()).max(2).optional() }),
        relationships: { books: { kind: 'hasMany', target: 'Book', foreignKey: 'authorId', writable: { create } } },
      },
      { name: 'Book', schema: z.object({ title: z.string(), authorId: z.string() }) },
    ))
    expect(accepts('AuthorCreate', { books: ['/books/1', 2] })).toBe(takesReference)
    expect(accepts('AuthorCreate', { books: [{ title: 'Dune' }] })).toBe(takesRecord)
    expect(accepts('AuthorCreate', { books: [{}] })).toBe(false)
    expect(schemas.AuthorCreate.properties.books.maxItems).toBe(2)
    expect(schemas.AuthorUpdate.properties).toEqual({})
  })
})

describe('access', () => {
  test('a hidden field is in the bodies that write it, and nowhere else', () => {
    const naming = entries => entries.filter(([, part]) => JSON.stringify(part).includes('email')).map(([name]) => name)
    expect(naming(Object.entries(schemas))).toEqual(['AuthorCreate', 'AuthorUpdate'])
    expect(naming(Object.entries(paths))).toEqual([])
    expect(schemas.AuthorCreate.properties.email.writeOnly).toBe(true)
  })

  test('nor is it in an example, or in the output of another resource\'s operation', async () => {
    const schema = z.object({ name: z.string(), secret: z.string() }).meta({ examples: [{ name: 'Ann', secret: 'x' }] })
    const who = { method: 'GET', output: z.object({ user: schema }), handler: () => ({}) }
    const { schemas, document } = await contractOf(appOf(
      { name: 'User', schema, hidden: ['secret'] },
      { name: 'Team', schema: z.object({}), customOperations: { who } },
    ))
    expect(schemas.User.examples).toEqual([{ name: 'Ann' }])
    expect(JSON.stringify(document.paths)).not.toContain('secret')
  })

  test('just the operations that need a sign-in are marked', () => {
    const marked = contract.operations.filter(({ security }) => security)
    expect(marked.map(({ operationId, security, description }) => [operationId, security, description])).toEqual([
      ['deleteAuthor', [{ authorization: [] }], 'Needs a sign-in. Needs the role `admin`.'],
      ['createReview', [{ authorization: [] }], 'Needs a sign-in.'],
    ])
    expect(Object.keys(contract.document.components.securitySchemes)).toEqual(['authorization'])
  })

  test('with the sessions of a Nuxt app, the scheme is its cookie', async () => {
    const resources = [{ name: 'Note', schema: z.object({}), ...inMemory() }]
    const auth = { enabled: true, provider: 'nuxt-auth-utils', defaultAccess: 'authenticated' }
    const runtime = createRuntime({ resources, auth }, { sessions: { cookie: 'nuxt-session', read: async () => null } })
    const { document } = await contractOf(runtime.hydro)
    expect(document.paths['/api/notes'].get.security).toEqual([{ session: [] }])
    expect(document.components.securitySchemes.session).toMatchObject({ type: 'apiKey', in: 'cookie', name: 'nuxt-session' })
  })

  test('a related route needs what its parent needs, and a function rule leaves the sign-in open', async () => {
    const { document } = await contractOf(appOf(
      {
        name: 'Team',
        schema: z.object({}),
        auth: { operations: { get: 'authenticated', list: () => true, delete: 'deny' } },
        relationships: { notes: { kind: 'hasMany', target: 'Note', foreignKey: 'teamId' } },
      },
      { name: 'Note', schema: z.object({ teamId: z.string() }) },
    ))
    expect(document.paths['/api/teams/{id}/notes'].get.security).toEqual([{ authorization: [] }])
    expect(document.paths['/api/teams'].get.security).toEqual([{}, { authorization: [] }])
    expect(document.paths['/api/teams/{id}'].delete.description).toBe('Closed to every caller.')
  })
})

test('the document is the same on every build, whatever a default computes', async () => {
  const build = async () => {
    const schema = z.object({
      token: z.string().default(() => crypto.randomUUID()),
      at: z.date().default(() => new Date()),
    })
    return JSON.stringify((await contractOf(appOf({ name: 'Key', schema }))).document)
  }
  expect(await build()).toBe(await build())
  expect(await build()).not.toContain('x-hydro')
})
