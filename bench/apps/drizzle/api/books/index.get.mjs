import { defineEventHandler, getValidatedQuery, setResponseHeaders } from 'h3'
import { listQuery, pagingHeaders, searchOf } from '../../../../library/by-hand.mjs'
import { queries } from '../../lib/queries.mjs'

export default defineEventHandler(async (event) => {
  const query = await getValidatedQuery(event, listQuery.parse)
  const search = searchOf(query)
  const { items, total } = await queries.list(search, query.include === 'author')
  setResponseHeaders(event, pagingHeaders(search, total))
  return items
})
