import { createError, defineEventHandler, getRouterParam } from 'h3'
import { queries } from '../../lib/queries.mjs'

export default defineEventHandler(async (event) => {
  const book = await queries.get(Number(getRouterParam(event, 'id')))
  if (!book) throw createError({ statusCode: 404 })
  return book
})
