import type { Page } from '../../../api/context.js'
import { nocobaseErrors } from '../../../engine/index.js'
import type { NocobaseOutcome } from '../../../protocol/nocobase.js'
import type { Incoming, Outgoing } from '../../../transport/exchange.js'
import type { RootOperation } from '../../context/root.js'
import { type Result, run } from '../../operations/run.js'
import { isMissingRecordError } from '../../read/find.js'
import { asListPage, withEntityTag } from '../answer.js'
import { failure } from '../failure.js'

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
  if (page) return wrapPage(operation, page)

  const json = JSON.stringify(value) as string | undefined
  const outgoing = wrap(operation, { kind: fromMiddleware ? 'answered' : 'done' }, json)
  return version === undefined || json === undefined
    ? outgoing
    : withEntityTag(outgoing, operation, version, json, incoming)
}

/** Answers any error with `{ errors }`. */
export function nocobaseFailure(error: unknown, incoming: Incoming, allow?: string | null): Outgoing {
  return failure(error, incoming, (problem) => {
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

function wrapPage(operation: RootOperation, { items, total, hasMore, nextCursor }: Page): Outgoing {
  const { page, itemsPerPage: pageSize } = operation.query.pagination
  const outcome: NocobaseOutcome = { kind: 'page', page, pageSize, length: items.length, total, hasMore, nextCursor }
  return wrap(operation, outcome, JSON.stringify(items))
}

function wrap({ resource, route }: RootOperation, outcome: NocobaseOutcome, json?: string): Outgoing {
  const body = resource.engine.nocobaseBody(route, outcome, json)
  return { status: 200, headers: { 'content-type': 'application/json' }, body }
}
