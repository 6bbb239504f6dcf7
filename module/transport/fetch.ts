import { NO_BYTES, readStream } from './body.js'
import type { Body, Incoming, Serve } from './exchange.js'

export type FetchHandler = (request: Request) => Promise<Response>

export class FetchIncoming implements Incoming {
  readonly method: string
  readonly url: string
  readonly base = ''
  readonly final = true

  constructor(readonly raw: Request) {
    const { url } = raw
    const fragment = url.indexOf('#')
    this.method = raw.method
    this.url = url.slice(url.indexOf('/', url.indexOf('//') + 2), fragment < 0 ? undefined : fragment)
  }

  header(name: string): string | undefined {
    return this.raw.headers.get(name) ?? (name === 'host' ? new URL(this.raw.url).host : undefined)
  }

  headers(): Headers {
    return this.raw.headers
  }

  ip(): undefined {}

  async body(limit: number): Promise<Body> {
    const { body, bodyUsed } = this.raw
    if (bodyUsed) throw new Error('The body of this Request has been read already. Give hydro a clone() of it')
    const bytes = body ? await readStream(body, limit) : NO_BYTES
    return { bytes, type: this.header('content-type'), encoding: this.header('content-encoding') }
  }
}

/** A handler for any server that speaks `Request` and `Response`. */
export function fetchHandler(serve: Serve): FetchHandler {
  return async (request) => {
    const outgoing = await serve(new FetchIncoming(request))!
    const head = request.method === 'HEAD'
    if (outgoing instanceof Response) {
      if (!head) return outgoing
      await outgoing.body?.cancel()
      return new Response(null, outgoing)
    }
    const { body } = outgoing
    const response = new Response(head ? null : body as BodyInit | undefined, outgoing)
    if (head && body !== undefined) response.headers.set('content-length', String(Buffer.byteLength(body)))
    return response
  }
}
