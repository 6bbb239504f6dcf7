import { ConflictError, ForbiddenError, HydroError, ValidationError } from '../api/errors.js'
import type { TableMeta } from '../protocol/store.js'
import { pointer } from '../utils/pointer.js'

interface Constraint {
  kind: 'unique' | 'reference' | 'required' | 'check' | 'value' | 'trigger' | 'skipped' | 'forbidden' | 'readOnly'
  index?: string
  columns?: string[]
}

/** A write that the database refused. `explain` puts it in the resource's own terms. */
export class ConstraintError extends Error {
  constructor(readonly constraint: Constraint, cause: unknown) {
    super('The database refused a value', { cause })
  }
}

export function unavailable(detail: string, cause?: unknown): HydroError {
  return Object.assign(new HydroError(503, 'Service Unavailable', detail), { cause })
}

const BUSY = 'The database is busy. Try again shortly'

export function busy(cause?: unknown): HydroError {
  return unavailable(BUSY, cause)
}

export function isBusy(error: unknown): boolean {
  return error instanceof HydroError && error.detail === BUSY
}

export function tooSlow(cause?: unknown): HydroError {
  // A 503 is logged if it has a cause.
  cause ??= new Error('A statement was stopped. Add an index for it, or raise limits.queryMs.')
  return unavailable('The query took too long, and was stopped (limits.queryMs)', cause)
}

export function unstorable(field: string | undefined, message: string): ValidationError {
  const propertyPath = field === undefined ? '' : pointer(field)
  return new ValidationError([{ propertyPath, message, code: 'unstorable' }])
}

const refusedCommits = new WeakMap<object, ConstraintError>()

/** A table that hydro didn't make may put its checks off until the commit. */
export function refusedCommit(error: ConstraintError): HydroError {
  const refusal = new ConflictError('The changes break a rule of the database')
  refusedCommits.set(refusal, error)
  return refusal
}

/** The database's own refusal would look like one of the write or the query that the change log is used for. */
export function explainLogAccess(error: unknown): unknown {
  if (!(error instanceof ConstraintError) || error.constraint.kind !== 'forbidden') return error
  const message = 'Live queries need the table _hydro_changes. Grant the database role SELECT, INSERT and DELETE on it.'
  return new Error(message, { cause: error.cause })
}

const recordPositions = new WeakMap<object, number>()

/** Notes which of the records of one write an error is about. */
export function markRecord(error: unknown, position: number): unknown {
  recordPositions.set(error as object, position)
  return error
}

export function markedRecord(error: unknown): number | undefined {
  return recordPositions.get(error as object)
}

/** What it takes to name the fields of a constraint. */
export type ConstrainedTable =
  Pick<TableMeta, 'resource' | 'unique' | 'references'> & { columns: { name: string, field: string }[] }

/** `written` are the fields that the statement set; a delete has none. */
export function explain(thrown: unknown, table: ConstrainedTable, written?: string[]): unknown {
  // A write sees the commit fail only if it had the transaction to itself.
  const error = refusedCommits.get(thrown as object) ?? thrown
  if (!(error instanceof ConstraintError)) return error
  const { kind, index = '', columns = [] } = error.constraint
  const named = table.columns.filter(({ name }) => columns.some(column => column.toLowerCase() === name.toLowerCase()))
  const fields = table.unique[index] ?? named.map(({ field }) => field)
  const list = (names: string[], word: string): string => names.map(name => `"${name}"`).join(` ${word} `)

  const explained = (): HydroError => {
    if (kind === 'forbidden') return new ForbiddenError(`The database doesn't allow this on ${table.resource}`)
    if (kind === 'readOnly') {
      const error = new HydroError(405, 'Method Not Allowed', `${table.resource} is a view that can't be written this way`)
      return Object.assign(error, { allow: 'GET, HEAD, OPTIONS' })
    }
    if (kind === 'trigger') return new ConflictError(`A trigger of the database refused this change to the ${table.resource}`)
    if (kind === 'skipped') return new ConflictError(`The database didn't store the ${table.resource}`)
    if (kind === 'unique') {
      const value = fields.length ? list(fields, 'and') : 'value in a unique field'
      const violations = fields.map(field => ({ propertyPath: pointer(field), message: 'This is already taken', code: 'taken' }))
      return Object.assign(new ConflictError(`Another ${table.resource} has the same ${value}`), fields.length && { violations })
    }
    if (kind === 'value') {
      return unstorable(fields[0], 'A value is too long, too large or of the wrong form for its column')
    }
    if (!written) return new ConflictError(`Other records still refer to this ${table.resource}`)
    if (kind === 'required') return unstorable(fields[0], 'The database needs a value that the record lacks')
    if (kind === 'check') return new ConflictError(`The ${table.resource} breaks a rule of the database`)
    const suspects = (fields.length ? fields : table.references).filter(field => written.includes(field))
    return new ConflictError(suspects.length
      ? `${list(suspects, 'or')} of the ${table.resource} refers to a record that doesn't exist`
      : `The change would break a reference between this ${table.resource} and another record`)
  }
  return Object.assign(explained(), { cause: error.cause })
}
