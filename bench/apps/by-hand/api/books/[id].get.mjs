import { createError, defineEventHandler, getRouterParam } from 'h3'
import { findBook } from '../../../../library/memory.mjs'

export default defineEventHandler((event) => {
  const book = findBook(Number(getRouterParam(event, 'id')))
  if (!book) throw createError({ statusCode: 404 })
  return book
})
