import { defineEventHandler, getQuery, sendRedirect } from 'h3'
import { runtime } from '../plugin.js'

const ICON = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" fill="none" stroke="#2f9fd8" stroke-width="2">'
  + '<path stroke-linejoin="round" d="M12 2.5c4 4.6 7 8.2 7 12a7 7 0 0 1-14 0c0-3.8 3-7.4 7-12z"/></svg>'

/** The DevTools tab's icon, and its way to the data browser. The browser keeps the fragment, which has the token. */
export default defineEventHandler((event) => {
  if ('icon' in getQuery(event)) return new Response(ICON, { headers: { 'content-type': 'image/svg+xml' } })
  return sendRedirect(event, `.${runtime.app().settings.prefix}/_admin`)
})
