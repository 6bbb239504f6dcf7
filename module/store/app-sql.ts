/** `db.sql`. */
import { ConflictError, ForbiddenError } from '../api/errors.js'
import type { AppRow, AppStatement } from './driver.js'
import { ConstraintError } from './faults.js'
import type { Transactions } from './transactions.js'

const ENDS_TRANSACTION = /^\s*(?:begin|start\s+transaction|commit|end|rollback(?!\s+to\b)|abort)\b/i

export async function runAppSql(
  transactions: Transactions,
  parts: readonly string[],
  values: unknown[],
): Promise<AppRow[]> {
  if (ENDS_TRANSACTION.test(parts[0]!)) throw new Error('db.sql can\'t begin or end a transaction. Use db.transaction().')
  const statement = { parts, values: values.map(bound) }
  try {
    return await transactions.write(session => session.query(statement))
  } catch (error) {
    if (!(error instanceof ConstraintError)) throw error
    const refusal = error.constraint.kind === 'forbidden'
      ? new ForbiddenError('The database doesn\'t allow this statement')
      : new ConflictError('The statement breaks a rule of the database')
    throw Object.assign(refusal, { cause: error.cause })
  }
}

/** A value in the form in which the store keeps a field of its type. */
function bound(value: unknown, at: number): AppStatement['values'][number] {
  if (value === null || typeof value === 'string' || typeof value === 'bigint' || value instanceof Uint8Array) return value
  if (typeof value === 'boolean' || Number.isFinite(value)) return Number(value)
  if (value instanceof Date) return value.toISOString()
  if (typeof value === 'object' && !(value instanceof Promise)) return JSON.stringify(value)
  throw new Error(`Value ${at + 1} of db.sql is ${typeof value === 'function' ? 'a function' : String(value)}, which can't be bound.`)
}
