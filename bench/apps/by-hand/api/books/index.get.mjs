import { defineEventHandler, getValidatedQuery, setResponseHeaders } from 'h3'
import { listQuery, pagingHeaders, searchOf } from '../../../../library/by-hand.mjs'
import { findBooks } from '../../../../library/memory.mjs'

export default defineEventHandler(async (event) => {
  const search = searchOf(await getValidatedQuery(event, listQuery.parse))
  const { items, total } = findBooks(search)
  setResponseHeaders(event, pagingHeaders(search, total))
  return items
})
