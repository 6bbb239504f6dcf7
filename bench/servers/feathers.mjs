import { feathers } from '@feathersjs/feathers'
import { KnexService } from '@feathersjs/knex'
import { bodyParser, errorHandler, koa, rest } from '@feathersjs/koa'
import knex from 'knex'
import { SQLITE_SETTINGS } from '../library/by-hand.mjs'

const Model = knex({
  client: 'better-sqlite3',
  connection: { filename: process.env.BENCH_DATABASE },
  useNullAsDefault: true,
  pool: { afterCreate: (connection, done) => done(null, connection.exec(SQLITE_SETTINGS)) },
})

/** One query for the whole page, where a resolver would make one for each book. */
async function withAuthors({ app, result }) {
  const ids = [...new Set(result.data.map(book => book.authorId))]
  const authors = await app.service('api/authors').find({ query: { id: { $in: ids } }, paginate: false })
  const byId = new Map(authors.map(author => [author.id, author]))
  for (const book of result.data) {
    book.available = Boolean(book.available)
    book.author = byId.get(book.authorId)
  }
}

const app = koa(feathers())
app.use(errorHandler())
app.use(bodyParser())
app.configure(rest())
for (const name of ['authors', 'books']) {
  app.use(`api/${name}`, new KnexService({ Model, name, paginate: { default: 30, max: 100 } }))
}
app.service('api/books').hooks({ after: { find: [withAuthors] } })
await app.listen(Number(process.env.PORT), process.env.HOST)
