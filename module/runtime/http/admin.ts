/** Serves the data browser: its page, its script and style, and the description of the model. */
import { accessDeniedError, checkRoles } from '../../engine/index.js'
import type { AdminFile } from '../../protocol/dispatch.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import type { App } from '../app/app.js'
import { createContext } from '../context/ctx.js'
import { RequestState } from '../operations/request.js'
import { SCRIPT_TYPE, sendAsset, shippedAsset } from './assets.js'
import { addChallenge } from './caching.js'
import { failure } from './failure.js'
import { identify } from './identify.js'
import { HttpRequestInfo } from './request.js'

const PRIVATE = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' }

export async function serveAdmin(app: App, file: AdminFile, incoming: Incoming): Promise<Outgoing | Response> {
  // These are the same for every app, and so need no rule.
  if (file === 'script') return sendAsset(await shippedAsset('admin.js'), incoming, SCRIPT_TYPE, 'no-cache')
  if (file === 'style') return sendAsset(await shippedAsset('admin.css'), incoming, 'text/css; charset=utf-8', 'no-cache')

  const refusal = await checkAccess(app, incoming)
    .then(() => undefined, (error: unknown) => failure(error, incoming, app))
  // A caller who is refused gets the empty page too, which then says why and can send a token.
  const { status, headers, body } = file === 'page' ? page(app, incoming, refusal?.status) : refusal ?? model(app, incoming)
  const outgoing = { status, headers: { ...headers, ...PRIVATE }, body }
  return status === 401 ? addChallenge(outgoing, app) : outgoing
}

function page(app: App, incoming: Incoming, status = 200): Outgoing {
  const { html, contentSecurityPolicy } = app.engine.adminPage(incoming.url)
  const headers = { 'content-type': 'text/html; charset=utf-8', 'content-security-policy': contentSecurityPolicy }
  return { status, headers, body: html }
}

function model({ engine, host: { devServer } }: App, incoming: Incoming): Outgoing {
  const headers: Outgoing['headers'] = { 'content-type': 'application/json' }
  if (devServer) headers['x-hydro-view-as'] = devServer.isDeveloper(incoming) ? 'allowed' : 'locked'
  return { status: 200, headers, body: JSON.stringify(engine.adminModel()) }
}

/** Throws unless the caller passes `admin.access`. The developer needn't. */
async function checkAccess(app: App, incoming: Incoming): Promise<void> {
  const rule = app.settings.admin!.access
  if (!rule || app.host.devServer?.isDeveloper(incoming)) return
  await app.open()
  const info = new HttpRequestInfo(incoming)
  const request = new RequestState(app, info, { auth: await identify(app, info) })
  checkRoles(rule, request.auth)
  if (rule.kind !== 'require' || rule.function === null) return
  if (await app.functions[rule.function]!(contextOf(request)) !== true) throw accessDeniedError(request.signedIn)
}

/** The `ctx` of a rule that is about no resource. */
function contextOf(request: RequestState) {
  const name = 'admin'
  const mergeParams = () => {
    throw new Error('The data browser\'s rule has no parameters to merge.')
  }
  const action = { resourceName: '', actionName: name, resourceOf: undefined, params: {}, mergeParams }
  return createContext(
    { name, resource: { name: '' }, request, action, loadEntity: async () => null },
    { params: {} as { id: string }, query: undefined, input: undefined, entity: undefined, result: undefined },
  )
}
