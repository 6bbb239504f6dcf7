/** The headers that caches and proxies go by. */
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import type { App } from '../app/app.js'

/**
 * A shared cache may keep an answer that has no `Cache-Control`, and give it to the next caller. It recognises only
 * `Authorization` as a sign-in, and not a cookie or an API key.
 */
export function markPrivate(answer: Outgoing | Response, { method }: Incoming): Outgoing | Response {
  return method === 'GET' || method === 'HEAD' ? withDefault(answer, 'cache-control', 'private') : answer
}

/** HTTP requires this header with a 401. Neither scheme makes a browser show its own sign-in dialog. */
export function addChallenge(answer: Outgoing | Response, { settings }: App): Outgoing | Response {
  return withDefault(answer, 'www-authenticate', settings.identity.kind === 'session' ? 'Cookie' : 'Bearer')
}

function withDefault(answer: Outgoing | Response, name: string, value: string): Outgoing | Response {
  if (!(answer instanceof Response)) {
    answer.headers[name] ??= value
    return answer
  }
  if (answer.headers.has(name)) return answer
  // A copy, because the headers of a redirect or of a fetched response can't be changed.
  const copy = new Response(answer.body, answer)
  copy.headers.set(name, value)
  return copy
}
