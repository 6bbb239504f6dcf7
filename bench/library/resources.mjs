// hydro's definitions.
import { addBook, addOrder, featured, findBook, findBooks } from './memory.mjs'
import { author, book, comment, order, post } from './schemas.mjs'

export const providedBook = {
  name: 'Book',
  schema: book,
  filters: ['genre'],
  provider: {
    list({ query: { filters, sort, pagination } }) {
      const { field, direction } = sort[0] ?? {}
      const { offset, itemsPerPage: limit } = pagination
      return findBooks({ genre: filters.genre, field, direction, offset, limit })
    },
    get: ctx => findBook(Number(ctx.params.id)),
  },
  processor: { create: ctx => addBook(ctx.input) },
}

export const featuredBook = {
  name: 'FeaturedBook',
  path: 'featured',
  schema: book,
  filters: ['genre'],
  provider: { list: () => featured },
}

export const providedOrder = { name: 'Order', schema: order, processor: { create: ctx => addOrder(ctx.input) } }

export const storedAuthor = { name: 'Author', schema: author }

export const storedBook = {
  name: 'Book',
  schema: book,
  bulk: true,
  indexes: [['genre', 'id']],
  relationships: { author: { kind: 'belongsTo', target: 'Author', foreignKey: 'authorId' } },
}

export const storedPost = {
  name: 'Post',
  schema: post,
  relationships: { comments: { kind: 'hasMany', target: 'Comment', foreignKey: 'postId' } },
  computed: { commentCount: { count: 'comments' } },
}

export const storedComment = { name: 'Comment', schema: comment, indexes: [['postId', 'postedAt']] }
