import type { ServerResponse } from 'node:http'
import { Readable } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'

/** Headers that hydro adds to, since a CORS or session middleware in front may have set them too. */
const SHARED = new Set(['access-control-expose-headers', 'set-cookie', 'vary'])
/** Values that hydro sets only as a default. A header that the app's own server has set is kept instead. */
const DEFAULTS = new Map([['cache-control', ['private']], ['www-authenticate', ['Bearer', 'Cookie']]])

export function setHeaders(response: ServerResponse, headers: Record<string, string>): void {
  for (const name in headers) setHeader(response, name, headers[name]!)
}

function setHeader(response: ServerResponse, name: string, value: string): void {
  if (SHARED.has(name)) response.appendHeader(name, value)
  else if (!DEFAULTS.get(name)?.includes(value) || !response.hasHeader(name)) response.setHeader(name, value)
}

/** Copies a web `Response`'s status and headers, and gives the body to send, which ends when the client goes away. */
export function adopt(response: ServerResponse, answer: Response): Readable | undefined {
  response.statusCode = answer.status
  for (const [name, value] of answer.headers) setHeader(response, name, value)
  if (!answer.body) return undefined
  const body = Readable.fromWeb(answer.body as ReadableStream).on('error', error => abandon(response, error))
  if (response.req.method === 'HEAD' || response.destroyed) return void body.destroy()
  response.once('close', () => body.destroy())
  return body
}

/** Ends a response that can't be completed, in a way that the client can't take for success. */
export function abandon(response: ServerResponse, error: unknown): void {
  console.error('[hydro] A response could not be sent:', error)
  response.destroy()
}
