import type { Page } from '../../api/context.js'
import { open } from '../../engine/answer.js'
import { native } from '../../engine/native.js'
import type { NocobaseErrors, NocobaseOutcome } from '../../protocol/nocobase.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import { pageIn, tag } from '../http/answer.js'
import { failure } from '../http/failure.js'
import type { Addressed } from '../pipeline/addressed.js'
import { run } from '../pipeline/run.js'

/** Runs the operation, and answers with `{ data, meta }`. */
export async function actionAnswer(call: Addressed, incoming: Incoming): Promise<Outgoing | Response> {
  let result: unknown
  try {
    result = await run(call)
  } catch (error) {
    if (!isEmptyResult(call, error)) throw error
    if (call.operation !== 'list') return wrap(call, { kind: 'missing' })
    result = { items: [], total: 0, hasMore: false }
  }
  if (result instanceof Response) return result
  const listed = pageIn(call, result)
  if (listed) return page(call, listed)

  const text = JSON.stringify(result) as string | undefined
  const outgoing = wrap(call, { kind: call.done ? 'done' : 'answered' }, text)
  const isFresh = call.version !== undefined && text !== undefined && tag(call, text, outgoing.headers, incoming)
  return isFresh && incoming.method !== 'POST' ? { status: 304, headers: { etag: outgoing.headers.etag! } } : outgoing
}

/** Answers any error with `{ errors }`. */
export function actionFailure(error: unknown, incoming: Incoming, allow?: string | null): Outgoing {
  return failure(error, incoming, (problem) => {
    // The store gives the database's own error as the cause.
    const breach = error instanceof Error && error.cause !== undefined
    const { status, body } = JSON.parse(native().renderErrors(JSON.stringify(problem), breach)) as NocobaseErrors
    return { status, headers: { 'content-type': 'application/json', ...allow && { allow } }, body }
  })
}

/** To read, update or destroy a record that isn't there is no error in this dialect. */
function isEmptyResult({ operation, absence, parent, via, plan }: Addressed, error: unknown): boolean {
  if (error === undefined) return false
  if (operation === 'list' || operation === 'get') return error === absence || error === parent?.absence
  return (
    error === absence && (operation === 'delete' || (operation === 'update' && !plan.movement && via?.many !== false))
  )
}

function page(call: Addressed, { items, total, hasMore, nextCursor }: Page): Outgoing {
  const { page, itemsPerPage: pageSize } = call.query.pagination
  const outcome: NocobaseOutcome = { kind: 'page', page, pageSize, length: items.length, total, hasMore, nextCursor }
  return wrap(call, outcome, JSON.stringify(items))
}

function wrap(call: Addressed, outcome: NocobaseOutcome, result?: string): Outgoing {
  const body = call.visit.app.engine.wrapAnswer(JSON.stringify(call.route), JSON.stringify(outcome), result)
  if (body.startsWith('{"problem"')) open(body)
  return { status: 200, headers: { 'content-type': 'application/json' }, body }
}
