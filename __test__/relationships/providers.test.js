import { ConflictError } from '@muffe/hydro/core'
import { describe, expect, it, vi } from 'vitest'
import { z } from 'zod'
import { serve } from '../support/api.js'
import { authorSchema, bookSchema, library, memory } from '../support/library.js'

const inputOf = mock => mock.mock.calls.at(-1)[0].input

describe('belongsTo', () => {
  it.each(['a2', '/authors/a2', '/api/authors/a2', '/app/api/authors/a2'])(
    'turns the reference %j into the key',
    async (author) => {
      const { options, Book } = library()
      const api = serve(options)
      expect((await api.post('/books', { title: 'X', author })).status).toBe(201)
      expect(inputOf(Book.processor.create)).toEqual({ title: 'X', available: true, authorId: 'a2' })
      await api.patch('/books/1', { author })
      expect(inputOf(Book.processor.update)).toEqual({ authorId: 'a2' })
    },
  )

  it.each([
    [{ author: 'a9' }, '/author', 'not_found'],
    [{ authorId: 'a9' }, '/authorId', 'not_found'],
    [{ author: '/books/1' }, '/author', 'invalid_reference'],
    [{ author: '/other/authors/a1' }, '/author', 'invalid_reference'],
    [{ author: '/authors/%zz' }, '/author', 'invalid_reference'],
    [{ author: true }, '/author', 'invalid_type'],
    [{ author: { name: '' } }, '/author/name', 'too_small'],
    [{ author: 'a1', authorId: 'a2' }, '/authorId', 'conflicting_key'],
  ])('refuses %j', async (body, propertyPath, code) => {
    const { options, Book } = library()
    expect((await serve(options).post('/books', { title: 'X', ...body })).body.violations).toMatchObject([
      { propertyPath, code },
    ])
    expect(Book.processor.create).not.toHaveBeenCalled()
  })

  it('supplies a required key, and clears only an optional one', async () => {
    const api = serve(library({ book: { schema: bookSchema.required({ authorId: true }) } }).options)
    expect((await api.post('/books', { title: 'X', author: 'a1' })).status).toBe(201)
    expect((await api.post('/books', { title: 'X' })).paths).toEqual(['/authorId'])
    expect((await api.patch('/books/1', { author: null })).paths).toEqual(['/author'])
    expect((await serve(library().options).patch('/books/1', { author: null })).body.authorId).toBeNull()
  })

  it('shows the key to the rules of the whole record', async () => {
    const schema = bookSchema.refine(book => book.authorId !== 'a2', { path: ['authorId'] })
    const api = serve(library({ book: { schema } }).options)
    expect((await api.post('/books', { title: 'X', author: 'a2' })).status).toBe(422)
    expect((await api.patch('/books/1', { author: 'a2' })).status).toBe(422)
    expect((await api.patch('/books/3', { author: 'a1' })).body.authorId).toBe('a1')
  })

  it('creates a nested record first, and updates only the related one', async () => {
    const { options, authors } = library()
    const api = serve(options)
    expect((await api.post('/books', { title: 'X', author: { name: 'New' } })).body.authorId).toBe('n1')
    expect((await api.patch('/books/1', { author: { id: 'a1', name: 'Frank' } })).status).toBe(200)
    expect((await api.patch('/books/1', { author: { id: 'a2', name: 'Other' } })).paths).toEqual(['/author/id'])
    expect(authors.map(author => author.name)).toEqual(['Frank', 'Le Guin', 'New'])
  })
})

describe('writable modes', () => {
  it.each([
    ['reference', true, false],
    ['nested', false, true],
    ['either', true, true],
    [false, false, false],
    [undefined, false, false],
  ])('%j takes references: %j, and records: %j', async (mode, references, records) => {
    for (const operation of ['create', 'update']) {
      const api = serve(library({ writable: { [operation]: mode } }).options)
      const takes = async (path, id, body) => {
        const { status } = await (operation === 'create' ? api.post(path, body) : api.patch(`${path}/${id}`, body))
        expect([200, 201, 422]).toContain(status)
        return status !== 422
      }
      expect(await takes('/books', '1', { title: 'X', author: 'a2' })).toBe(references)
      expect(await takes('/books', '1', { title: 'X', author: { name: 'N' } })).toBe(records)
      expect(await takes('/authors', 'a1', { name: 'N', books: ['/books/3'] })).toBe(references)
      expect(await takes('/authors', 'a1', { name: 'N', books: [{ title: 'X' }] })).toBe(records)
    }
  })
})

describe('hasMany', () => {
  it('keeps a schema field of the same name out of the input and the answer, and holds to its checks', async () => {
    const schema = authorSchema.extend({
      books: z.array(z.object({ title: z.string().min(1) })).max(1).optional(),
    })
    const { options, Author, Book } = library({ author: { schema } })
    const api = serve(options)
    expect(await api.post('/authors', { name: 'N', books: [{ title: 'X' }] })).toMatchObject({
      status: 201,
      text: '{"id":"n1","name":"N"}',
    })
    expect(inputOf(Author.processor.create)).toEqual({ name: 'N' })
    expect(inputOf(Book.processor.create)).toEqual({ title: 'X', available: true, authorId: 'n1' })
    expect((await api.post('/authors', { name: 'N', books: [{ title: 'X' }, { title: 'Y' }] })).paths).toEqual([
      '/books',
    ])
    expect((await api.post('/authors', { name: 'N', books: [{ title: '' }] })).paths).toEqual(['/books/0/title'])
  })

  it('validates the whole tree before the first write', async () => {
    const { options, Author } = library()
    const answer = await serve(options).post('/authors', {
      name: '',
      books: [{ title: 'X' }, { title: '' }, '/books/9'],
    })
    expect(answer.paths).toEqual(['/name', '/books/1/title', '/books/2'])
    expect(Author.processor.create).not.toHaveBeenCalled()
  })

  it('makes the array the new set on update', async () => {
    const { options, books } = library()
    books.push({ id: '4', title: 'Left out', authorId: 'a1' })
    const answer = await serve(options).patch('/authors/a1', {
      books: [{ id: '1', title: 'Dune II' }, { title: 'New' }, '3'],
    })
    expect(answer.status).toBe(200)
    expect(books.map(({ title, authorId }) => [title, authorId])).toEqual([
      ['Dune II', 'a1'],
      ['Earthsea', 'a2'],
      ['Beowulf', 'a1'],
      ['Left out', null],
      ['New', 'a1'],
    ])
  })

  it.each([
    [[{ id: '2', title: 'Stolen' }], '/books/0/id'],
    [['1', '/books/1'], '/books/1'],
    [[{ title: 'X', authorId: 'a2' }, '1'], '/books/0/authorId'],
    [[{ title: 'X', author: 'a2' }, '1'], '/books/0/author'],
    ['1', '/books'],
  ])('refuses the set %j', async (set, path) => {
    const { options, books } = library()
    const before = structuredClone(books)
    expect((await serve(options).patch('/authors/a1', { books: set })).paths).toEqual([path])
    expect(books).toEqual(before)
  })

  it('refuses to unlink a record whose key is required', async () => {
    const api = serve(library({ book: { schema: bookSchema.required({ authorId: true }) } }).options)
    expect((await api.patch('/authors/a1', { books: [] })).body.violations).toMatchObject([
      { propertyPath: '/books', code: 'required' },
    ])
  })

  it('refuses more records than `writeRecords`', async () => {
    const api = serve({ ...library().options, limits: { writeRecords: 3 } })
    expect((await api.post('/authors', { name: 'N', books: [{ title: 'X' }, '3'] })).status).toBe(201)
    expect((await api.post('/authors', { name: 'N', books: [{ title: 'X' }, '3', '1'] })).status).toBe(413)
  })
})

describe('a write that fails', () => {
  function failing(more) {
    const parts = library(more)
    const create = parts.Book.processor.create.getMockImplementation()
    parts.Book.processor.create.mockImplementation((ctx) => {
      if (ctx.input.title === 'Bad') throw new ConflictError('Taken')
      return create(ctx)
    })
    return { ...parts, before: structuredClone([parts.authors, parts.books]) }
  }

  it('is undone, newest first, and its updates are never begun', async () => {
    const { options, authors, books, before, Author, Book } = failing()
    const api = serve(options)
    expect(
      (await api.post('/authors', { name: 'N', books: ['3', { title: 'X' }, { title: 'Bad' }] })).body.detail,
    ).toBe('Taken')
    expect(Book.processor.delete).toHaveBeenCalledBefore(Author.processor.delete)
    expect((await api.patch('/authors/a1', { name: 'N', books: [{ title: 'X' }, { title: 'Bad' }] })).status).toBe(409)
    expect([authors, books]).toEqual(before)
  })

  it('reports its own error when the undoing fails too', async () => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {})
    const { options, Author } = failing()
    Author.processor.delete.mockRejectedValue(new Error('down'))
    expect((await serve(options).post('/authors', { name: 'N', books: [{ title: 'Bad' }] })).status).toBe(409)
    expect(log.mock.calls[0][1]).toBe('A failed write left the Author "n1" behind')
  })

  it.each([true, false])(
    'is left to the processor\'s transaction, which runs once (it rethrows: %j)',
    async (rethrows) => {
      const { options, authors, books, before, Author, Book } = failing()
      const transaction = vi.fn(async (ctx, run) => {
        const saved = [[...authors], [...books]]
        try {
          return await run()
        } catch (error) {
          authors.splice(0, Infinity, ...saved[0])
          books.splice(0, Infinity, ...saved[1])
          if (rethrows) throw error
        }
      })
      Author.processor.transaction = Book.processor.transaction = transaction
      expect(
        (await serve(options).post('/authors', { name: 'N', books: [{ title: 'X' }, { title: 'Bad' }] })).status,
      ).toBe(409)
      expect(transaction).toHaveBeenCalledOnce()
      expect(Book.processor.delete).not.toHaveBeenCalled()
      expect([authors, books]).toEqual(before)
    },
  )
})

describe('reading through a provider that ignores the key', () => {
  it('finds only the related records, page after page', async () => {
    const { options, books } = library({ book: { pagination: { default: 2, max: 2 } } })
    books.push(...['4', '5', '6'].map(id => ({ id, title: id, authorId: 'a1' })))
    const api = serve(options)
    expect(await api.get('/authors/a1/books?page=2&fields=id')).toMatchObject({
      body: [{ id: '5' }, { id: '6' }],
      headers: { 'x-total-count': '4' },
    })
    expect((await api.get('/authors?include=books.id')).body.map(author => author.books.length)).toEqual([4, 1])
    expect((await api.get('/authors/a2/books/1')).status).toBe(404)
  })

  it('stops at a provider that ignores paging too', async () => {
    const { options, books, Book } = library({ book: { pagination: { default: 3, max: 3 } } })
    Book.provider.list.mockImplementation(() => books)
    expect((await serve(options).get('/authors/a1/books')).body).toEqual([books[0]])
  })

  it('asks key by key where the provider lists the filter', async () => {
    const { options, books, Book } = library({ book: { filters: ['authorId'] } })
    Book.provider.list.mockImplementation(({ query }) =>
      books.filter(book => book.authorId === String(query.filters.authorId)))
    expect((await serve(options).get('/authors?include=books')).body.map(author => author.books)).toEqual([
      [books[0]],
      [books[1]],
    ])
  })

  it('gives the provider no `fields` when an include needs the key', async () => {
    const { options, Book } = library()
    expect((await serve(options).get('/books?fields=title&include=author')).body).toEqual([
      { title: 'Dune', author: { id: 'a1', name: 'Herbert' } },
      { title: 'Earthsea', author: { id: 'a2', name: 'Le Guin' } },
      { title: 'Beowulf', author: null },
    ])
    expect(Book.provider.list.mock.calls[0][0].query.fields).toBeUndefined()
  })

  it('uses `getMany` once where there is one', async () => {
    const authors = [
      { id: 'a2', name: 'B' },
      { id: 'a1', name: 'A' },
    ]
    const provider = { ...memory(authors).provider, getMany: vi.fn(() => authors) }
    const { body } = await serve(library({ author: { provider } }).options).get('/books?include=author')
    expect(body.map(book => book.author?.name)).toEqual(['A', 'B', undefined])
    expect(provider.getMany.mock.calls.map(([, ids]) => ids)).toEqual([['a1', 'a2']])
    expect(provider.get).not.toHaveBeenCalled()
  })
})
