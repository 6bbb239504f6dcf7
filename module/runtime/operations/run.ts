import { NotFoundError } from '../../api/errors.js'
import { runOnion } from '../../api/middleware.js'
import type { Handler } from '../../api/middleware.js'
import { conceal } from '../read/conceal.js'
import { load } from '../read/locate.js'
import { get, list } from '../read/operations.js'
import { isPlainObject } from '../records.js'
import { changeLinks, create, remove, update } from '../write/operations.js'
import { admit, approve } from './access.js'
import type { Addressed } from './addressed.js'
import { custom } from './custom.js'
import { checkKeyFilter, checkReach } from './doors.js'
import { runHooks } from './hooks.js'
import { watchQuery } from './query.js'

const OPERATIONS = new Map<string, (call: Addressed) => Promise<unknown>>([
  ['list', list],
  ['get', get],
  ['create', create],
  ['update', update],
  ['delete', remove],
])

/** Takes an operation from its middleware to its shaped result. Every way into hydro ends up here. */
export function run(call: Addressed): Promise<unknown> {
  const [app, own] = call.course.middlewares
  const parents = call.parent?.course.middlewares[1]
  if (app.length + own.length === 0 && !parents?.length) return operate(call)
  return runWithin(call, [...app, ...parents?.length ? [parentLayer(call.parent!, parents)] : [], ...own])
}

async function runWithin(call: Addressed, middlewares: Handler[]): Promise<unknown> {
  call.visit.watched = true
  await call.receive()
  const { id } = call.params
  const settleQuery = call.operation === 'list' ? watchQuery(call) : undefined
  await runOnion(middlewares, call, async () => {
    if (call.params.id !== id) {
      throw new Error(
        'A middleware set ctx.params.id. Use ctx.action.mergeParams({ filterByTk }, { filterByTk: \'overwrite\' }).',
      )
    }
    settleQuery?.()
    if (call.input !== undefined) {
      throw new Error('A middleware set ctx.input, which validation replaces. Use ctx.action.mergeParams({ values }).')
    }
    // Middleware may have loaded these for another caller than the one that it then signed in.
    call.visit.scopes = undefined
    call.entity = call.result = undefined
    if (call.parent) call.parent.entity = undefined
    try {
      call.result = await operate(call)
    } catch (error) {
      call.result = undefined
      throw error
    }
  })
  if (!call.done && call.result === undefined) throw new NotFoundError()
  // A page's own keys aren't fields, whatever the resource hides.
  const page =
    call.operation === 'list' && isPlainObject(call.result) && Array.isArray(call.result.items) && call.result
  return page ? { ...page, items: await conceal(call, page.items) } : conceal(call, call.result)
}

/** A related route names its parent too, so the parent's middleware guards it, with a context of its own. */
function parentLayer(parent: Addressed, middlewares: Handler[]): Handler {
  return async (ctx, next) => {
    await runOnion(middlewares, parent, next)
    if (parent.result instanceof Response) ctx.result = parent.result
  }
}

async function operate(call: Addressed): Promise<unknown> {
  const { parent, plan } = call
  const builtIn = OPERATIONS.get(call.operation)
  const linksOnly = !builtIn && !call.course.action

  if (call.hasAction) await call.receive()
  const filterIsMixed = call.settle()
  if (parent) {
    parent.settle()
    admit(parent)
  }
  // Links belong to the parent and to the records that hold their keys, and those have the rules.
  if (!linksOnly) admit(call)
  if (plan.requiredAccess) await checkReach(call, plan.requiredAccess, filterIsMixed)
  // A cursor holds the values that it sorts by, so the caller must be one who may read the server's sort too.
  if (plan.cursor !== undefined && call.replannedReach) await checkReach(call, call.replannedReach, false)
  if (plan.nocobase) await checkKeyFilter(call)
  if (parent) await checkParent(parent)

  const result = await (builtIn ?? (linksOnly ? changeLinks : custom))(call)
  call.done = true
  return result
}

/** The rule of a parent that is updated is checked with the rest of that write. */
async function checkParent(parent: Addressed): Promise<void> {
  await load(parent)
  if (parent.operation !== 'get') return
  await approve(parent)
  await runHooks(parent, 'beforeRead')
}
