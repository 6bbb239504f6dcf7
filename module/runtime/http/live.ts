/** Answers a request for live queries. Each of their answers comes from the same steps as that of any GET. */
import { errorFor } from '../../api/errors.js'
import type { Problem } from '../../protocol/problem.js'
import { currentObserver, observed } from '../../store/index.js'
import { type Admitted, type Incoming, inheritedHeaders, isOfOneRequest, type Outgoing } from '../../transport/exchange.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { App } from '../app/app.js'
import type { LiveHub } from '../live/hub.js'
import type { RepeatedGet } from '../live/query.js'
import { EventStream } from '../live/stream.js'
import type { Caller } from '../operations/request.js'
import { failure } from './failure.js'
import { HttpRequestInfo } from './request.js'
import { runRest, Starter } from './rest.js'

export type Identify = (app: App, incoming: Incoming, info: HttpRequestInfo) => MaybePromise<Caller>

export function asksForStream(app: App, incoming: Incoming): boolean {
  return incoming.method === 'GET'
    && /(?:^|,)\s*text\/event-stream\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/i.test(incoming.header('accept') ?? '')
    && app.settings.dialects.rest
    && app.engine.isLiveUrl(incoming.url)
}

/** A GET that asks for a stream. The server's middleware has let this very request through. */
export async function serveLiveQuery(hub: LiveHub, incoming: Incoming, identify: Identify): Promise<Response> {
  await hub.currentApp().open()
  const stream = new EventStream(hub, incoming.link?.())
  stream.add(undefined, new LiveGet(hub, incoming, incoming.url, identify, true))
  return incoming.buffersAnswer ? stream.poll() : stream.open()
}

/** `POST <prefix>/_live`. */
export async function serveLiveQueries(hub: LiveHub, incoming: Incoming, identify: Identify): Promise<Response> {
  const app = hub.currentApp()
  const { queries, once } = app.engine.liveRequest(await incoming.body(app.settings.limits.bodyBytes))
  await app.open()
  const stream = new EventStream(hub, incoming.link?.())
  for (const { key, url, problem } of queries) {
    stream.add(key, new LiveGet(hub, incoming, url, identify, !incoming.admit, problem))
  }
  return once || incoming.buffersAnswer ? stream.poll() : stream.open()
}

class LiveGet implements RepeatedGet {
  readonly url: string
  #request: QueryIncoming
  #inContext: Admitted['inContext'] = work => work()

  constructor(
    private readonly hub: LiveHub,
    private readonly stream: Incoming,
    private readonly path: string,
    private readonly identifyCaller: Identify,
    private isAdmitted: boolean,
    private readonly problem?: Problem | null,
  ) {
    this.url = stream.base + path
    this.#request = new QueryIncoming(stream, path)
  }

  readonly identify: RepeatedGet['identify'] = async () => {
    try {
      if (this.problem) throw errorFor(this.problem)
      // What the server's middleware left on its own object, such as the user, may be out of date by now.
      if (this.#request.wasRawRead && this.stream.admit) this.isAdmitted = false
      const refusal = this.isAdmitted ? undefined : await this.#admit()
      if (refusal) return { refusal }
      const [app, request] = [this.hub.currentApp(), this.#request]
      const caller = await this.#run(() => this.identifyCaller(app, request, new HttpRequestInfo(request)))
      // A session is read from its cookie, which no middleware changes.
      if (app.settings.identity.kind === 'session') request.wasRawRead = false
      return { caller }
    } catch (error) {
      return { refusal: this.#failure(error) }
    }
  }

  readonly answer: RepeatedGet['answer'] = caller => this.#run(async () => {
    const [app, request] = [this.hub.currentApp(), this.#request]
    const starter = new Starter(app, new HttpRequestInfo(request), caller, request.base)
    let outgoing: Outgoing | Response
    try {
      const dispatch = app.engine.dispatchCall('GET', request.url.slice(app.settings.prefix.length).replace(/\/(?=\?|$)/, ''))
      if (dispatch?.kind !== 'operation' && dispatch?.kind !== 'route') throw errorFor({ status: 404 })
      outgoing = await runRest(app, starter.start, dispatch, request)
    } catch (error) {
      outgoing = this.#failure(error)
    }
    return { outgoing, dependsOnCaller: starter.dependsOnCaller }
  })

  async #admit(): Promise<Outgoing | undefined> {
    const admission = await this.stream.admit!(this.path)
    if ('status' in admission || !this.hub.currentApp().engine.isLiveUrl(admission.incoming.url)) {
      const status = 'status' in admission && admission.status >= 400 ? admission.status : 403
      return this.#failure(errorFor({ status, detail: 'The app\'s own middleware or route answers this URL.' }))
    }
    this.#request = new QueryIncoming(admission.incoming, admission.incoming.url)
    this.#inContext = admission.inContext
    this.isAdmitted = true
    return undefined
  }

  /** Runs as part of the request that was admitted, and still for the same observer. */
  #run<T>(work: () => T): T {
    const observer = currentObserver()!
    return this.#inContext(() => observed(observer, work))
  }

  #failure(error: unknown): Outgoing {
    return failure(error, this.#request, this.hub.currentApp())
  }
}

/** One query of a stream, as the plain GET that it stands for. */
class QueryIncoming implements Incoming {
  readonly method = 'GET'
  readonly base: string
  wasRawRead = false
  #headers?: Headers

  constructor(private readonly source: Incoming, readonly url: string) {
    this.base = source.base
  }

  get raw(): unknown {
    this.wasRawRead = true
    return this.source.raw
  }

  header(name: string): string | undefined {
    return name === 'accept' ? 'application/json' : isOfOneRequest(name) ? undefined : this.source.header(name)
  }

  headers(): Headers {
    if (this.#headers) return this.#headers
    const headers = inheritedHeaders(this.source.headers())
    headers.set('accept', 'application/json')
    return (this.#headers = headers)
  }

  ip(): string | undefined {
    return this.source.ip()
  }

  async body(): ReturnType<Incoming['body']> {
    return { bytes: new Uint8Array() }
  }
}
