/** `hydro.as()` and `ctx.api`: the typed client, with the request pipeline in the place of `fetch`. */
import { AsyncLocalStorage } from 'node:async_hooks'
import { errorFor, isHydroError } from '../../../api/errors.js'
import { fieldErrorsOf } from '../../../client/error.js'
import type { Outline, Route } from '../../../client/outline.js'
import { resources } from '../../../client/resource.js'
import type { Api } from '../../../client/types/registry.js'
import type { App, ClientCaller } from '../../app/app.js'
import type { LiveHub } from '../../live/hub.js'
import { serveLiveQueries } from '../live.js'
import { HttpRequestInfo } from '../request.js'
import { runRest, Starter } from '../rest.js'
import { CallIncoming } from './incoming.js'

/** A call that a function makes while it serves another. Only a function that calls itself gets this deep. */
const MAX_DEPTH = 32

interface Call {
  parent: Call | undefined
  isRunning: boolean
}

const currentCall = new AsyncLocalStorage<Call>()

export function createClient(currentApp: () => App, hub: LiveHub, caller: ClientCaller): Api {
  return resources({
    baseURL: '',
    takesLongUrls: true,
    isClosed: () => hub.isClosed,
    fetch: (url, init) => nested(url, () => send(currentApp(), hub, caller, url, init)),
    outline: path => outlineOf(currentApp(), path),
    written: caller.written,
  }) as Api
}

async function send(app: App, hub: LiveHub, caller: ClientCaller, url: string, init: RequestInit): Promise<Response> {
  init.signal?.throwIfAborted()
  const incoming = new CallIncoming(app.settings.prefix + url, init, caller.info)
  const dispatch = app.engine.dispatchCall(incoming.method, url)
  if (dispatch?.kind === 'live') {
    const authOf = caller.currentAuth ?? caller.auth
    return app.store.detached(() => serveLiveQueries(hub, incoming, async app => ({ auth: await authOf(app) })))
  }
  if (dispatch?.kind === 'allow') throw errorFor(dispatch.problem!)
  if (dispatch?.kind !== 'operation' && dispatch?.kind !== 'route') throw noRouteError(app, incoming.method, url)
  await app.open()
  const auth = await caller.auth(app)

  const { start } = new Starter(app, new HttpRequestInfo(incoming), { auth })
  const outgoing = await runRest(app, start, dispatch, incoming)
  return outgoing instanceof Response ? outgoing : new Response(outgoing.body as BodyInit | undefined, outgoing)
}

async function nested(url: string, send: () => Promise<Response>): Promise<Response> {
  // Work that a call has left behind, such as a timer, starts from the top again.
  let parent = currentCall.getStore()
  while (parent && !parent.isRunning) parent = parent.parent
  let depth = 0
  for (let outer = parent; outer; outer = outer.parent) depth++
  if (depth === MAX_DEPTH) {
    throw new Error(
      `Calls of ctx.api are nested ${MAX_DEPTH} deep, at ${pathOf(url)}. A rule, hook or middleware probably calls `
      + 'the operation that runs it. Use ctx.db there, which runs none of them.',
    )
  }
  const call: Call = { parent, isRunning: true }
  try {
    return await currentCall.run(call, send)
  } catch (error) {
    throw asClientError(error)
  } finally {
    call.isRunning = false
  }
}

/** The error stays the server's own, so that one which the app doesn't catch becomes the answer to its request. */
function asClientError(error: unknown): unknown {
  if (!isHydroError(error) || !Object.isExtensible(error)) return error
  error.fieldErrors ??= fieldErrorsOf(error.violations ?? [])
  // An error that was meant only for a client was made without a stack.
  if (!error.stack?.includes('\n    at ')) Error.captureStackTrace(error)
  return error
}

/** This is a mistake in the app. A 404 would reach the app's own client, and look like a missing record. */
function noRouteError(app: App, method: string, url: string): Error {
  const paths = app.resources.filter(({ actions }) => actions).map(({ model }) => model.path)
  const hint = paths.some(path => `${pathOf(url)}/`.startsWith(`/${path}/`))
    ? 'The resource has no such operation.'
    : `The resources are at: ${paths.join(', ')}.`
  return new Error(`There is nothing at ${method} ${pathOf(url)}. ${hint}`)
}

function pathOf(url: string): string {
  return url.split('?', 1)[0]!
}

function outlineOf(app: App, path: string): Outline {
  const model = app.resourceAt(path)?.model
  const custom: Record<string, Route> = model?.customOperations ?? {}
  const builtIn = { aggregate: false, upsert: false, restore: false, upload: false, removeFile: false } as const
  return { operations: { ...builtIn, ...custom }, cursors: model?.source.kind === 'store' }
}
