/**
 * A query that is too long for a URL comes in the body of a request to `<path>/_query`. This turns that request into
 * the one that it stands for.
 */
import { HydroError } from '../../api/errors.js'
import type { Incoming } from '../../transport/exchange.js'
import type { App } from '../app/app.js'
import { isPlainObject } from '../values/records.js'

const SUFFIX = '/_query'
const MEDIA_TYPE = 'application/vnd.hydro.query+json'
const METHODS: Record<string, string | undefined> = { POST: 'GET', PATCH: 'PATCH', DELETE: 'DELETE' }
const MAX_QUERY_LENGTH = 2 ** 20

/** The method and the path that a URL with the suffix stands for, if hydro serves those. */
export function longQueryTarget(app: App, method: string, url: string): { method: string, path: string } | undefined {
  if (!url.endsWith(SUFFIX) || url.includes('?') || !METHODS[method]) return undefined
  const target = { method: METHODS[method], path: url.slice(0, -SUFFIX.length) }
  return app.engine.owns(target.method, target.path) ? target : undefined
}

/** Undefined for any other request. The media type tells it from one for a record whose id is `_query`. */
export function unwrapLongQuery(app: App, incoming: Incoming): Promise<Incoming> | undefined {
  const target = longQueryTarget(app, incoming.method, incoming.url)
  if (!target || !incoming.header('content-type')?.toLowerCase().startsWith(MEDIA_TYPE)) return undefined
  return incoming.body(app.settings.limits.bodyBytes).then((content) => {
    const sent = app.engine.parseBody(content)
    const { query, body = '', type = 'application/json' } = isPlainObject(sent) ? sent : {}
    if (typeof query !== 'string' || typeof body !== 'string' || typeof type !== 'string') {
      throw new HydroError(400, 'Bad Request', 'The body needs "query", and may have "body" and "type". Each is a string.')
    }
    if (query.length > MAX_QUERY_LENGTH) {
      throw new HydroError(413, 'Payload Too Large', `The query is longer than ${MAX_QUERY_LENGTH} characters.`)
    }
    return {
      method: target.method,
      url: `${target.path}?${query.toWellFormed()}`,
      base: incoming.base,
      raw: incoming.raw,
      final: true,
      header: name => name === 'content-type' ? type : incoming.header(name),
      headers: () => incoming.headers(),
      ip: () => incoming.ip(),
      body: async () => ({ bytes: Buffer.from(body), type }),
    }
  })
}
