/** Reads who sent a request from the object that a server made of it, without importing any of those servers. */
import type { IncomingMessage } from 'node:http'
import type { Incoming } from './exchange.js'
import { FetchIncoming } from './fetch.js'
import { NodeIncoming } from './node.js'

interface H3Event {
  node: { req: IncomingMessage }
  context: { clientAddress?: string }
}

interface KoaContext {
  req: IncomingMessage
  ip: string
}

export type ServerRequest = H3Event | Request | IncomingMessage | KoaContext

/** Undefined if the value is none of the `ServerRequest` types. */
export function incomingOf(raw: object): Incoming | undefined {
  if (raw instanceof Request) return new FetchIncoming(raw)
  const { node, context, req, ip } = raw as Partial<H3Event & KoaContext>
  const request = [node?.req, req, raw].find(isNodeRequest)
  if (!request) return undefined
  const incoming = new NodeIncoming(request, '', raw)
  const address = node ? context?.clientAddress : ip
  return address ? Object.assign(incoming, { ip: () => address }) : incoming
}

/** Nitro makes requests of its own for `$fetch`, and those are no instances of Node's class. */
function isNodeRequest(value: unknown): value is IncomingMessage {
  const { headers, method, socket } = Object(value) as Partial<IncomingMessage>
  return typeof headers === 'object' && typeof method === 'string' && socket !== undefined
}
