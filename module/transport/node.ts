import type { IncomingMessage, ServerResponse } from 'node:http'
import { nodeBody } from './body.js'
import type { Body, Incoming, Link, Outgoing, Serve } from './exchange.js'
import { abandon, adopt, setHeaders } from './response.js'
import { soon } from './running.js'

export type NodeHandler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void

/** What Express, Connect and their body parsers add to a request. */
interface Decorated extends IncomingMessage {
  baseUrl?: string
  originalUrl?: string
  ip?: string
  body?: unknown
  rawBody?: unknown
}

/** A request to a Node server. Koa and h3 build on it. */
export class NodeIncoming<Raw = unknown> implements Incoming {
  readonly method: string
  readonly url: string
  final = false

  constructor(
    protected readonly request: Decorated,
    readonly base: string,
    readonly raw: Raw,
  ) {
    this.method = request.method!
    this.url = request.url!
  }

  header(name: string): string | undefined {
    const value = this.request.headers[name]
    return Array.isArray(value) ? value.join(', ') : value
  }

  headers(): Headers {
    const headers = new Headers()
    for (const name in this.request.headers) {
      const value = this.header(name)
      // HTTP/2 lists its pseudo-headers here too, and `Headers` refuses their names.
      if (value !== undefined && name[0] !== ':') headers.set(name, value)
    }
    return headers
  }

  ip(): string | undefined {
    return this.request.ip ?? this.request.socket.remoteAddress
  }

  link(): Link {
    const { socket, httpVersionMajor } = this.request
    const { server } = socket as { server?: { listening?: boolean } }
    // A server that is handed its connections never listens.
    const wasListening = server?.listening === true
    return { isHttp1: httpVersionMajor === 1, isClosing: () => wasListening && !server.listening }
  }

  body(limit: number): Promise<Body> {
    return nodeBody(this.request, limit, this.request.body, this.request.rawBody)
  }
}

/** The part that a router has cut from the front of a URL. */
export function mountPath(original: string | undefined, url: string): string {
  return original?.endsWith(url) ? original.slice(0, -url.length) : ''
}

/** A listener for `node:http`, and a middleware for Express and Connect. */
export function nodeHandler(serve: Serve): NodeHandler {
  return (request: Decorated, response, next) => {
    const incoming = new NodeIncoming(request, request.baseUrl ?? mountPath(request.originalUrl, request.url!), request)
    incoming.final = !next
    const answer = serve(incoming)
    // The answers of one turn of the event loop go out together, which costs far less than each between two requests.
    if (answer) void answer.then(outgoing => soon(send, response, outgoing))
    else next!()
  }
}

function send(response: ServerResponse, outgoing: Outgoing | Response): void {
  try {
    if (outgoing instanceof Response) {
      const body = adopt(response, outgoing)
      if (body) body.pipe(response)
      else response.end()
      return
    }
    const { status, headers, body } = outgoing
    response.statusCode = status
    setHeaders(response, headers)
    if (response.req.method !== 'HEAD') return void response.end(body)
    if (body !== undefined) response.setHeader('content-length', Buffer.byteLength(body))
    response.end()
  } catch (error) {
    abandon(response, error)
  }
}
