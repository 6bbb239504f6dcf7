import type { ActionParams, RequestInfo } from '../../api/context.js'
import type { Content } from '../../engine/index.js'
import type { Route } from '../../protocol/route.js'
import type { Incoming } from '../../transport/exchange.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { App } from '../app/app.js'
import type { Endpoint } from '../app/endpoints.js'
import type { InputReader, ReceivedFile } from '../context/input.js'
import { receiveFile } from './upload.js'

/** `ctx.request`. */
export class HttpRequestInfo implements RequestInfo {
  readonly method: string
  readonly url: string
  readonly #incoming: Incoming
  #headers?: Headers
  /** Something has looked at who sent the request. */
  wasInspected = false

  constructor(incoming: Incoming) {
    this.method = incoming.method
    this.url = incoming.base + incoming.url
    this.#incoming = incoming
  }

  get headers(): Headers {
    this.wasInspected = true
    return (this.#headers ??= this.#incoming.headers())
  }

  get ip(): string | undefined {
    this.wasInspected = true
    return this.#incoming.ip()
  }

  get raw(): unknown {
    this.wasInspected = true
    return this.#incoming.raw
  }
}

export class HttpInputReader implements InputReader {
  constructor(
    protected readonly app: App,
    protected readonly incoming: Incoming,
  ) {}

  params(route: Route): ActionParams {
    return this.app.engine.actionParams(route, this.incoming.url)
  }

  header(name: string): string | undefined {
    return this.incoming.header(name)
  }

  file(maxBytes: number): Promise<ReceivedFile> {
    return receiveFile(this.incoming, maxBytes)
  }

  body(route: Route, endpoint: Endpoint): MaybePromise<Content> {
    const { app: { engine, settings }, incoming } = this
    const custom = endpoint.custom && endpoint.action
    if (incoming.method === 'GET' || incoming.method === 'HEAD') {
      return custom?.input ? engine.queryAsInput(route, incoming.url) : ''
    }
    // The server may merge other values into the update of a file.
    if (route.file) return '{}'
    // A custom operation with no `input` may read the body itself, as for an upload, so only JSON is consumed here.
    const isWanted =
      custom ? custom.input || incoming.header('content-type')?.includes('json') : route.operation !== 'delete'
    return isWanted ? incoming.body(settings.limits.bodyBytes) : ''
  }
}
