export interface TourRequest {
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE'
  path: string
  headers?: Record<string, string>
  body?: unknown
}

export interface TourStop {
  title: string
  text: string
  /** The lines of the resource file that turn it on. */
  source: string
  request: TourRequest
  /** A second request, made from the headers of the first one's answer. */
  next?: (headers: Headers) => TourRequest
}

const get = (path: string, headers?: TourRequest['headers']): TourRequest => ({ method: 'GET', path, headers })
const post = (path: string, body?: unknown): TourRequest => ({ method: 'POST', path, body })

/** `card` is the visitor's library card. */
export const tourFor = (card: string): TourStop[] => [
  {
    title: 'Filter, sort and page',
    text: 'Clients filter and sort by what the resource allows, and ask for only the fields they need.',
    source: `filters: ['name', 'country', 'featured']`,
    request: get('/api/authors?country=US&featured=true&order[name]=asc&page=1&itemsPerPage=2&fields=id,name,country,bookCount'),
  },
  {
    title: 'Search and include',
    text: 'Each word must be found in a title or an author\'s name. The author comes from the store, and the genre from a provider.',
    source: `search: ['title', 'author.name']`,
    request: get('/api/books?search=wells+war&include=author,genre&fields=title,author.name,genre.name'),
  },
  {
    title: 'Cursors',
    text: 'An empty cursor starts at the top, and each answer leads to the next page. Nothing is counted or skipped over, so a deep page is as cheap as the first.',
    source: `sortable: ['title', 'year', 'author.name']`,
    request: get('/api/books?sort=year&itemsPerPage=2&fields=title,year&cursor='),
    next: headers => get(`/api/books?sort=year&itemsPerPage=2&fields=title,year&cursor=${headers.get('x-next-cursor')}`),
  },
  {
    title: 'Write by reference',
    text: 'Name the author by its URL. hydro checks that it exists, and stores the key.',
    source: `writable: { create: 'reference' }`,
    request: post('/api/books', { title: 'Ethan Frome', year: 1911, author: '/authors/a5' }),
  },
  {
    title: 'Nested writes',
    text: 'An author and their books are validated together, and written in one transaction.',
    source: `writable: { create: 'nested' }`,
    request: post('/api/authors?include=books', { name: 'Herman Melville', country: 'US', books: [{ title: 'Moby-Dick' }] }),
  },
  {
    title: 'Problem details',
    text: 'Every error has the same shape, and each violation points to its field, in nested records too.',
    source: `name: z.string().trim().min(1, 'Enter a name')`,
    request: post('/api/authors', { name: '', country: 'USA', books: [{ title: '' }] }),
  },
  {
    title: 'An operation on a record',
    text: 'What isn\'t plain CRUD gets a name, with its own input, output and rule. This borrows a book, and then brings it back.',
    source: `checkout: { scope: 'item', input, output, handler }`,
    request: post('/api/books/1/checkout', { userId: card }),
    next: () => post('/api/books/1/checkin'),
  },
  {
    title: 'An operation on the collection',
    text: 'Custom operations are validated, typed in the client and listed in the API docs, as the built-in ones are.',
    source: `spotlight: { scope: 'collection', … }`,
    request: post('/api/authors/spotlight', { country: 'US' }),
  },
  {
    title: 'Access rules',
    text: 'Only a librarian may change a book. Send this as a guest, as a member and as a librarian.',
    source: `auth: { default: { roles: ['librarian'] } }`,
    request: { method: 'PATCH', path: '/api/books/1', body: { year: 1818 } },
  },
  {
    title: 'Entity tags',
    text: 'A client that has the current version gets a 304. With If-Match, a write over someone else\'s change is a 412.',
    source: 'etag: true',
    request: get('/api/books/6'),
    next: headers => get('/api/books/6', { 'If-None-Match': String(headers.get('etag')) }),
  },
  {
    title: 'Bulk writes',
    text: 'Post an array, and all of it is written or none. PATCH and DELETE take a filter.',
    source: 'bulk: true',
    request: post('/api/books?fields=id,title', [
      { title: 'Northanger Abbey', author: 'a3' },
      { title: 'Mansfield Park', author: 'a3' },
    ]),
  },
]
