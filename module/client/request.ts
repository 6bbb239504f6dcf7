import type { MaybePromise } from '../utils/maybe.js'
import { errorIn } from './error.js'

export interface Connection {
  /** Where the API is, with its prefix: `https://example.com/api`. */
  baseURL: string
  fetch?: (url: string, init: RequestInit) => Promise<Response>
  /** Sent with every request. A function is asked each time. */
  headers?: HeadersInit | (() => MaybePromise<HeadersInit>)
}

/** A connection that hydro makes itself. */
export interface OwnConnection extends Connection {
  /** No server lies between, so a query string can have any length. */
  takesLongUrls?: boolean
  /** The server is in this process, and has been closed. Trying again would only keep the process from ending. */
  isClosed?: () => boolean
}

export interface RequestOptions {
  headers?: HeadersInit
  signal?: AbortSignal
}

export interface Sending extends RequestOptions {
  ifMatch?: string
  ifNoneMatch?: string
  merge?: boolean
  /** Sent in place of a JSON body. */
  file?: Blob
}

/** Servers and proxies refuse a request line from about 8 kB on. */
const MAX_QUERY_LENGTH = 7000

/** Throws unless the answer is a success, or the 304 that `ifNoneMatch` asked for. */
export async function request(
  { baseURL, fetch = globalThis.fetch, headers: common, takesLongUrls }: OwnConnection,
  method: string,
  path: string,
  body: unknown,
  { headers: own, signal, ifMatch, ifNoneMatch, merge, file }: Sending = {},
): Promise<Response> {
  // Before anything is awaited, so that a form that is cleared at once is sent as it was.
  const type = merge ? 'application/merge-patch+json' : file ? 'application/octet-stream' : 'application/json'
  const message = { method, path, type, body: JSON.stringify(body) }
  const sent = takesLongUrls || file ? message : withShortUrl(message)
  const headers = new Headers(typeof common === 'function' ? await common() : common)
  new Headers(own).forEach((value, name) => headers.set(name, value))
  if (!headers.has('accept')) headers.set('accept', 'application/json')
  // Even with no body: the server refuses a write from another origin that needed no preflight.
  if (sent.method !== 'GET') headers.set('content-type', sent.type)
  if (ifMatch !== undefined) headers.set('if-match', ifMatch)
  if (ifNoneMatch) headers.set('if-none-match', ifNoneMatch)

  const url = `${baseURL.replace(/\/+$/, '')}/${sent.path}`
  const response = await fetch(url, { method: sent.method, headers, body: file ?? sent.body, signal })
  if (response.ok || (response.status === 304 && ifNoneMatch)) return response
  throw await errorIn(response)
}

interface Message {
  method: string
  path: string
  type: string
  body: string | undefined
}

/** Moves a query string that is too long for a URL into the body. The server answers as it would have. */
function withShortUrl(message: Message): Message {
  const { method, path, type, body } = message
  const [route, query = ''] = path.split('?')
  if (query.length <= MAX_QUERY_LENGTH) return message
  return {
    method: method === 'GET' ? 'POST' : method,
    path: `${route}/_query`,
    type: 'application/vnd.hydro.query+json',
    body: JSON.stringify({ query, body, type: body && type }),
  }
}

/** A record's part of a URL. The ids that are refused would lead to the collection, or out of it. */
export function segment(id: unknown): string {
  if (!isId(id) || /^\.{0,2}$/.test(String(id))) throw new TypeError(`"${String(id)}" is not the id of a record.`)
  return `/${encodeURIComponent(id)}`
}

export function isId(value: unknown): value is string | number {
  return typeof value === 'string' || Number.isFinite(value)
}
