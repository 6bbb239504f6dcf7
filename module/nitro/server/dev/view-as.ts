/** Lets the developer act as any caller. Only the dev server's bundle has this file. */
import { createHash } from 'node:crypto'
import type { Auth } from '../../../api/context.js'
import { HydroError } from '../../../api/errors.js'
import type { DevServer, ViewAs } from '../../../runtime/app/app.js'
import type { Incoming } from '../../../transport/exchange.js'

const LOOPBACK = /^(?:localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d+)?$/i

export const digestOf = (token: string): string => createHash('sha256').update(token).digest('hex')

/** The bundle is a file that the dev server may serve, so it holds only the token's digest. */
export function createDevServer(tokenDigest: string): DevServer {
  const objectionTo = (incoming: Incoming): string | undefined => {
    if (digestOf(incoming.header('x-hydro-token') ?? '') !== tokenDigest) {
      return 'needs the token of this dev server. Open the link to the data browser that it printed.'
    }
    if (!LOOPBACK.test(incoming.header('host') ?? '')) return 'works only on localhost.'
    return isSameOrigin(incoming) ? undefined : 'can\'t be used from another site.'
  }
  return {
    isDeveloper: incoming => objectionTo(incoming) === undefined,
    viewAs(incoming) {
      const wanted = incoming.header('x-hydro-view-as')
      if (wanted === undefined) return undefined
      const objection = objectionTo(incoming)
      if (objection) throw new HydroError(403, 'Forbidden', `"View as" ${objection}`)
      return parse(wanted)
    },
  }
}

function isSameOrigin(incoming: Incoming): boolean {
  const [site = 'same-origin', origin] = [incoming.header('sec-fetch-site'), incoming.header('origin')]
  return site === 'same-origin' && (origin === undefined || URL.parse(origin)?.host === incoming.header('host'))
}

/** The header is percent-encoded JSON, since a header can't hold every character of an id. */
function parse(header: string): ViewAs {
  let sent: Partial<ViewAs>
  try {
    sent = Object(JSON.parse(decodeURIComponent(header)))
  } catch {
    throw malformed()
  }
  const { auth, ignoresRules } = sent
  if (auth != null && !isAuth(auth)) throw malformed()
  return { auth, ignoresRules: ignoresRules === true }
}

function isAuth({ userId, roles = [], permissions = [] }: Partial<Auth>): boolean {
  const areNames = (list: unknown) => Array.isArray(list) && list.every(name => typeof name === 'string')
  return (typeof userId === 'number' || (typeof userId === 'string' && userId !== '')) && areNames(roles) && areNames(permissions)
}

function malformed(): Error {
  const form = '{ auth: { userId, roles, permissions } or null, ignoresRules }'
  return new HydroError(400, 'Bad Request', `X-Hydro-View-As must be percent-encoded JSON of the form ${form}.`)
}
