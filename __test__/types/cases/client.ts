import { type Client, createClient, type CreateInput, HydroError, type ResourceRecord } from '@muffe/hydro/client'
import type * as library from './library'
import { typeOf } from './same'

type Library = typeof library
const baseURL = '/api'
const operations = { books: { stats: { method: 'GET', path: 'statistics' } } } as const
const api = createClient<Library>({ baseURL, operations })

interface Book {
  id: string
  title: string
  year?: number | undefined
  available: boolean
  genres: ('sf' | 'crime')[]
  size?: { width: number, height?: number | undefined } | undefined
  authorId: string
  loans: number
  createdAt: string
}
interface Author { id: string, name: string, born?: string | undefined, salary?: number }

// Resources
typeOf({} as keyof typeof api).is<'books' | 'authors' | 'labels' | 'shelf-categories' | 'people' | 'note'>()
typeOf({} as keyof Client<[Library['book'], Library['tag']]>).is<'books' | 'labels'>()
typeOf({} as keyof Client<Library['book'] | Library['tag']>).is<'books' | 'labels'>()
typeOf({} as keyof typeof api.authors).is<'list' | 'iterate' | 'get' | 'create' | 'update'>()
typeOf({} as keyof typeof api.people).is<'list' | 'iterate'>()
typeOf({} as ResourceRecord<Library, 'books'>).is<Book>()

// Records
typeOf(await api.books.get('1')).is<Book>()
typeOf(await api.authors.get('1')).is<Author>()
typeOf(await api.labels.get(1)).is<{ code: number, text: string }>()
typeOf(await api.books.list()).is<{ items: Book[], total: number, hasMore: boolean }>()
typeOf(await api.books.list({ cursor: '' })).is<{ items: Book[], hasMore: boolean, nextCursor?: string }>()
typeOf((await api.people.list()).total).is<number>()
typeOf((await api['shelf-categories'].list()).total).is<number | undefined>()
for await (const book of api.books.iterate({ fields: ['title'] })) typeOf(book).is<{ title: string }>()

// include and fields
typeOf((await api.books.get('1', { include: 'author' })).author).is<Author | null>()
typeOf((await api.books.get('1', { include: ['tags'] })).tags).is<{ text: string }[]>()
typeOf((await api.authors.get('1', { include: ['books.author.books'] })).books[0]!.author!.books).is<Book[]>()
typeOf(await api.books.get('1', { fields: ['id', 'year'] })).is<{ id: string, year?: number | undefined }>()
typeOf(await api.books.get('1', { fields: ['title'], include: ['author'] })).is<{ title: string, author: Author | null }>()
typeOf(await api.books.get('1', { fields: ['author.name'] })).is<{ author: { name: string } | null }>()
// @ts-expect-error not included
void (await api.books.get('1')).author
// @ts-expect-error no such relationship
api.books.list({ include: ['publisher'] })
// @ts-expect-error deeper than the limit
api.books.list({ include: ['author.books.author.books'] })
// @ts-expect-error a hidden field
api.books.list({ fields: ['cost'] })
// @ts-expect-error hidden on the other side
api.books.list({ fields: ['author.email'] })
// @ts-expect-error not selected
api.books.list({ fields: ['tags.code'] })

// where, sort and search
api.books.list({
  where: {
    'title': { $includes: 'dune' },
    'year': [1965, 1969],
    'genres': { $anyOf: ['sf'] },
    'createdAt': { $gt: new Date(), $dateBefore: '2030' },
    'author.name': 'Ursula',
    '$or': [{ available: true }, { $not: { year: null } }, { author: { name: { $ne: 'Frank' } } }, { tags: [1, 2] }],
  },
  sort: ['-year', 'author.name'],
  search: 'sand',
  page: 2,
  itemsPerPage: 10,
})
api.authors.list({ where: { name: undefined, born: { $lt: '1950' } }, sort: '-born' })
api['shelf-categories'].list({ where: { name: 'Maps', q: 'ma' } })
api.people.list({ where: { age: { $gte: 18 } } })
// @ts-expect-error not in filters
api.books.list({ where: { loans: 1 } })
// @ts-expect-error not in filters, inside a group
api.books.list({ where: { $or: [{ author: { salary: 1 } }] } })
// @ts-expect-error a hidden field
api.authors.list({ where: { email: 'a' } })
// @ts-expect-error a path must be listed
api.authors.list({ where: { 'books.title': 'a' } })
// @ts-expect-error a number field
api.books.list({ where: { year: '1965' } })
// @ts-expect-error an operator for text
api.books.list({ where: { year: { $includes: '19' } } })
// @ts-expect-error no such item
api.books.list({ where: { genres: { $anyOf: ['poetry'] } } })
// @ts-expect-error this provider takes only equalities
api['shelf-categories'].list({ where: { name: { $ne: 'Maps' } } })
// @ts-expect-error not in sortable
api.books.list({ sort: 'available' })
// @ts-expect-error a hidden field
api.authors.list({ sort: 'email' })
// @ts-expect-error no search fields
api.authors.list({ search: 'a' })
// @ts-expect-error a provider has no cursors
api.people.list({ cursor: '' })
// @ts-expect-error no such option
api.books.list({ limit: 1 })

// Writes
typeOf(await api.books.create({ title: 'Dune', authorId: 'a1' })).is<Book>()
api.books.create({ title: 'Dune', author: '/authors/a1', cost: 5 })
api.books.create({ title: 'Dune', author: { name: 'Frank', salary: 1, born: new Date() } })
api.authors.create({ name: 'Frank', salary: 1, born: '1920-10-08T00:00:00Z', books: [{ title: 'Dune' }] })
api.authors.update('a1', { books: [{ id: 'b1', year: 1965 }, { title: 'New' }] })
api.books.update('1', { year: 1965, author: 'a2' })
api.books.update('1', { size: { height: null }, year: null }, { merge: true })
api.books.create({ title: 'Dune', authorId: 'a1' } satisfies CreateInput<Library, 'books'>)
// @ts-expect-error the title is missing
api.books.create({ authorId: 'a1' })
// @ts-expect-error neither the key nor its relationship
api.books.create({ title: 'Dune' })
// @ts-expect-error no such field
api.books.create({ title: 'Dune', authorId: 'a1', pages: 1 })
// @ts-expect-error a read-only field
api.books.create({ title: 'Dune', authorId: 'a1', loans: 1 })
// @ts-expect-error the store stamps it
api.books.update('1', { createdAt: new Date() })
// @ts-expect-error not writable
api.books.update('1', { tags: [1] })
// @ts-expect-error a reference only
api.books.update('1', { author: { name: 'Frank', salary: 1 } })
// @ts-expect-error nested records only
api.authors.create({ name: 'Frank', salary: 1, books: ['b1'] })
// @ts-expect-error a nested record lacks its title
api.authors.create({ name: 'Frank', salary: 1, books: [{ year: 1 }] })
// @ts-expect-error plain JSON replaces the whole object
api.books.update('1', { size: { height: 2 } })
// @ts-expect-error a required field can't be removed
api.books.update('1', { title: null }, { merge: true })

// bulk and etag
typeOf(await api.books.createMany([{ title: 'Dune', authorId: 'a1' }])).is<Book[]>()
typeOf(await api.books.updateMany({ where: { year: 1 } }, { available: false })).is<{ count: number }>()
typeOf(await api.books.withETag.get('1')).is<{ record: Book, etag: string }>()
typeOf(await api.books.withETag.get('1', { ifNoneMatch: '"1"' })).is<{ record: Book, etag: string } | null>()
api.books.delete('1', { ifMatch: '"1"' })
// @ts-expect-error the filter is missing
api.books.deleteMany({})
// @ts-expect-error it has no etag
api.authors.update('1', {}, { ifMatch: '"1"' })

// Custom operations
typeOf(await api.books.checkout('1', { userId: 'u1' })).is<{ due: string }>()
typeOf(await api.books.stats()).is<{ count: number }>()
typeOf(await api.books.reindex()).is<unknown>()
// @ts-expect-error the id is missing
api.books.checkout({ userId: 'u1' })
// @ts-expect-error the input is missing
api.books.checkout('1')
// @ts-expect-error a collection has no id
api.books.reindex('1')
// @ts-expect-error no such operation
api.books.burn()
// @ts-expect-error the route of stats can't be guessed
createClient<Library>({ baseURL })
// @ts-expect-error the wrong method
createClient<Library>({ baseURL, operations: { books: { stats: { method: 'PUT', path: 'statistics' } } } })
createClient<[Library['author']]>({ baseURL })

// Less to go by
typeOf(await api.note.get('1')).is<{ id: string, text: string }>()
api.note.list({ where: { text: { $includes: 'a' } }, include: 'anything' })
createClient({ baseURL }).anything!.list({ where: { any: 1 }, sort: '-any' })
createClient({ baseURL }).anything!.publish!('1', { at: 1 })

typeOf(new HydroError({ status: 422 }).fieldErrors.title).is<string | undefined>()
