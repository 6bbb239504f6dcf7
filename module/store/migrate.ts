import { HydroError } from '../api/errors.js'
import type { Engine, Tables } from '../engine/index.js'
import type { Migration } from '../protocol/store.js'
import { attempt } from '../utils/maybe.js'
import type { Driver, RawRow, Session } from './driver.js'
import { ConstraintError } from './faults.js'

/** Checks the database against the model, adds what it lacks if that is allowed, and gives the statements for it. */
export async function migrate(driver: Driver, engine: Engine, mayChange: boolean): Promise<Tables> {
  const dialect = driver.dialect
  const catalog = engine.catalogStatement(dialect)
  const read = (session: Session): ReturnType<Session['rows']> => session.rows(catalog.sql, catalog.values)
  const tablesFor = (rows: RawRow[]): Tables => engine.tables(dialect, rows.map(([json]) => json as string))

  // Most starts change nothing, and so need no lock.
  const current = tablesFor(await driver.inspect(read))
  const { steps, obstacles } = current.migration(mayChange)
  if (!steps.length) {
    await refuse(obstacles, probe => driver.inspect(session => session.rows(probe, [])))
    return current
  }

  const transaction = await driver.begin('migration')
  let migrated: Tables
  try {
    // Another instance may have migrated in the meantime.
    const { steps, obstacles } = tablesFor(await read(transaction)).migration(true)
    await refuse(obstacles, probe => transaction.rows(probe, []))
    for (const step of steps) {
      await attempt(
        () => transaction.script(step),
        (error) => {
          throw failure(step, error as Error)
        },
      )
    }
    migrated = tablesFor(await read(transaction))
  } catch (error) {
    await transaction.rollBack()
    throw error
  }
  await transaction.commit()
  return migrated
}

async function refuse(
  obstacles: Migration['obstacles'],
  rows: (sql: string) => ReturnType<Session['rows']>,
): Promise<void> {
  // One copy of a SQLite table clears several obstacles, so each remedy is printed once.
  const reasons = new Map<string, string[]>()
  for (const { reason, remedy, probe } of obstacles) {
    if (probe && !(await rows(probe)).length) continue
    const advice = remedy
      ? `\n  To change the database, back it up and run:\n\n${remedy.replace(/^/gm, '    ')};`
      : ''
    reasons.set(advice, [...reasons.get(advice) ?? [], `- ${reason}`])
  }
  if (!reasons.size) return
  const list = [...reasons].map(([advice, lines]) => lines.join('\n') + advice).join('\n\n')
  throw new Error(`The database doesn't fit the resources. Nothing was changed.\n\n${list}`)
}

function failure(step: string, error: Error): Error {
  if (error instanceof HydroError) return error
  const { message, detail } = (error.cause ?? error) as Error & { detail?: string }
  const advice = error instanceof ConstraintError ? ' Mend the rows that break the new rule, and start again.' : ''
  return new Error(
    `A step of the migration failed, so nothing was changed: ${message}.${detail ? ` ${detail}` : ''}${advice}\n\n    ${step};`,
    { cause: error.cause ?? error },
  )
}
