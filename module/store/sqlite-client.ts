import { createRequire } from 'node:module'
import { join } from 'node:path'
import type { Parameter, RawRow } from './driver.js'

export interface Prepared {
  all(...values: Parameter[]): RawRow[]
  run(...values: Parameter[]): { changes: number | bigint }
}

/** What `node:sqlite` and `better-sqlite3` have in common. */
export interface Client {
  prepare(sql: string): Prepared
  exec(sql: string): void
  inTransaction(): boolean
  close(): void
}

interface BetterDatabase {
  prepare(sql: string): Prepared & { reader: boolean, raw(): Prepared }
  exec(sql: string): void
  inTransaction: boolean
  close(): void
}

export function openClient(path: string): Client {
  // An import would be resolved by bundlers, and by Node versions that lack the module.
  const builtIn = process.getBuiltinModule('node:sqlite') as typeof import('node:sqlite') | undefined
  if (builtIn && 'setReturnArrays' in builtIn.StatementSync.prototype) {
    const db = new builtIn.DatabaseSync(path)
    return {
      prepare(sql) {
        const statement = db.prepare(sql)
        statement.setReturnArrays(true)
        return statement as unknown as Prepared
      },
      exec: sql => db.exec(sql),
      inTransaction: () => db.isTransaction,
      close: () => db.close(),
    }
  }
  const db = new (loadBetterSqlite())(path)
  return {
    prepare(sql) {
      const statement = db.prepare(sql)
      return statement.reader ? statement.raw() : statement
    },
    exec: sql => db.exec(sql),
    inTransaction: () => db.inTransaction,
    close: () => db.close(),
  }
}

function loadBetterSqlite(): new (path: string) => BetterDatabase {
  // It is the app's dependency, so a strict package manager shows it only from the app's folder.
  for (const from of [import.meta.url, join(process.cwd(), 'package.json')]) {
    try {
      return createRequire(from)('better-sqlite3')
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error
    }
  }
  throw new Error(
    `The built-in store needs SQLite, and Node ${process.versions.node} has none that it can use. `
    + 'Run Node 22.16 or later, install better-sqlite3 (version 12 on Node 20), or set database.url to a PostgreSQL URL.',
  )
}
