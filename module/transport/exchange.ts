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
