import type { ActionParams, RequestInfo } from '../../api/context.js'
import { open } from '../../engine/answer.js'
import type { Route } from '../../protocol/route.js'
import type { Incoming } from '../../transport/exchange.js'
import type { Addressed, Content, Sender } from '../pipeline/addressed.js'
import type { App } from '../setup/app.js'

/** `ctx.request`. */
export class HttpRequest implements RequestInfo {
  readonly method: string
  readonly url: string
  readonly #incoming: Incoming
  #headers?: Headers

  constructor(incoming: Incoming) {
    this.method = incoming.method
    this.url = incoming.base + incoming.url
    this.#incoming = incoming
  }

  get headers(): Headers {
    return (this.#headers ??= this.#incoming.headers())
  }

  get ip(): string | undefined {
    return this.#incoming.ip()
  }

  get raw(): unknown {
    return this.#incoming.raw
  }
}

export class HttpSender implements Sender {
  constructor(
    readonly app: App,
    readonly incoming: Incoming,
  ) {}

  params(route: Route): ActionParams {
    return JSON.parse(this.app.engine.params(JSON.stringify(route), this.incoming.url)) as ActionParams
  }

  header(name: string): string | undefined {
    return this.incoming.header(name)
  }

  async content(call: Addressed): Promise<Content> {
    const { app: { engine, settings }, incoming } = this
    const operation = call.custom && call.course.action
    if (incoming.method === 'GET' || incoming.method === 'HEAD') {
      if (!operation?.input) return ['']
      return [JSON.stringify(open(engine.queryInput(JSON.stringify(call.route), incoming.url)))]
    }
    // An operation with no `input` may want to read the body itself, as it would an upload.
    const wanted = operation
      ? operation.input || incoming.header('content-type')?.includes('json')
      : call.operation !== 'delete'
    if (!wanted) return ['']
    const { bytes, type, encoding } = await incoming.body(settings.limits.bodyBytes)
    return [bytes, type, encoding]
  }
}
