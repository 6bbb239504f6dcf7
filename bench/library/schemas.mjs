// What every contender validates.
import * as z from 'zod'

export const GENRES = Array.from({ length: 20 }, (_, index) => `genre-${index}`)

export const author = z.object({
  id: z.number().int().optional(),
  name: z.string().min(1).max(120),
  country: z.string().length(2),
})

export const book = z.object({
  id: z.number().int().optional(),
  title: z.string().min(1).max(200),
  year: z.number().int().min(1000).max(3000),
  genre: z.enum(GENRES),
  available: z.boolean().default(true),
  authorId: z.number().int(),
})

export const post = z.object({ id: z.number().int().optional(), title: z.string() })

export const comment = z.object({
  id: z.number().int().optional(),
  postId: z.number().int(),
  text: z.string(),
  postedAt: z.number().int(),
})

export const order = z.object({
  customer: z.object({ name: z.string().min(1), email: z.email() }),
  placedAt: z.iso.datetime(),
  lines: z.array(z.object({
    key: z.uuid(),
    book,
    quantity: z.number().int().positive(),
    price: z.number().nonnegative(),
    tags: z.array(z.string().max(20)).max(10),
  })).min(1),
})
