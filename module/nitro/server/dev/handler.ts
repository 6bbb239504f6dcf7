import { defineEventHandler, getQuery } from 'h3'
import { runtime } from '../plugin.js'
import { overviewOf } from './overview.js'
import { ICON, page } from './page.js'

export default defineEventHandler((event) => {
  const query = getQuery(event)
  if ('icon' in query) return new Response(ICON, { headers: { 'content-type': 'image/svg+xml' } })
  const overview = overviewOf(runtime.app(), runtime.app().publicBase())
  const headers = { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'no-store' }
  return new Response(page(overview, 'docs' in query), { headers })
})
