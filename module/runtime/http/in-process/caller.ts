import type { Auth } from '../../../api/context.js'
import { incomingOf } from '../../../transport/caller.js'
import type { ClientCaller } from '../../app/app.js'
import { noRequestInfo } from '../../operations/request.js'
import { identify } from '../identify.js'
import { HttpRequestInfo } from '../request.js'

/** Reads the argument of `hydro.as()`. A mistake throws, since it would otherwise pass for an anonymous caller. */
export function callerOf(given: unknown): ClientCaller {
  if (given === null) return { info: noRequestInfo(), auth: () => null }
  const incoming = typeof given === 'object' ? incomingOf(given) : undefined
  if (incoming) {
    const info = new HttpRequestInfo(incoming)
    let auth: Promise<Auth | null> | undefined
    // A failure isn't remembered, so that the next call asks the provider again.
    const forget = (error: unknown): never => {
      auth = undefined
      throw error
    }
    return { info, auth: app => (auth ??= identify(app, info).catch(forget)), currentAuth: app => identify(app, info) }
  }
  const userId = (given as Partial<Auth> | undefined)?.userId
  if (userId != null && userId !== '') return { info: noRequestInfo(), auth: () => given as Auth }
  const found = typeof given === 'object' ? 'an object with no "userId"' : typeof given
  throw new TypeError(
    'hydro.as() takes a request (such as an h3 event), an object with a "userId", or null for an anonymous caller. '
    + `It got ${found}.`,
  )
}
