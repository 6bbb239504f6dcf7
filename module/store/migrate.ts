import { HydroError } from '../api/errors.js'
import { type Engine, native } from '../engine/native.js'
import type { Migration, Statement } from '../protocol/store.js'
import { attempt } from '../utils/maybe.js'
import type { Driver, Session } from './driver.js'
import { Breach } from './faults.js'
import type { Statements } from './table.js'

/** Checks the database against the model, adds what it lacks if that is allowed, and gives the statements for it. */
export async function migrate(driver: Driver, engine: Engine, mayChange: boolean): Promise<Statements> {
  const dialect = driver.dialect
  const catalog = JSON.parse(native().catalogStatement(engine, dialect)) as Statement
  const read = (session: Session): ReturnType<Session['rows']> => session.rows(catalog.sql, catalog.values)
  const statementsFor = (rows: unknown[]): Statements => new (native().Tables)(engine, dialect, `[${rows.join()}]`)

  // Most starts change nothing, and so need no lock.
  const current = statementsFor(await driver.read(read))
  const { steps, obstacles } = JSON.parse(current.migration(mayChange)) as Migration
  if (!steps.length) {
    await refuse(obstacles, probe => driver.read(session => session.rows(probe, [])))
    return current
  }

  const transaction = await driver.begin('migration')
  let migrated: Statements
  try {
    // Another instance may have migrated in the meantime.
    const { steps, obstacles } = JSON.parse(statementsFor(await read(transaction)).migration(true)) as Migration
    await refuse(obstacles, probe => transaction.rows(probe, []))
    for (const step of steps) {
      await attempt(
        () => transaction.script(step),
        (error) => {
          throw failure(step, error as Error)
        },
      )
    }
    migrated = statementsFor(await read(transaction))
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
  const advice = error instanceof Breach ? ' Mend the rows that break the new rule, and start again.' : ''
  return new Error(
    `A step of the migration failed, so nothing was changed: ${message}.${detail ? ` ${detail}` : ''}${advice}\n\n    ${step};`,
    { cause: error.cause ?? error },
  )
}
