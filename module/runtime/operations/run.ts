/** Takes a root operation from its middleware to its result. Every URL and `execute()` come through here. */
import { HydroError, isHydroError, NotFoundError } from '../../api/errors.js'
import { type Handler, runOnion } from '../../api/middleware.js'
import { changesLinks } from '../app/resource.js'
import { watchBody } from '../context/ctx.js'
import { trackQueryEdits } from '../context/query-edits.js'
import type { AuthorizedOperation, RootOperation } from '../context/root.js'
import { redactAnswer } from '../read/redact.js'
import { authorizeRequest } from './authorize.js'
import { changeMany } from './bulk.js'
import { fallBack } from './committed.js'
import { create } from './create.js'
import { custom } from './custom.js'
import { remove } from './delete.js'
import { removeFile, upload } from './files.js'
import { get } from './get.js'
import { changeLinks } from './links.js'
import { list } from './list.js'
import { move } from './move.js'
import type { Outcome } from './outcome.js'
import { finalizeParams } from './params.js'
import { restore } from './restore.js'
import { update } from './update.js'

export interface Result extends Outcome {
  /** True if a middleware gave the answer, and the operation itself never ran or failed. */
  fromMiddleware?: boolean
}

export async function run(operation: RootOperation): Promise<Result> {
  const { endpoint: { hasMiddleware, custom }, request, plan } = operation
  if (plan.warning) request.app.warn(plan.warning)
  let result: Result | undefined
  try {
    result = await (hasMiddleware ? runWithMiddleware(operation) : runOperation(operation))
    if (!request.app.hasRestrictedFields) return result
    // Nothing may come between this step and the caller.
    return { ...result, value: await redactAnswer(operation, result.value, hasMiddleware || custom !== undefined) }
  } catch (error) {
    return fallBack(operation, result, custom && request.hasCommittedWrite ? withoutRetry(error) : error)
  }
}

/** A 503 tells the client to send the request again, which would repeat the part that is stored. */
function withoutRetry(error: unknown): unknown {
  if (!isUnavailable(error)) return error
  const detail =
    'The database failed after part of this operation was stored. Check its effect before you send it again'
  return Object.assign(new HydroError(500, 'Internal Server Error', detail), { cause: error })
}

function isUnavailable(error: unknown): boolean {
  return isHydroError(error) && error.status === 503
}

async function runOperation(operation: RootOperation): Promise<Outcome> {
  if (operation.mayHaveMergedParams) await operation.bufferBody()
  const params = finalizeParams(operation)
  const authorizing = authorizeRequest(operation, params)
  // Most requests are authorised without waiting for anything, and an `await` would cost them a turn.
  const authorized = authorizing instanceof Promise ? await authorizing : authorizing
  return await handlerFor(authorized)(authorized)
}

function handlerFor({ name, plan, endpoint }: RootOperation): (operation: AuthorizedOperation) => Promise<Outcome> {
  switch (name) {
    case 'list':
      return list
    case 'get':
      return get
    case 'create':
      return create
    case 'update':
      if (plan.file) return plan.variant === 'upload' ? upload : removeFile
      return plan.bulk ? changeMany : plan.movement ? move : update
    case 'delete':
      return plan.bulk ? changeMany : remove
    default:
      if (endpoint.action) return custom
      if (endpoint.resource.restores(name)) return restore
      if (endpoint.via && changesLinks(endpoint.via, name)) return changeLinks
      throw new Error(`The operation "${name}" has no handler.`)
  }
}

async function runWithMiddleware(operation: RootOperation): Promise<Result> {
  await operation.bufferBody()
  const applyQueryEdits = operation.name === 'list' ? trackQueryEdits(operation) : undefined
  let outcome: Outcome | undefined
  let hasSetBody = watchBody(operation.ctx)
  const runInside = async (): Promise<void> => {
    checkNoIgnoredEdits(operation)
    applyQueryEdits?.()
    discardLoaded(operation)
    try {
      outcome = await runOperation(operation)
      operation.result = outcome.value
    } catch (error) {
      operation.result = undefined
      throw error
    } finally {
      hasSetBody = watchBody(operation.ctx)
    }
  }
  try {
    await runOnion(middlewareOf(operation), operation.ctx, runInside)
  } catch (error) {
    // Any other error that a middleware throws after a write is the answer that the app has chosen.
    return fallBack(operation, isUnavailable(error) ? outcome : undefined, error)
  }
  if (hasSetBody()) {
    const mistake = 'A middleware set ctx.body, which hydro never sends. Assign the answer to ctx.result.'
    // A write is stored by now, so its answer must be a success.
    if (outcome && operation.request.info.method !== 'GET') operation.request.app.warn(mistake)
    else if (outcome || operation.result === undefined) throw new Error(mistake)
  }
  if (!outcome && operation.result === undefined) throw new NotFoundError()
  return { ...outcome, value: operation.result, fromMiddleware: !outcome }
}

/** The URL of a related route names the parent too, so the parent's middleware also runs, with the parent's `ctx`. */
function middlewareOf({ endpoint, parent }: RootOperation): Handler[] {
  if (!parent?.endpoint.ownMiddleware.length) return [...endpoint.globalMiddleware, ...endpoint.ownMiddleware]
  const runParentMiddleware: Handler = async (ctx, next) => {
    await runOnion(parent.endpoint.ownMiddleware, parent.ctx, next)
    if (parent.result instanceof Response) ctx.result = parent.result
  }
  return [...endpoint.globalMiddleware, runParentMiddleware, ...endpoint.ownMiddleware]
}

/** These assignments would have no effect, which for a guard would be dangerous. */
function checkNoIgnoredEdits(operation: RootOperation): void {
  if (operation.hasEditedId) {
    throw new Error(
      'A middleware set ctx.params.id. Use ctx.action.mergeParams({ filterByTk }, { filterByTk: \'overwrite\' }).',
    )
  }
  if (operation.input !== undefined) {
    throw new Error('A middleware set ctx.input, which validation replaces. Use ctx.action.mergeParams({ values }).')
  }
}

/** A middleware may have loaded records, and then changed `ctx.auth`. They must be loaded again for the new caller. */
function discardLoaded(operation: RootOperation): void {
  operation.request.scopes.clear()
  if (operation.request.app.hasRollups) operation.request.rollups.clear()
  operation.entity = operation.result = undefined
  if (operation.parent) operation.parent.entity = undefined
}
