/** The page is a client of the API like any other, and uses hydro's own. */
import type { Page } from '../../module/api/context.js'
import { createClient, HydroError } from '../../module/client/index.js'
import type { Query } from '../../module/client/query.js'
import { request, segment, type Sending } from '../../module/client/request.js'
import type { WatchOptions } from '../../module/client/watch.js'
import type { AdminResource } from '../../module/protocol/admin.js'
import { callerHeaders } from './caller.js'

export type Row = Record<string, unknown>

interface Collection {
  list: (query: Query) => Promise<Page<Row>>
  iterate: (query: Query) => AsyncGenerator<Row>
  watch: (query: Query, listener: (page: Page<Row>) => void, options: WatchOptions) => () => void
  get: (id: string, query?: Query) => Promise<Row>
  withETag: { get: (id: string) => Promise<{ record: Row, etag: string | null }> }
  create: (data: Row) => Promise<Row>
  update: (id: string, data: Row, options?: Sending) => Promise<Row>
  delete: (id: string) => Promise<void>
}

const script = import.meta.url

/** The script lies at `<prefix>/_admin/admin.js`, wherever a proxy or a base URL has put that. */
export const API_URL = new URL('..', script).href.replace(/\/$/, '')

const connection = {
  baseURL: API_URL,
  headers: () => callerHeaders.value,
  // A browser's cache doesn't tell one caller's answer from another's.
  fetch: (url: string, init: RequestInit) => fetch(url, { ...init, cache: 'no-store' }),
}
const client = createClient(connection) as unknown as Record<string, Collection>

/** `path` is a resource's, or a related route such as `authors/1/books`. */
export const collection = (path: string): Collection => client[path]!

export const send = (method: string, path: string, body?: unknown, options?: Sending): Promise<Response> =>
  request(connection, method, path, body, options)

export const idOf = (resource: AdminResource, row: Row): string => String(row[resource.idField] ?? '')

export const pathOfRecord = (resource: AdminResource, id: string): string => resource.path + segment(id)

export const statusOf = (error: unknown): number | undefined => error instanceof HydroError ? error.status : undefined

export function messageOf(error: unknown): string {
  if (error instanceof TypeError && /fetch|load failed/i.test(error.message)) return 'The server can\'t be reached.'
  return error instanceof Error ? error.message : String(error)
}

/** Hands the browser a file to save. */
export function download(parts: BlobPart[], name: string): void {
  // Under its own type, a stored HTML file could be opened as a page of this origin.
  const href = URL.createObjectURL(new Blob(parts, { type: 'application/octet-stream' }))
  Object.assign(document.createElement('a'), { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}
