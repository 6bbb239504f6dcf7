import type { Page } from '../../core/context.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import type { Addressed } from '../pipeline/addressed.js'

const JSON_TYPE = 'application/json'

export function answer(call: Addressed, result: unknown, incoming: Incoming): Outgoing | Response {
  if (result instanceof Response) return result
  if (call.operation === 'list') {
    const page = (Array.isArray(result) ? { items: result } : result) as Partial<Page> | undefined
    if (Array.isArray(page?.items))
      return { status: 200, headers: pageHeaders(call, page as Page, incoming), body: JSON.stringify(page.items) }
  }

  const body = JSON.stringify(result) as string | undefined
  const headers: Outgoing['headers'] = body === undefined ? {} : { 'content-type': JSON_TYPE }
  if (call.operation !== 'create' || !call.done) return { status: body === undefined ? 204 : 200, headers, body }

  const { path, endpoints } = call.target.model
  if (call.created != null && endpoints.includes('get')) {
    const id = encodeURIComponent(String(call.created).toWellFormed())
    headers.location = `${incoming.base}${call.visit.app.settings.prefix}/${path}/${id}`
    expose(headers, incoming, 'Location')
  }
  return { status: 201, headers, body }
}

function pageHeaders(call: Addressed, { total, hasMore }: Page, incoming: Incoming): Outgoing['headers'] {
  const headers: Outgoing['headers'] = { 'content-type': JSON_TYPE }
  const { page, itemsPerPage } = call.query.pagination
  const url = incoming.base + call.plan.pageUrl
  let link = `<${url}1>; rel="first"`
  if (page > 1) link += `, <${url}${page - 1}>; rel="prev"`
  if (hasMore) link += `, <${url}${page + 1}>; rel="next"`
  if (total !== undefined) {
    headers['x-total-count'] = String(total)
    link += `, <${url}${Math.max(1, Math.ceil(total / itemsPerPage))}>; rel="last"`
  }
  if (hasMore !== undefined) headers['x-has-more'] = String(hasMore)
  // Proxies refuse an answer whose headers pass a few kilobytes, and the query is in this one four times.
  if (link.length < 3000) headers.link = link
  expose(headers, incoming, 'X-Total-Count, X-Has-More, Link')
  return headers
}

function expose(headers: Outgoing['headers'], incoming: Incoming, names: string): void {
  if (incoming.header('origin') !== undefined) headers['access-control-expose-headers'] = names
}
