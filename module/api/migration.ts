import type { AnyRecord, Database } from './context.js'

/** A hint may outlive the types that it was written for, so what it gets and gives is checked only when it runs. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Converter = (value: any) => unknown
type Constant = string | number | bigint | boolean | Date | readonly unknown[] | AnyRecord

export interface MigrationHint<T = AnyRecord> {
  /** The column that the field had before, or several earlier ones. */
  from?: string | readonly string[]
  /** The value for rows that have none. The row also has the columns that no field uses any more. */
  fill?: ((row: T & AnyRecord) => unknown) | Constant
  /** Gives the new value, by the JSON type of the stored one. */
  convert?: { [Type in 'string' | 'number' | 'boolean' | 'array' | 'object']?: Converter }
  /** Drops the column of this name, with its values. */
  drop?: boolean
}

/** By field. The hint for a dropped column has that column's name. */
export type MigrationHints<T = AnyRecord> = { [Name in (keyof T & string) | (string & {})]?: MigrationHint<T> }

export interface MigrationScript {
  (db: Database): unknown
  existingOnly?: boolean
}

/**
 * A script that runs once on each database, in the migration's transaction. With `existingOnly`, a new database only
 * records it.
 */
export function defineMigration(
  run: (db: Database) => unknown,
  options: { existingOnly?: boolean } = {},
): MigrationScript {
  if (typeof run !== 'function') throw new Error('defineMigration() takes a function, as in async (db) => { … }.')
  const stray = Object.keys(options).find(key => key !== 'existingOnly')
  if (stray) throw new Error(`defineMigration() has no option "${stray}". It takes existingOnly.`)
  return Object.assign((db: Database) => run(db), options)
}
