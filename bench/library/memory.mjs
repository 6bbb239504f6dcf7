// The app's own work in the rows without a database. Every contender calls these same functions.
import { aBook, BOOKS_IN_MEMORY } from './records.mjs'

const books = Array.from({ length: BOOKS_IN_MEMORY }, (_, n) => ({ id: n + 1, ...aBook(n) }))
const byGenre = Map.groupBy(books, book => book.genre)
let lastId = books.length

export const featured = books.slice(0, 30)

export function findBooks({ genre, field, direction, offset, limit }) {
  let found = genre === undefined ? books : byGenre.get(genre) ?? []
  if (field) {
    const sign = direction === 'desc' ? -1 : 1
    found = found.toSorted((a, b) => a[field] === b[field] ? 0 : a[field] > b[field] ? sign : -sign)
  }
  return { items: found.slice(offset, offset + limit), total: found.length }
}

export const findBook = id => books[id - 1] ?? null

// Nothing is kept, so that a faster contender doesn't pay for a larger heap.
export const addBook = book => ({ ...book, id: ++lastId })
export const addOrder = order => ({ id: ++lastId, lineCount: order.lines.length })
