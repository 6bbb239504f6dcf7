import { createRequire } from 'node:module'
import type { AppRow, AppStatement, Parameter, RawRow } from '../driver.js'

export interface Prepared {
  all(...values: Parameter[]): RawRow[]
  iterate(...values: Parameter[]): Iterable<RawRow>
  run(...values: Parameter[]): { changes: number | bigint }
  /** Only `node:sqlite` has it. */
  setReadBigInts?(isOn: boolean): void
}

/** It takes as many arguments as it declares. */
type SqlFunction = (value: unknown) => string | number

/** What `node:sqlite` and `better-sqlite3` have in common. */
export interface Client {
  prepare(sql: string): Prepared
  exec(sql: string): void
  /** Without values, the text may hold several statements, and then gives no rows. */
  query(sql: string, values: AppStatement['values']): AppRow[]
  addFunction(name: string, run: SqlFunction): void
  inTransaction(): boolean
  close(): void
}

interface BetterStatement extends Prepared {
  reader: boolean
  raw(): Prepared
  safeIntegers(): { all(...values: AppStatement['values']): AppRow[] }
}

interface BetterDatabase {
  prepare(sql: string): BetterStatement
  exec(sql: string): void
  function(name: string, run: SqlFunction): void
  inTransaction: boolean
  close(): void
}

export const BUILT_IN = 'node:sqlite'
const ONLY_COMMENTS = /^(?:[\s;]|--[^\n]*(?:\n|$)|\/\*(?:(?!\*\/)[^])*\*\/)*$/

export function openClient(library: string, path: string): Client {
  if (library === BUILT_IN) {
    const { DatabaseSync } = builtIn()!
    const db = new DatabaseSync(path)
    return {
      prepare(sql) {
        const statement = db.prepare(sql)
        statement.setReturnArrays(true)
        return statement as unknown as Prepared
      },
      exec: sql => db.exec(sql),
      query(sql, values) {
        const statement = db.prepare(sql)
        // `node:sqlite` would ignore all that follows the first statement.
        if (!ONLY_COMMENTS.test(sql.slice(statement.sourceSQL.length))) return runSeveral(db, sql, values)
        statement.setReadBigInts(true)
        return statement.all(...values).map(withPlainNumbers)
      },
      addFunction: (name, run) => db.function(name, run),
      inTransaction: () => db.isTransaction,
      close: () => db.close(),
    }
  }
  const Database = createRequire(library)(library) as new (path: string) => BetterDatabase
  const db = new Database(path)
  return {
    prepare(sql) {
      const statement = db.prepare(sql)
      return statement.reader ? statement.raw() : statement
    },
    exec: sql => db.exec(sql),
    query(sql, values) {
      let statement: BetterStatement
      try {
        statement = db.prepare(sql)
      } catch (error) {
        if (!/more than one statement/.test((error as Error).message)) throw error
        return runSeveral(db, sql, values)
      }
      if (statement.reader) return statement.safeIntegers().all(...values).map(withPlainNumbers)
      statement.run(...values as Parameter[])
      return []
    },
    addFunction: (name, run) => db.function(name, run),
    inTransaction: () => db.inTransaction,
    close: () => db.close(),
  }
}

function runSeveral(db: { exec(sql: string): void }, sql: string, values: unknown[]): AppRow[] {
  if (values.length > 0) throw new Error('SQL with values in it must be a single statement.')
  db.exec(sql)
  return []
}

/** An integer that a number can't hold exactly becomes text. */
function withPlainNumbers(row: AppRow): AppRow {
  const plain = (value: unknown): unknown =>
    typeof value !== 'bigint' ? value : Number.isSafeInteger(Number(value)) ? Number(value) : String(value)
  return Object.fromEntries(Object.entries(row).map(([name, value]) => [name, plain(value)]))
}

/** An import would be resolved by bundlers, and by Node versions that lack the module. */
export function builtIn(): typeof import('node:sqlite') | undefined {
  return process.getBuiltinModule(BUILT_IN)
}
