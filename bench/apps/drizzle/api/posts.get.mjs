import { defineEventHandler, getValidatedQuery, setResponseHeaders } from 'h3'
import { listQuery, pagingHeaders, searchOf } from '../../../library/by-hand.mjs'
import { queries } from '../lib/queries.mjs'

export default defineEventHandler(async (event) => {
  const search = searchOf(await getValidatedQuery(event, listQuery.parse))
  const { items, total } = await queries.feed(search)
  setResponseHeaders(event, pagingHeaders(search, total))
  return items
})
