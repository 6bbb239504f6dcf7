import type { Page } from '../../../api/context.js'
import { nocobaseErrors } from '../../../engine/index.js'
import type { NocobaseOutcome } from '../../../protocol/nocobase.js'
import type { Incoming, Outgoing } from '../../../transport/exchange.js'
import type { RootOperation } from '../../context/root.js'
import { type Result, run } from '../../operations/run.js'
import { isMissingRecordError } from '../../read/find.js'
import { asListPage, bodyOf, withEntityTag } from '../answer.js'
import { renderFailure } from '../failure.js'

/** Runs the operation, and answers with `{ data, meta }`. */
export async function runNocobase(operation: RootOperation, incoming: Incoming): Promise<Outgoing | Response> {
  let result: Result
  try {
    result = await run(operation)
  } catch (error) {
    if (!isEmptyResult(operation, error)) throw error
    if (operation.name !== 'list') return wrap(operation, { kind: 'missing' })
    result = { value: { items: [], total: 0, hasMore: false } }
  }
  const { value, version, fromMiddleware } = result
  if (value instanceof Response) return value
  const page = asListPage(operation, value)
  const json = bodyOf(operation, result, page?.items ?? value)?.toString()
  if (page) return wrap(operation, pageOutcome(operation, page), json)

  const outgoing = wrap(operation, { kind: fromMiddleware ? 'answered' : 'done' }, json)
  return version === undefined || json === undefined
    ? outgoing
    : withEntityTag(outgoing, operation, version, json, incoming)
}

/** Answers any error with `{ errors }`. */
export function nocobaseFailure(error: unknown, incoming: Incoming, allow?: string | null): Outgoing {
  return renderFailure(error, incoming, (problem) => {
    // The store sets the database's own error as the cause.
    const { status, body } = nocobaseErrors(problem, error instanceof Error && error.cause !== undefined)
    return { status, headers: { 'content-type': 'application/json', ...allow && { allow } }, body }
  })
}

/** In NocoBase it is no error to read, update or destroy a record that doesn't exist. */
function isEmptyResult(operation: RootOperation, error: unknown): boolean {
  const { name, parent, plan, endpoint: { via } } = operation
  const isMissing = isMissingRecordError(error, operation)
  if (name === 'list' || name === 'get') return isMissing || isMissingRecordError(error, parent)
  return isMissing && (name === 'delete' || (name === 'update' && !plan.movement && via?.many !== false))
}

function pageOutcome(operation: RootOperation, { items, total, hasMore, nextCursor }: Page): NocobaseOutcome {
  const { page, itemsPerPage: pageSize } = operation.query.pagination
  return { kind: 'page', page, pageSize, length: items.length, total, hasMore, nextCursor }
}

function wrap({ resource, route }: RootOperation, outcome: NocobaseOutcome, json?: string): Outgoing {
  const body = resource.engine.nocobaseBody(route, outcome, json)
  return { status: 200, headers: { 'content-type': 'application/json' }, body }
}
