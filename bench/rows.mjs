// What is measured, and beside what. A peer's `target` is the least ratio that hydro aims for.
import { aBook, anOrder, BOOKS_IN_DATABASE, BOOKS_IN_MEMORY } from './library/records.mjs'
import { GENRES } from './library/schemas.mjs'

const tuned = { BENCH_TUNED: 'true' }

const hydroProvider = { name: 'hydro', app: 'hydro-provider' }
const hydroStore = { name: 'hydro', app: 'hydro-store' }
const hydroNode = { name: 'hydro', server: 'hydro' }
const byHand = { name: 'Nitro + Zod', app: 'by-hand' }
const fastify = { name: 'Fastify + Zod', server: 'fastify' }
const drizzle = { name: 'Nitro + Drizzle', app: 'drizzle' }
const preparedDrizzle = { name: 'Nitro + Drizzle, prepared', app: 'drizzle', env: tuned }

const feathers = {
  name: 'Feathers + Knex',
  server: 'feathers',
  ask({ query: { genre, page, itemsPerPage } }) {
    const query = { genre, '$sort[id]': 1, '$limit': itemsPerPage, '$skip': (page - 1) * itemsPerPage }
    return { path: '/api/books', query }
  },
  read: ({ status, body }) => ({ status, total: String(body.total), body: body.data }),
}

const guardedHydro = {
  ...hydroNode,
  env: { BENCH_GUARDED: 'true' },
  // So that the engine has run the code of the rules too, as it would have in a real app.
  alsoServes: { path: '/api/loans', headers: { authorization: 'reader' } },
}

const SORTS = ['title', '-title', 'year']

/** Each takes the number of the request. */
const list = path => n => ({
  path,
  query: {
    genre: GENRES[n % GENRES.length],
    sort: SORTS[n % SORTS.length],
    page: 1 + n % 2,
    itemsPerPage: 20 + n % 11,
  },
})
const listWithAuthors = n => ({
  path: '/api/books',
  query: { genre: GENRES[n % GENRES.length], include: 'author', page: 1 + n % 9, itemsPerPage: 50 },
})
const feed = n => ({
  path: '/api/posts',
  query: { 'include[comments][limit]': 3, 'include[comments][sort]': '-postedAt', 'page': 1 + n % 10, 'itemsPerPage': 50 },
})
const get = among => n => ({ path: `/api/books/${1 + n * 7919 % among}` })
const create = n => ({ path: '/api/books', body: aBook(n) })

export const rows = [
  {
    name: 'provider-list',
    work: 'list with a filter, a sort and a page',
    request: list('/api/books'),
    hydro: hydroProvider,
    peers: [{ ...byHand, target: 1 }],
  },
  {
    name: 'provider-get',
    work: 'get by id',
    request: get(BOOKS_IN_MEMORY),
    hydro: hydroProvider,
    peers: [{ ...byHand, target: 1 }],
  },
  {
    name: 'provider-create',
    work: 'create, small body',
    request: create,
    status: 201,
    hydro: hydroProvider,
    peers: [{ ...byHand, target: 1 }],
  },
  {
    name: 'provider-invalid',
    work: 'create that fails validation',
    request: n => ({ path: '/api/books', body: { ...aBook(n), title: '', year: `year ${n}` } }),
    status: 422,
    hydro: hydroProvider,
    peers: [{ ...byHand, target: 1 }],
  },
  {
    name: 'provider-bare',
    work: 'list of a fixed array of 30',
    request: list('/api/featured'),
    hydro: hydroProvider,
    peers: [{ ...byHand, name: 'Nitro, doing nothing', target: 0.9 }],
  },
  {
    name: 'provider-nested',
    work: 'create, nested 100 kB body',
    request: n => ({ path: '/api/orders', body: anOrder(n) }),
    variety: 20,
    status: 201,
    hydro: hydroProvider,
    peers: [{ ...byHand, target: 1.5 }, { ...byHand, name: 'Nitro + z.compile', env: tuned }],
  },
  {
    name: 'node-list',
    work: 'list, on node:http',
    request: list('/api/books'),
    hydro: hydroNode,
    peers: [{ ...fastify, target: 1 }],
  },
  {
    name: 'node-create',
    work: 'create, on node:http',
    request: create,
    status: 201,
    hydro: hydroNode,
    peers: [{ ...fastify, target: 1 }],
  },
  {
    name: 'node-unguarded',
    work: 'list of an open resource, while another has rules, hooks and middleware',
    request: list('/api/books'),
    hydro: guardedHydro,
    peers: [{ ...hydroNode, name: 'hydro, with no other resource', env: { BENCH_GUARDED: 'false' } }],
  },
  {
    name: 'sqlite-list',
    work: '50 rows with an include and a total',
    database: 'sqlite',
    request: listWithAuthors,
    hydro: hydroStore,
    peers: [{ ...drizzle, target: 3 }, preparedDrizzle, { ...feathers, target: 3 }],
  },
  {
    name: 'sqlite-get',
    work: 'get by id',
    database: 'sqlite',
    request: get(BOOKS_IN_DATABASE),
    hydro: hydroStore,
    peers: [{ ...drizzle, target: 1.3 }, preparedDrizzle],
  },
  {
    name: 'sqlite-create',
    work: 'create',
    database: 'sqlite',
    request: create,
    status: 201,
    hydro: hydroStore,
    peers: [{ ...drizzle, target: 1 }, preparedDrizzle],
  },
  {
    name: 'sqlite-bulk',
    work: '1,000 records in one request',
    database: 'sqlite',
    request: n => ({ path: '/api/books', body: Array.from({ length: 1000 }, (_, at) => aBook(n * 1000 + at)) }),
    variety: 5,
    status: 201,
    hydro: hydroStore,
    peers: [{ ...drizzle, target: 3, ask: request => ({ ...request, path: '/api/books/bulk' }) }],
  },
  {
    name: 'postgres-list',
    work: '50 rows with an include and a total',
    database: 'postgres',
    request: listWithAuthors,
    hydro: hydroStore,
    peers: [{ ...drizzle, target: 1.5 }, preparedDrizzle],
  },
  ...['sqlite', 'postgres'].map(database => ({
    name: `${database}-feed`,
    work: '50 rows, each with a count and its latest three children',
    database,
    request: feed,
    hydro: hydroStore,
    peers: [{ ...drizzle, target: 1.5 }, preparedDrizzle],
  })),
]

/** Measurements without HTTP. Each is a script in this folder that prints its own table. */
export const scripts = ['validation', 'scale', 'aggregate', 'growth', 'slow-reads', 'live', 'migration']
