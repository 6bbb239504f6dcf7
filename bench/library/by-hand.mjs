// What the routes that are written by hand share.
import * as z from 'zod'

/** The peers that `rows.mjs` calls tuned use `z.compile` and prepared statements. */
export const TUNED = process.env.BENCH_TUNED === 'true'

export const compiled = schema => TUNED ? z.compile(schema) : schema

/** The same as hydro's store sets. */
export const SQLITE_SETTINGS = 'PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON'

export const listQuery = z.object({
  genre: z.string().optional(),
  sort: z.enum(['id', '-id', 'title', '-title', 'year', '-year']).optional(),
  include: z.literal('author').optional(),
  page: z.coerce.number().int().min(1).default(1),
  itemsPerPage: z.coerce.number().int().min(1).max(100).default(30),
})

export function searchOf({ genre, sort, page, itemsPerPage }) {
  const descending = sort?.startsWith('-')
  const field = descending ? sort.slice(1) : sort
  return { genre, field, direction: descending ? 'desc' : 'asc', offset: (page - 1) * itemsPerPage, limit: itemsPerPage }
}

export const pagingHeaders = ({ offset, limit }, total) => ({
  'x-total-count': total,
  'x-has-more': String(offset + limit < total),
})

export const problemOf = (error, instance) => ({
  type: 'https://hydro.dev/errors/validation',
  title: 'Validation Failed',
  status: 422,
  detail: 'One or more fields failed validation',
  violations: error.issues.map(({ path, message, code }) => ({ propertyPath: `/${path.join('/')}`, message, code })),
  instance,
})
