import { errorFor, NotFoundError } from '../../api/errors.js'
import { open } from '../../engine/answer.js'
import { native } from '../../engine/native.js'
import type { OriginHeaders } from '../../protocol/access.js'
import type { Dispatch } from '../../protocol/dispatch.js'
import type { Incoming, Outgoing, Serve } from '../../transport/exchange.js'
import { actionAnswer, actionFailure } from '../dialect/answer.js'
import { ActionSender } from '../dialect/sender.js'
import { documentation } from '../documentation.js'
import { Addressed } from '../pipeline/addressed.js'
import { run } from '../pipeline/run.js'
import { Visit } from '../pipeline/visit.js'
import type { App } from '../setup/app.js'
import { answer } from './answer.js'
import { failure } from './failure.js'
import { identify } from './identify.js'
import { HttpRequest, HttpSender } from './request.js'

export function server(currentApp: () => App): Serve {
  return (incoming) => {
    try {
      const app = currentApp()
      const decision = app.engine.plan(incoming.method, incoming.url)
      if (decision === null && !incoming.final) return undefined
      if (decision === null) {
        const fail = app.settings.dialects.rest ? failure : actionFailure
        return Promise.resolve(fail(new NotFoundError('There is nothing at this URL.'), incoming))
      }
      // A hook can send a request to its own server, and that is another request.
      return app.store.detached(() => respond(app, decision, incoming))
    } catch (error) {
      return Promise.resolve(failure(error, incoming))
    }
  }
}

async function respond(app: App, text: string, incoming: Incoming): Promise<Outgoing | Response> {
  let fail: (error: unknown, incoming: Incoming) => Outgoing = failure
  try {
    const decision = open<Dispatch>(text)
    if (decision.kind === 'allow') return allowed(decision, incoming)
    if (decision.kind === 'nocobaseError') return actionFailure(errorFor(decision.problem), incoming, decision.allow)
    if (decision.kind === 'nocobase') fail = actionFailure
    else if (decision.kind !== 'operation' && decision.kind !== 'route') {
      return await documentation(app.engine, decision.kind, incoming)
    }

    if (incoming.method === 'POST') checkOrigin(incoming)
    if (!app.isOpen) await app.open()
    const visit = new Visit(app, new HttpRequest(incoming))
    if (app.settings.identity.kind !== 'none') visit.auth = await identify(app, visit.request)
    if (decision.kind === 'nocobase') {
      const sender = new ActionSender(app, incoming, decision)
      return await actionAnswer(new Addressed(visit, decision.plan, sender), incoming)
    }
    const call = new Addressed(visit, decision, new HttpSender(app, incoming))
    return answer(call, await run(call), incoming)
  } catch (error) {
    return fail(error, incoming)
  }
}

function allowed({ allow, problem }: Extract<Dispatch, { kind: 'allow' }>, incoming: Incoming): Outgoing {
  const { headers, ...rest } = problem ? failure(errorFor(problem), incoming) : { status: 204, headers: {} }
  return { ...rest, headers: { ...headers, allow } }
}

/** Browsers ask first before any other method that writes. */
function checkOrigin(incoming: Incoming): void {
  const [secFetchSite, origin] = [incoming.header('sec-fetch-site'), incoming.header('origin')]
  if (secFetchSite === undefined && origin === undefined) return
  open(
    native().checkOrigin(
      JSON.stringify({
        secFetchSite,
        origin,
        host: incoming.header('host'),
        forwardedHost: incoming.header('x-forwarded-host'),
        contentType: incoming.header('content-type'),
        bearer: /^bearer /i.test(incoming.header('authorization') ?? ''),
      } satisfies OriginHeaders),
    ),
  )
}
