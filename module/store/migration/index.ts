import type { Engine, Tables } from '../../engine/index.js'
import type { FileStatements } from '../../protocol/migration.js'
import type { Driver } from '../driver.js'
import { MIGRATION_WAIT_MS } from '../driver.js'
import { isBusy } from '../faults.js'
import { refusal } from './errors.js'
import { Execution, type ScriptRunner } from './execution.js'
import type { MigrationHost } from './host.js'
import { type Planned, Planning } from './planning.js'

export interface Migrated {
  tables: Tables
  /** Set while the seed is due. */
  seedClaim: string | null
  files: FileStatements | null
  /** A database that was there before has been changed. */
  hasChanged: boolean
}

/** Checks the database against the model, changes it if that is allowed, and gives the statements for it. */
export async function migrate(
  driver: Driver,
  engine: Engine,
  host: MigrationHost,
  runScript: ScriptRunner,
): Promise<Migrated> {
  const planning = new Planning(engine, driver.dialect, host)
  // Most starts change nothing, and so need no lock.
  const { tables, migration: preview } = await planWithoutLock(driver, planning)
  if (preview.obstacles.length > 0) throw refusal(preview)
  if (preview.stages.length === 0) {
    for (const warning of preview.warnings) host.log.warn(warning)
    return { tables, seedClaim: preview.claimSeed, files: preview.files, hasChanged: false }
  }

  let migration = preview
  let hasChanged = false
  try {
    const execution = new Execution({ migrator: driver.migrator, engine, planning, host, runScript }, !preview.rebuilds)
    migration = await execution.run(preview.isNew)
    hasChanged = migration.changes.length > 0 && !migration.isNew
    if (migration.changes.length > 0) host.log.finished(migration.changes, migration.isNew)
  } catch (error) {
    if (!preview.isOptional || host.isRequested) throw error
    if (preview.changes.length > 0) host.log.warn(`The app starts without a change that it can do without. ${(error as Error).message}`)
  }
  for (const warning of migration.warnings) host.log.warn(warning)
  const { claimSeed: seedClaim, files } = migration
  return { tables: await driver.inspect(session => planning.tables(session)), seedClaim, files, hasChanged }
}

/**
 * Another instance may commit its migration between two of the statements, or hold a table meanwhile. So an error or an
 * obstacle counts only if it comes twice.
 */
export async function planWithoutLock(driver: Driver, planning: Planning): Promise<Planned> {
  const deadline = performance.now() + MIGRATION_WAIT_MS
  let previous: string | undefined
  for (;;) {
    try {
      const planned = await driver.inspect(session => planning.plan(session))
      if (planned.migration.obstacles.length === 0 || planned.state === previous) return planned
      previous = planned.state
    } catch (error) {
      const { message, status } = error as Error & { status?: number }
      if (isBusy(error) ? performance.now() > deadline : status === 503 || message === previous) throw error
      previous = message
    }
  }
}
