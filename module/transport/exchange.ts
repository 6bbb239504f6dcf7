/** One HTTP request, whichever server received it. Everything that costs something is a method. */
export interface Incoming {
  method: string
  /** The path and query below `base`, still percent-encoded. */
  url: string
  /** Where the app is mounted (`app.baseURL`, an Express mount path), with no trailing slash. */
  base: string
  /** The server's own object: an h3 event, a `Request`, an `IncomingMessage` or a Koa context. */
  raw: unknown
  /** Nothing comes after hydro, so a URL that isn't hydro's is answered with a 404. */
  final?: boolean
  /** The name is in lower case. */
  header: (name: string) => string | undefined
  headers: () => Headers
  ip: () => string | undefined
  /** Rejects with a 413 as soon as more than `limit` bytes have come. */
  body: (limit: number) => Promise<Body>
  /** The host sends an answer only once it is complete. */
  buffersAnswer?: boolean
  link?: () => Link
  /**
   * Set where the server's middleware can be run for another URL of the same caller. Gives that GET as it reaches
   * hydro, or else the status with which it was answered.
   */
  admit?: (url: string) => Promise<Admitted | { status: number }>
}

/** The connection of a request whose answer stays open. */
export interface Link {
  isHttp1: boolean
  /** The server has stopped listening, and waits for its connections to end. */
  isClosing: () => boolean
}

export interface Admitted {
  incoming: Incoming
  /** Runs with the values that each `AsyncLocalStorage` has for that request. */
  inContext: <T>(work: () => T) => T
}

/** Whether a header describes one request's body or its conditions, and would be wrong for any other request. */
export function isOfOneRequest(header: string): boolean {
  return /^(?:content-|if-|(?:range|expect|transfer-encoding)$)/.test(header)
}

/** A body as it was sent. If a parser got there first, it is that parser's value as UTF-8 JSON. */
export interface Body {
  bytes: Uint8Array
  type?: string
  encoding?: string
  /** A parser got there first and kept no bytes, so these may differ from those that were sent. */
  isRewritten?: boolean
}

export interface Outgoing {
  status: number
  /** The names are in lower case. */
  headers: Record<string, string>
  body?: string | Uint8Array
}

/** Answers a request, and never rejects. Gives `undefined` at once for a URL that isn't hydro's. */
export type Serve = (incoming: Incoming) => Promise<Outgoing | Response> | undefined

/** A copy of a request's headers, for another request of the same caller. */
export function inheritedHeaders(headers: Headers): Headers {
  return new Headers([...headers].filter(([name]) => !isOfOneRequest(name)))
}
