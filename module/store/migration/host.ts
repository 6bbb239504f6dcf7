import type { MigrationHint } from '../../api/migration.js'
import type { Change } from '../../protocol/migration.js'
import type { Violation } from '../../protocol/problem.js'
import type { MaybePromise } from '../../utils/maybe.js'

export type Parser = (record: Record<string, unknown>) => MaybePromise<{ value: unknown, violations: Violation[] }>

/** What a migration needs of the app. A resource is given by its position in the model. */
export interface MigrationHost {
  /** Otherwise the database is only checked. */
  mayChange: boolean
  /** The developer asked for this migration, so even a change that the app can do without must not fail quietly. */
  isRequested: boolean
  prune: boolean
  /** A new database is to remember that it needs the seed. */
  seeds: boolean
  scripts: { name: string, existingOnly: boolean, run(): unknown }[]
  /** The resource's `migrate` option. */
  hintsOf(resource: number): Record<string, MigrationHint | undefined>
  /** Validates these fields of a record by the resource's schema. */
  parserOf(resource: number, fields: string[]): Parser
  log: MigrationLog
}

export interface MigrationLog {
  warn(message: string): void
  /** Called once the plan is certain, before anything is changed. */
  starting(changes: Change[]): void
  backedUp(path: string): void
  /** Called every few seconds during long work. */
  progress(activity: string): void
  finished(changes: Change[], isNewDatabase: boolean): void
}
