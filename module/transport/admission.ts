/** Sends a GET through an h3 app's middleware, as far as hydro's own, on behalf of a request that the app has. */
import { AsyncLocalStorage } from 'node:async_hooks'
import { IncomingMessage, ServerResponse } from 'node:http'
import { createEvent, type H3Event } from 'h3'
import { type Admitted, type Incoming, isOfOneRequest } from './exchange.js'

export type HandleEvent = (event: H3Event) => unknown

const waiting = new WeakMap<H3Event, (admitted: Admitted) => void>()

/** Rejects with what a middleware throws. */
export async function admit(handle: HandleEvent, from: H3Event, url: string): Promise<Admitted | { status: number }> {
  const { req } = from.node
  // On the caller's own socket, so that middleware sees the same address.
  const request = Object.assign(new IncomingMessage(req.socket), {
    method: 'GET',
    url,
    complete: true,
    headers: {
      ...Object.fromEntries(Object.entries(req.headers).filter(([name]) => !isOfOneRequest(name))),
      accept: 'application/json',
    },
  })
  const event = createEvent(request, new ServerResponse(request))
  const platform = from.context._platform as object | undefined
  if (platform) Object.assign(event.context, platform, { _platform: platform })
  let admitted: Admitted | undefined
  waiting.set(event, found => admitted = found)
  await handle(event)
  return admitted ?? { status: event.node.res.statusCode }
}

export function isAdmission(event: H3Event): boolean {
  return waiting.has(event)
}

/** The event has come through all the middleware before hydro's. */
export function accept(event: H3Event, incoming: Incoming): void {
  waiting.get(event)!({ incoming, inContext: AsyncLocalStorage.snapshot() })
}
