import { type IncomingMessage, ServerResponse } from 'node:http'
import {
  createEvent,
  defineEventHandler,
  type EventHandler,
  getRequestIP,
  type H3Event,
  isEvent,
  readRawBody,
} from 'h3'
import { accept, admit, type HandleEvent, isAdmission } from './admission.js'
import { asBuffer, asSent, NO_BYTES, readStream, within } from './body.js'
import type { Admitted, Body, Outgoing, Serve } from './exchange.js'
import { NodeIncoming } from './node.js'
import { adopt, setHeaders } from './response.js'

export type Taken = (method: string, path: string) => boolean

/** The app that hydro is a middleware of. */
export interface H3Host {
  base: string
  taken: Taken
  handle: HandleEvent
  /** It runs as a function, which sends a whole answer unless it is given a socket. */
  isServerless: boolean
}

interface Caller {
  raw: unknown
  headers: Headers
}

/** Where h3 keeps a body that it has read. */
const RAW_BODY = Symbol.for('h3RawBody')

class H3Incoming extends NodeIncoming<H3Event> {
  override readonly method = this.raw.method

  constructor(event: H3Event, private readonly host: H3Host) {
    // `event.path` is partly decoded; the request's own URL is not.
    super(event.node.req, host.base, event)
  }

  get buffersAnswer(): boolean {
    return this.host.isServerless && !this.raw.node.res.socket
  }

  admit(url: string): Promise<Admitted | { status: number }> {
    return admit(this.host.handle, this.raw, this.base + url)
  }

  override ip(): string | undefined {
    return getRequestIP(this.raw)
  }

  override async body(limit: number): Promise<Body> {
    const event = this.raw
    const request = this.request as typeof this.request & { [RAW_BODY]?: unknown }
    // A middleware has read the body, or the request came by `$fetch` or from a serverless host, with no socket.
    const held =
      request[RAW_BODY] || event._requestBody || event.web?.request?.body || request.rawBody || request.body
    const body = held ? asSent(request, await bytesOf(event, held, limit)) : await super.body(limit)
    // The app's own `readBody(ctx.request.raw)` would wait for ever on the drained stream.
    request[RAW_BODY] = asBuffer(body.bytes)
    return body
  }
}

async function bytesOf(event: H3Event, held: unknown, limit: number): Promise<Uint8Array> {
  if (held instanceof Blob) return readStream(held.stream(), limit)
  if (held instanceof ReadableStream) return readStream(held, limit)
  return within(limit, await readRawBody(event, false) ?? NO_BYTES)
}

/** An h3 middleware that answers hydro's URLs, except those that `taken` leaves to the app. */
export function h3Middleware(serve: Serve, host: H3Host): EventHandler {
  return defineEventHandler((event) => {
    const isTaken = host.taken(event.method, event.path)
    if (isAdmission(event)) {
      if (!isTaken) accept(event, new H3Incoming(event, host))
      return null
    }
    return isTaken ? undefined : serve(new H3Incoming(event, host))?.then(outgoing => reply(event, outgoing))
  })
}

/** Gives the body to h3 to send, so that Nitro's response hooks see it. */
function reply(event: H3Event, outgoing: Outgoing | Response): unknown {
  const { res } = event.node
  if (event.handled) return undefined
  if (outgoing instanceof Response) {
    // h3 streams to a socket with no backpressure, and goes on after the client has left.
    return res.socket ? adopt(res, outgoing) ?? nothing(outgoing) : outgoing
  }
  const { status, headers, body } = outgoing
  res.statusCode = status
  setHeaders(res, headers)
  if (body === undefined) return nothing(outgoing)
  if (event.method === 'HEAD') res.setHeader('content-length', Buffer.byteLength(body))
  return body
}

/** h3 reads `null` as "no content", and would turn a 200 into a 204. */
const nothing = ({ status }: { status: number }) => status === 200 ? NO_BYTES : null

/**
 * An event to read the caller's session from, if there may be one. h3 starts a new session, cookie and all, when it
 * finds no valid one, so an unread session gets an event whose response goes nowhere.
 */
export function eventWithSession(caller: Caller, cookie: string, header: string): H3Event | undefined {
  const { raw } = caller
  if (isEvent(raw) && raw.context.sessions?.[cookie]) return raw
  const headers = isEvent(raw) ? raw.node.req.headers : Object.fromEntries(caller.headers)
  if (!headers[header] && !headers.cookie?.includes(cookie)) return undefined
  const request = { method: 'GET', headers } as IncomingMessage
  return Object.assign(createEvent(request, new ServerResponse(request)), { context: { nitro: {} } })
}
