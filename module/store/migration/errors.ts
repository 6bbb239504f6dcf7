/** What the developer reads when a migration can't be made. */
import { HydroError } from '../../api/errors.js'
import type { Migration } from '../../protocol/migration.js'
import { ConstraintError } from '../faults.js'

/** A part of a migration that failed. The message says which and why, but not what became of the rest. */
export class StepError extends Error {}

export function refusal({ obstacles, sql, isPlainSql }: Migration): Error {
  let message = `The database doesn't fit the resources, so nothing was changed.\n\n${listed(obstacles)}`
  if (sql) message += '\n\nIf the tables are hydro\'s to change, see `hydro migrate --plan`, and run `hydro migrate`'
  if (sql) message += isPlainSql ? `, or this SQL:\n\n${sql.trimEnd().replace(/^/gm, '    ')}` : '.'
  return new Error(message)
}

export function listed(lines: string[]): string {
  return lines.map(line => `- ${line}`).join('\n\n')
}

/** A database that is busy or out of reach stays a 503. */
export function statementError(sql: string, error: unknown): unknown {
  if (error instanceof HydroError) return error
  const isAboutRows = error instanceof ConstraintError && !['forbidden', 'readOnly'].includes(error.constraint.kind)
  const advice = isAboutRows ? ' Mend the rows that break the new rule, and start again.' : ''
  const cause = (error as Error).cause ?? error
  return new StepError(`${reasonOf(cause)}${advice}\n\n    ${sql.replaceAll('\n', '\n    ')};`, { cause })
}

export function reasonOf(error: unknown): string {
  const { message = String(error), detail } = (error ?? {}) as { message?: string, detail?: string }
  const sentence = (text: string): string => text.replace(/\.?$/, '.')
  return detail && !message.includes(detail) ? `${sentence(message)} ${sentence(detail)}` : sentence(message)
}

export function failure(error: unknown, isPartlyDone: boolean): unknown {
  if (!(error instanceof StepError)) return error
  const outcome = isPartlyDone ? '. The steps before it stand, and the next start goes on from there' : ', so nothing was changed'
  return new Error(`A step of the migration failed${outcome}: ${error.message}`, error.cause ? { cause: error.cause } : {})
}
