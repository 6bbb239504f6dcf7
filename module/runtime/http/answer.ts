import type { Page } from '../../api/context.js'
import { native } from '../../engine/native.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import type { Addressed } from '../pipeline/addressed.js'

const JSON_TYPE = 'application/json'

export function answer(call: Addressed, result: unknown, incoming: Incoming): Outgoing | Response {
  if (result instanceof Response) return result
  const page = pageIn(call, result)
  if (page) return { status: 200, headers: pageHeaders(call, page, incoming), body: JSON.stringify(page.items) }

  const body = JSON.stringify(result) as string | undefined
  const headers: Outgoing['headers'] = body === undefined ? {} : { 'content-type': JSON_TYPE }
  if (call.version !== undefined && body !== undefined && tag(call, body, headers, incoming)) {
    return { status: 304, headers: { etag: headers.etag! } }
  }
  if (call.operation !== 'create' || !call.done) return { status: body === undefined ? 204 : 200, headers, body }

  const { path, endpoints } = call.target.model
  if (call.created != null && endpoints.includes('get')) {
    const id = encodeURIComponent(String(call.created).toWellFormed())
    headers.location = `${incoming.base}${call.visit.app.settings.prefix}/${path}/${id}`
    expose(headers, incoming, 'Location')
  }
  return { status: 201, headers, body }
}

/** The result of a list, unless middleware has made something else of it. */
export function pageIn({ operation }: Addressed, result: unknown): Page | undefined {
  if (operation !== 'list') return undefined
  const page = (Array.isArray(result) ? { items: result } : result) as Page | undefined
  return Array.isArray(page?.items) ? page : undefined
}

/** Adds the `ETag`, and tells whether the caller has this answer already. */
export function tag(call: Addressed, body: string, headers: Outgoing['headers'], incoming: Incoming): boolean {
  const isRecord =
    !call.shape && !call.course.action && !call.visit.watched && Object.keys(call.target.hooks).length === 0
  headers.etag = native().entityTag(call.version!, isRecord ? undefined : body)
  expose(headers, incoming, 'ETag')
  const known = call.operation === 'get' ? incoming.header('if-none-match') : undefined
  return known !== undefined && native().isFresh(known, headers.etag)
}

function pageHeaders(call: Addressed, { total, hasMore, nextCursor }: Page, incoming: Incoming): Outgoing['headers'] {
  const headers: Outgoing['headers'] = { 'content-type': JSON_TYPE }
  const { page, itemsPerPage } = call.query.pagination
  const url = incoming.base + call.plan.pageUrl
  if (call.plan.cursor !== undefined) {
    headers['x-has-more'] = String(nextCursor !== undefined)
    if (nextCursor) headers['x-next-cursor'] = nextCursor
    addLink(headers, `<${url}>; rel="first"${nextCursor ? `, <${url}${nextCursor}>; rel="next"` : ''}`)
    expose(headers, incoming, 'X-Next-Cursor, X-Has-More, Link')
    return headers
  }

  let link = `<${url}1>; rel="first"`
  if (page > 1) link += `, <${url}${page - 1}>; rel="prev"`
  if (hasMore) link += `, <${url}${page + 1}>; rel="next"`
  if (total !== undefined) {
    headers['x-total-count'] = String(total)
    link += `, <${url}${Math.max(1, Math.ceil(total / itemsPerPage))}>; rel="last"`
  }
  if (hasMore !== undefined) headers['x-has-more'] = String(hasMore)
  addLink(headers, link)
  expose(headers, incoming, 'X-Total-Count, X-Has-More, Link')
  return headers
}

/** Proxies refuse an answer whose headers pass a few kilobytes, and the query is in this one several times. */
function addLink(headers: Outgoing['headers'], link: string): void {
  if (link.length < 3000) headers.link = link
}

function expose(headers: Outgoing['headers'], incoming: Incoming, names: string): void {
  if (incoming.header('origin') === undefined) return
  const earlier = headers['access-control-expose-headers']
  headers['access-control-expose-headers'] = earlier ? `${earlier}, ${names}` : names
}
