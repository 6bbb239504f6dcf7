/** Turns an operation's result into a REST answer. */
import type { Page } from '../../api/context.js'
import { entityTag, isFresh } from '../../engine/index.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import { stringify } from '../../utils/stringify.js'
import type { RootOperation } from '../context/root.js'
import { fallBack } from '../operations/committed.js'
import type { Result } from '../operations/run.js'
import { serializeAnswer } from '../values/serialize.js'

const JSON_TYPE = 'application/json'

export function answer(operation: RootOperation, result: Result, incoming: Incoming): Outgoing | Response {
  const { value, version, createdId, fromMiddleware } = result
  if (value instanceof Response) return value
  const page = asListPage(operation, value)
  const body = bodyOf(operation, result, page?.items ?? value)
  if (page) return { status: 200, headers: pageHeaders(operation, page, incoming), body }

  const headers: Outgoing['headers'] = body === undefined ? {} : { 'content-type': JSON_TYPE }
  const status = operation.name === 'create' && !fromMiddleware ? 201 : body === undefined ? 204 : 200

  const { path, endpoints } = operation.resource.model
  if (createdId != null && endpoints.includes('get')) {
    const id = encodeURIComponent(String(createdId).toWellFormed())
    const { app } = operation.request
    headers.location = `${app.publicBase(incoming)}${app.settings.prefix}/${path}/${id}`
    expose(headers, incoming, 'Location')
  }
  const outgoing = { status, headers, body }
  if (version === undefined || body === undefined) return outgoing
  return withEntityTag(outgoing, operation, version, body, incoming)
}

/** The JSON to send, within `limits.answerBytes`. */
export function bodyOf(operation: RootOperation, result: Result, value: unknown): string | Buffer | undefined {
  try {
    return serializeAnswer(value, operation.request.app.settings.limits.answerBytes)
  } catch (error) {
    return stringify(fallBack(operation, result, error).value)
  }
}

/** The result of a list as a page, unless middleware has replaced it with something else. */
export function asListPage({ name }: RootOperation, value: unknown): Page | undefined {
  if (name !== 'list') return undefined
  const page = (Array.isArray(value) ? { items: value } : value) as Page | undefined
  return Array.isArray(page?.items) ? page : undefined
}

/** Adds the `ETag` header to the answer. Returns a 304 in its place if the client already has it. */
export function withEntityTag(
  outgoing: Outgoing,
  operation: RootOperation,
  version: string,
  json: string | Buffer,
  incoming: Incoming,
): Outgoing {
  const { criteria, endpoint, resource, name } = operation
  const isStoredRecord = !criteria.projection && !endpoint.action && !endpoint.hasMiddleware && !resource.hasComputed
    && Object.keys(resource.hooks).length === 0
  const etag = outgoing.headers.etag = entityTag(version, isStoredRecord ? undefined : json.toString())
  expose(outgoing.headers, incoming, 'ETag')
  const known = name === 'get' && incoming.method !== 'POST' ? incoming.header('if-none-match') : undefined
  return known !== undefined && isFresh(known, etag) ? { status: 304, headers: { etag } } : outgoing
}

function pageHeaders(
  operation: RootOperation,
  { total, hasMore, nextCursor }: Page,
  incoming: Incoming,
): Outgoing['headers'] {
  const headers: Outgoing['headers'] = { 'content-type': JSON_TYPE }
  const { page, itemsPerPage } = operation.query.pagination
  const url = operation.request.app.publicBase(incoming) + operation.plan.pageUrl
  if (operation.plan.cursor !== undefined) {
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

/** Proxies refuse an answer whose headers pass a few kilobytes, and `Link` repeats the query several times. */
function addLink(headers: Outgoing['headers'], link: string): void {
  if (link.length < 3000) headers.link = link
}

/** Lets a page on another origin read these headers. */
export function expose(headers: Outgoing['headers'], incoming: Incoming, names: string): void {
  if (incoming.header('origin') === undefined) return
  const earlier = headers['access-control-expose-headers']
  headers['access-control-expose-headers'] = earlier ? `${earlier}, ${names}` : names
}
