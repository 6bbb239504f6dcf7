/** Where an HTTP request enters the runtime. */
import { errorFor, NotFoundError } from '../../api/errors.js'
import { checkOrigin } from '../../engine/index.js'
import type { Dispatch } from '../../protocol/dispatch.js'
import type { Incoming, Outgoing, Serve } from '../../transport/exchange.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { App } from '../app/app.js'
import type { LiveHub } from '../live/hub.js'
import type { Caller } from '../operations/request.js'
import { serveAdmin } from './admin.js'
import { addChallenge, markPrivate } from './caching.js'
import { documentation } from './documentation.js'
import { failure } from './failure.js'
import { identify } from './identify.js'
import { asksForStream, serveLiveQueries, serveLiveQuery } from './live.js'
import { longQueryTarget, unwrapLongQuery } from './long-query.js'
import { nocobaseFailure, runNocobase } from './nocobase/answer.js'
import { NocobaseInputReader } from './nocobase/input.js'
import { HttpRequestInfo } from './request.js'
import { runRest, Starter } from './rest.js'

type OperationDispatch = Extract<Dispatch, { kind: 'operation' | 'route' | 'nocobase' }>

export function createServe(currentApp: () => App, hub: LiveHub): Serve {
  return function serve(incoming): ReturnType<Serve> {
    let app: App | undefined
    try {
      app = currentApp()
      const unwrapping = unwrapLongQuery(app, incoming)
      if (unwrapping) return unwrapping.then(inner => serve(inner)!, error => failure(error, incoming, app))
      if (app.settings.hasLiveQueries && asksForStream(app, incoming)) return serveLive(hub, incoming)
      const dispatch = app.engine.dispatch(incoming.method, incoming.url)
      if (dispatch?.kind === 'live') return serveLive(hub, incoming)
      if (dispatch) return respond(app, dispatch, incoming)
      if (!incoming.final) return undefined
      const error = new NotFoundError('There is nothing at this URL.')
      const { rest } = app.settings.dialects
      return Promise.resolve(rest ? failure(error, incoming, app) : nocobaseFailure(error, incoming))
    } catch (error) {
      return Promise.resolve(failure(error, incoming, app))
    }
  }
}

/** Whether hydro answers this URL, if only with an error. */
export function owns(app: App, method: string, url: string): boolean {
  return app.engine.owns(method, url) || longQueryTarget(app, method, url) !== undefined
}

function respond(app: App, dispatch: Exclude<Dispatch, { kind: 'live' }>, incoming: Incoming): Promise<Outgoing | Response> {
  switch (dispatch.kind) {
    case 'operation':
    case 'route':
    case 'nocobase':
      // A hook may send a request to its own server. That request must not join the hook's transaction.
      return app.store.detached(() => serveOperation(app, dispatch, incoming))
    case 'admin':
      return app.store.detached(() => serveAdmin(app, dispatch.file, incoming))
        .catch((error: unknown) => failure(error, incoming, app))
    case 'nocobaseError':
      return Promise.resolve(nocobaseFailure(errorFor(dispatch.problem), incoming, dispatch.allow))
    case 'allow': {
      const { allow, problem } = dispatch
      const { headers, ...rest } = problem ? failure(errorFor(problem), incoming, app) : { status: 204, headers: {} }
      return Promise.resolve({ ...rest, headers: { ...headers, allow } })
    }
    default:
      return documentation(app, dispatch.kind, incoming).catch((error: unknown) => failure(error, incoming, app))
  }
}

async function serveOperation(app: App, dispatch: OperationDispatch, incoming: Incoming): Promise<Outgoing | Response> {
  const isNocobase = dispatch.kind === 'nocobase'
  const info = new HttpRequestInfo(incoming)
  let starter: Starter | undefined
  let outgoing: Outgoing | Response
  try {
    // CSRF: only POST needs this check, because browsers preflight the other write methods.
    if (incoming.method === 'POST') checkCsrf(incoming)
    if (!app.isOpen) await app.open()
    const caller = callerOf(app, incoming, info)
    const { start } = starter = new Starter(app, info, caller instanceof Promise ? await caller : caller, incoming.base)
    // Identifying the caller matters to the answer only if something then asks who it is.
    info.wasInspected = false
    if (isNocobase) {
      const reader = new NocobaseInputReader(app, incoming, dispatch)
      await reader.refuseFilterInBody()
      outgoing = await runNocobase(start(dispatch.plan, reader), incoming)
    } else {
      outgoing = await runRest(app, start, dispatch, incoming)
    }
  } catch (error) {
    outgoing = isNocobase ? nocobaseFailure(error, incoming) : failure(error, incoming, app)
  }
  if (outgoing.status === 401) outgoing = addChallenge(outgoing, app)
  return starter?.dependsOnCaller ?? info.wasInspected ? markPrivate(outgoing, incoming) : outgoing
}

async function serveLive(hub: LiveHub, incoming: Incoming): Promise<Outgoing | Response> {
  const app = hub.currentApp()
  try {
    if (incoming.method === 'POST') checkCsrf(incoming)
    const serve = incoming.method === 'POST' ? serveLiveQueries : serveLiveQuery
    return await app.store.detached(() => serve(hub, incoming, callerOf))
  } catch (error) {
    return failure(error, incoming, app)
  }
}

/** Who sent the request, for an ordinary one and for each answer to a live query. */
function callerOf(app: App, incoming: Incoming, info: HttpRequestInfo): MaybePromise<Caller> {
  const { auth, ignoresRules } = app.host.devServer?.viewAs(incoming) ?? {}
  if (auth !== undefined || app.settings.identity.kind === 'none') return { auth, ignoresRules }
  return identify(app, info).then(auth => ({ auth, ignoresRules }))
}

function checkCsrf(incoming: Incoming): void {
  const [secFetchSite, origin] = [incoming.header('sec-fetch-site'), incoming.header('origin')]
  if (secFetchSite === undefined && origin === undefined) return
  checkOrigin({
    secFetchSite,
    origin,
    host: incoming.header('host'),
    forwardedHost: incoming.header('x-forwarded-host'),
    contentType: incoming.header('content-type'),
    bearer: /^bearer /i.test(incoming.header('authorization') ?? ''),
  })
}
