// Made-up records, the same on every run.
import { GENRES } from './schemas.mjs'

export const AUTHORS = 500
export const BOOKS_IN_MEMORY = 1200
export const BOOKS_IN_DATABASE = 10_000
export const POSTS = 500
export const COMMENTS = 10_000

export const anAuthor = n => ({ name: `Author ${n}`, country: ['DE', 'FR', 'JP', 'US'][n % 4] })

export const aBook = n => ({
  title: `The Book of ${n * 7919 % 10_007} Nights`,
  year: 1900 + n * 31 % 127,
  genre: GENRES[n % GENRES.length],
  available: n % 3 > 0,
  authorId: 1 + n * 13 % (AUTHORS - 1),
})

export const aPost = n => ({ title: `Post ${n}` })

export const aComment = n => ({ postId: 1 + n * 13 % (POSTS - 1), text: `Comment ${n}`, postedAt: n * 7919 % 10_007 })

/** About 100 kB as JSON. */
export const anOrder = (n, bookAt = aBook) => ({
  customer: { name: `Customer ${n}`, email: `customer${n}@example.com` },
  placedAt: '2026-01-15T10:00:00Z',
  lines: Array.from({ length: 480 }, (_, line) => ({
    key: `123e4567-e89b-42d3-a456-${String(n * 1000 + line).padStart(12, '0')}`,
    book: bookAt(n + line),
    quantity: 1 + line % 9,
    price: (999 + line) / 100,
    tags: ['gift', `shelf-${line % 40}`],
  })),
})
