/** The connection that all of a client's live queries share. */
import { HydroError } from './error.js'
import { type LiveEvent, readEvents } from './events.js'
import { type OwnConnection, request } from './request.js'

/** The server's default limit. More queries take more streams. */
const QUERIES_PER_STREAM = 50
/** The server starts a stream at once, so silence for this long means that something in between holds it back. */
const FIRST_BYTE_MS = 5000
/** The server sends a heartbeat every 15 seconds. */
const SILENCE_MS = 40_000
/** After this much polling, a stream is tried again. */
const POLLING_MS = 120_000
const HIDDEN_POLL_MS = 30_000
const BACK_OFF_MS = { first: 500, longest: 30_000 }
/** A response that asks for a longer wait than this was a poll. */
const LONGEST_STREAM_RETRY_MS = 1000

export interface Watcher {
  /** Below the prefix, with its slash. */
  url: string
  /** Gets each answer that differs from the one before, refusals included. */
  result: (event: LiveEvent) => void
  /** The server has refused the whole stream. The client keeps trying. */
  refused: (error: HydroError) => void
}

export class LiveConnection {
  /** Each with the last thing that it was told. */
  readonly #watchers = new Map<Watcher, string | undefined>()
  #session?: AbortController
  #pollsUntil = 0
  #isStreaming = false

  constructor(private readonly connection: OwnConnection) {}

  add(watcher: Watcher): void {
    this.#watchers.set(watcher, undefined)
    this.#reconnect()
  }

  /** While others remain, its events are ignored until the next connection. */
  remove(watcher: Watcher): void {
    if (this.#watchers.delete(watcher) && this.#watchers.size === 0) this.#session?.abort()
  }

  /** After a write of this client's own, which shouldn't have to wait for the next poll. */
  catchUp(): void {
    if (!this.#isStreaming) this.#reconnect()
  }

  /** The server keeps nothing between connections, and a new one starts with the current answers. */
  #reconnect(): void {
    this.#session?.abort()
    if (this.#watchers.size === 0) return
    const { signal } = this.#session = new AbortController()
    globalThis.addEventListener?.('online', () => this.#reconnect(), { signal })
    if (hasFewConnections()) document.addEventListener('visibilitychange', () => this.#reconnect(), { signal })
    // Queries that start together connect together.
    void sleep(0, signal).then(() => {
      const urls = [...this.#urls()]
      while (urls.length > 0) void this.#follow(urls.splice(0, QUERIES_PER_STREAM), signal)
    })
  }

  async #follow(all: string[], signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted;) {
      const watched = this.#urls()
      const urls = all.filter(url => watched.has(url))
      if (urls.length === 0 || this.connection.isClosed?.()) return
      const wait = await this.#connect(urls, signal)
      failures = wait === undefined ? failures + 1 : 0
      const backOff = Math.min(BACK_OFF_MS.longest, BACK_OFF_MS.first * 2 ** (failures - 1))
      await sleep((wait ?? backOff) * (0.5 + Math.random() / 2), signal)
    }
  }

  #urls(): Set<string> {
    return new Set([...this.#watchers.keys()].map(({ url }) => url))
  }

  /** Reads one response to its end. Gives the time to wait before the next, or undefined if it failed. */
  async #connect(urls: string[], session: AbortSignal): Promise<number | undefined> {
    const isHidden = hasFewConnections() && document.hidden
    const once = isHidden || Date.now() < this.#pollsUntil
    const attempt = new AbortController()
    const abort = (): void => attempt.abort()
    const { signal } = attempt
    session.addEventListener('abort', abort, { signal })
    let retry: number | undefined
    let wait: number | undefined
    const startPolling = (): void => {
      if (!once) [this.#pollsUntil, wait] = [Date.now() + POLLING_MS, 0]
    }
    let timer = setTimeout(() => {
      startPolling()
      abort()
    }, once ? SILENCE_MS : FIRST_BYTE_MS)
    try {
      const body = { queries: { ...urls }, once: once || undefined }
      const response = await request(this.connection, 'POST', '_live', body, { signal, headers: { accept: 'text/event-stream' } })
      await readEvents(response, {
        alive() {
          clearTimeout(timer)
          timer = setTimeout(abort, SILENCE_MS)
        },
        retry: (ms) => {
          retry = ms
          this.#isStreaming = ms <= LONGEST_STREAM_RETRY_MS
        },
        result: (event) => {
          wait = isHidden ? HIDDEN_POLL_MS : retry
          this.#tell([urls[Number(event.key)]], JSON.stringify({ ...event, key: 0 }), watcher => watcher.result(event))
        },
      }, signal)
    } catch (error) {
      const isRefusal = error instanceof HydroError && error.status < 500 && !session.aborted
      if (isRefusal) this.#tell(urls, String(error.status), watcher => watcher.refused(error))
      // A server that has no room for another stream still answers a poll.
      if (error instanceof HydroError && error.detail?.includes('(liveStreams)')) startPolling()
    } finally {
      if (!session.aborted) this.#isStreaming = false
      clearTimeout(timer)
      abort()
    }
    return wait
  }

  #tell(urls: (string | undefined)[], news: string, tell: (watcher: Watcher) => void): void {
    for (const [watcher, known] of this.#watchers) {
      if (news === known || !urls.includes(watcher.url)) continue
      this.#watchers.set(watcher, news)
      try {
        tell(watcher)
      } catch (error) {
        // One listener's mistake must not end the others' stream.
        console.error(error)
      }
    }
  }
}

/** Over HTTP/1 a browser has six connections to a host for all its tabs, so a hidden tab gives its own up. */
function hasFewConnections(): boolean {
  if (typeof document === 'undefined') return false
  const [page] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[]
  return page?.nextHopProtocol.startsWith('http/1') === true
}

function sleep(ms: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer)
      signal.removeEventListener('abort', end)
      resolve()
    }
    const timer = setTimeout(end, signal.aborted ? 0 : ms)
    signal.addEventListener('abort', end)
  })
}
