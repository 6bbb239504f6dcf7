import { limitExceededError, problemBody } from '../../engine/index.js'
import type { Link } from '../../transport/exchange.js'
import type { LiveHub, OpenStream } from './hub.js'
import { LiveQuery, type RepeatedGet } from './query.js'
import { type Result, resultOf } from './result.js'

/** A sealed cookie never shows that its owner has signed out, so the client must send its credentials again. */
const LIFETIME_MS = 5 * 60_000
/** Streams that began together, as after a deploy, end up to this much sooner, and so drift apart. */
const LIFETIME_SPREAD_MS = 15_000
/** Proxies close a connection that is silent for a minute or less. */
const HEARTBEAT_MS = 15_000
/** How long a client waits after the end of a stream, and after the answers to a poll. */
const RETRY_MS = { stream: 500, poll: 5000 }
/** The first answers of one stream that are made at a time. */
const FIRST_AT_ONCE = 4

const HEADERS = {
  'content-type': 'text/event-stream',
  'cache-control': 'private, no-store, no-transform',
  // nginx would hold the events back.
  'x-accel-buffering': 'no',
}

const encoder = new TextEncoder()

/** One response of server-sent events, for one or more queries. */
export class EventStream implements OpenStream {
  readonly #queries: LiveQuery[] = []
  /** The latest answer of each query that the client hasn't taken yet. An earlier one is never sent. */
  readonly #unsent = new Map<string | undefined, Result>()
  readonly #endsAt = Date.now() + LIFETIME_MS - Math.random() * LIFETIME_SPREAD_MS
  #heartbeatAt = Date.now() + HEARTBEAT_MS
  #controller?: ReadableStreamDefaultController<Uint8Array>
  /** Of all the queries' latest answers, which may all be unsent at once. */
  #length = 0
  #isWanted = false
  #hasEnded = false

  constructor(private readonly hub: LiveHub, private readonly link: Link | undefined) {}

  /** Sends each answer that differs from the one before. The one query of a GET has no key. */
  add(key: string | undefined, get: RepeatedGet): void {
    let length = 0
    let digest: string | undefined
    this.#queries.push(new LiveQuery(this.hub, get, (answer) => {
      const { answerBytes } = this.hub.currentApp().settings.limits
      const fits = this.#length === length || this.#length - length + answer.json.length <= answerBytes
      const result = fits ? answer : tooLarge(answerBytes, get.url)
      if (result.digest === digest) return
      this.#length += result.json.length - length
      length = result.json.length
      digest = result.digest
      this.#unsent.set(key, result)
      this.#flush()
    }))
  }

  /** Gives the response at once. The first answers follow. */
  async open(): Promise<Response> {
    await this.hub.add(this)
    const body = new ReadableStream<Uint8Array>({
      start: (controller) => {
        this.#controller = controller
        controller.enqueue(encoder.encode(retryLine(RETRY_MS.stream)))
        if (this.#hasEnded) controller.close()
      },
      pull: () => {
        this.#isWanted = true
        this.#flush()
      },
      cancel: () => this.#release(),
    }, { highWaterMark: 0 })
    void this.#answerAll()
    // Otherwise the connection would outlive the stream, and hold up a server that is closing.
    return new Response(body, { headers: this.link?.isHttp1 ? { ...HEADERS, connection: 'close' } : HEADERS })
  }

  /** Gives the first answers as a whole response, for a client that polls or a host that can't stream. */
  async poll(): Promise<Response> {
    await this.#answerAll()
    this.#release()
    return new Response(retryLine(RETRY_MS.poll) + this.#takeUnsent(), { headers: HEADERS })
  }

  tick(now: number): void {
    if (now >= this.#endsAt || this.link?.isClosing()) this.end()
    else if (now >= this.#heartbeatAt && this.#isWanted) this.#write(':\n\n')
  }

  end(): void {
    if (this.#hasEnded) return
    this.#release()
    if (this.#unsent.size > 0 && this.#controller) this.#write(this.#takeUnsent())
    this.#controller?.close()
  }

  async #answerAll(): Promise<void> {
    const waiting = this.#queries.values()
    await Promise.all(Array.from({ length: FIRST_AT_ONCE }, async () => {
      for (const query of waiting) await query.run()
    }))
  }

  #release(): void {
    this.#hasEnded = true
    for (const query of this.#queries) query.stop()
    this.hub.remove(this)
  }

  #flush(): void {
    if (this.#isWanted && this.#unsent.size > 0 && !this.#hasEnded) this.#write(this.#takeUnsent())
  }

  #write(text: string): void {
    this.#isWanted = false
    this.#heartbeatAt = Date.now() + HEARTBEAT_MS
    this.#controller!.enqueue(encoder.encode(text))
  }

  #takeUnsent(): string {
    let text = ''
    for (const [key, { json }] of this.#unsent) {
      text += `event: result\ndata: ${key === undefined ? json : `{"key":${JSON.stringify(key)},${json.slice(1)}`}\n\n`
    }
    this.#unsent.clear()
    return text
  }
}

function tooLarge(limit: number, url: string): Result {
  const { type, title, status, detail } =
    limitExceededError(`The answers of this stream would be larger than ${limit} bytes in all (limits.answerBytes).`)
  return resultOf({ status, headers: {}, body: problemBody({ type, title, status, detail }, url) })
}

function retryLine(ms: number): string {
  return `retry: ${ms}\n\n`
}
