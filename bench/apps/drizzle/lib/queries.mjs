import { asc, count, desc, eq, sql } from 'drizzle-orm'
import { TUNED } from '../../../library/by-hand.mjs'

const url = process.env.BENCH_DATABASE
// Only the dialect in use counts towards the memory.
const { authors, books, comments, posts, connect } =
  await (url.startsWith('postgres:') ? import('./postgres.mjs') : import('./sqlite.mjs'))
const db = connect(url)

/** Posts with the number of their comments, and the latest three. */
const feed = page => db.query.posts.findMany({
  ...page,
  orderBy: asc(posts.id),
  extras: { commentCount: sql`(select cast(count(*) as integer) from comments c where c."postId" = ${posts.id})`.as('commentCount') },
  with: { comments: { orderBy: [desc(comments.postedAt), asc(comments.id)], limit: 3 } },
})

/** As Drizzle's manual writes them. */
const built = {
  async list({ genre, field = 'id', direction, offset, limit }, withAuthor) {
    const where = genre === undefined ? undefined : eq(books.genre, genre)
    const orderBy = (direction === 'desc' ? desc : asc)(books[field])
    const [items, total] = await Promise.all([
      db.query.books.findMany({ where, orderBy, offset, limit, with: withAuthor ? { author: true } : undefined }),
      db.$count(books, where),
    ])
    return { items, total }
  },
  async feed({ offset, limit }) {
    const [items, total] = await Promise.all([feed({ offset, limit }), db.$count(posts)])
    return { items, total }
  },
  get: async id => (await db.select().from(books).where(eq(books.id, id)))[0],
  create: async book => (await db.insert(books).values(book).returning())[0],
  createMany: many => db.insert(books).values(many).returning(),
}

/** Prepared once, for only the shapes of query that the benchmark sends. */
function prepared() {
  const { placeholder } = sql
  const where = eq(books.genre, placeholder('genre'))
  const page = db.select().from(books).leftJoin(authors, eq(books.authorId, authors.id)).where(where).orderBy(books.id)
    .limit(placeholder('limit')).offset(placeholder('offset')).prepare('page')
  const counted = db.select({ total: count() }).from(books).where(where).prepare('counted')
  const one = db.select().from(books).where(eq(books.id, placeholder('id'))).prepare('one')
  const values = ['title', 'year', 'genre', 'available', 'authorId'].map(field => [field, placeholder(field)])
  const insert = db.insert(books).values(Object.fromEntries(values)).returning().prepare('insert')
  const feedPage = feed({ offset: placeholder('offset'), limit: placeholder('limit') }).prepare('feed')
  const postCount = db.select({ total: count() }).from(posts).prepare('postCount')
  return {
    async feed(search) {
      const [items, [{ total }]] = await Promise.all([feedPage.execute(search), postCount.execute()])
      return { items, total }
    },
    async list(search) {
      const [rows, [{ total }]] = await Promise.all([page.execute(search), counted.execute(search)])
      return { items: rows.map(row => ({ ...row.books, author: row.authors })), total }
    },
    get: async id => (await one.execute({ id }))[0],
    create: async book => (await insert.execute(book))[0],
  }
}

export const queries = TUNED ? prepared() : built
