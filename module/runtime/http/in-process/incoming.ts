import type { RequestInfo } from '../../../api/context.js'
import { within } from '../../../transport/body.js'
import { type Body, type Incoming, inheritedHeaders } from '../../../transport/exchange.js'

/** A call of the client as a request. It comes from the caller's address, and has the caller's other headers. */
export class CallIncoming implements Incoming {
  readonly method: string
  readonly base = ''
  #headers?: Headers

  constructor(readonly url: string, private readonly init: RequestInit, private readonly caller: RequestInfo) {
    this.method = init.method!
  }

  get raw(): unknown {
    return this.caller.raw
  }

  header(name: string): string | undefined {
    return this.headers().get(name) ?? undefined
  }

  headers(): Headers {
    if (this.#headers) return this.#headers
    const headers = inheritedHeaders(this.caller.headers)
    for (const [name, value] of new Headers(this.init.headers)) headers.set(name, value)
    return (this.#headers = headers)
  }

  ip(): string | undefined {
    return this.caller.ip
  }

  async body(limit: number): Promise<Body> {
    const body = this.init.body as string | Blob | undefined
    const bytes = body instanceof Blob ? Buffer.from(await body.arrayBuffer()) : Buffer.from(body ?? '')
    return { bytes: within(limit, bytes), type: this.header('content-type') }
  }
}
