/** What hydro uses of a Drizzle database, and what it must know of the driver behind it. */
import { type Column, entityKind, type SQL, type Table } from 'drizzle-orm'
import type { DataRecord } from '../runtime/values/records.js'

/** Drizzle's builders have another type for each dialect, but these calls are the same in all of them. */
export interface Statement extends PromiseLike<DataRecord[]> {
  from: (table: Table) => Statement
  where: (condition: SQL | undefined) => Statement
  orderBy: (...keys: SQL[]) => Statement
  limit: (count: number) => Statement
  offset: (count: number) => Statement
  for: (strength: 'update' | 'no key update') => Statement
  values: (values: DataRecord) => Statement
  set: (values: DataRecord) => Statement
  returning: (columns: Record<string, Column>) => Statement
  $returningId: () => Statement
}

export interface Database {
  select: (columns: Record<string, Column | SQL>) => Statement
  insert: (table: Table) => Statement
  update: (table: Table) => Statement
  delete: (table: Table) => Statement
  transaction: <T>(run: (transaction: Database) => Promise<T>) => Promise<T>
  session?: { constructor: { [entityKind]?: string } }
  $client?: object
  /** Set by `withReplicas`. */
  $primary?: Database
}

export interface Driver {
  /** The same for all the databases that Drizzle has made of one client or pool. */
  client: object
  /** It has transactions that can wait for other work. */
  hasTransactions: boolean
  /** While a transaction is open, another statement would become part of it, or fail. */
  isExclusive: boolean
  isLibsqlFile: boolean
  /** The most connections that its pool opens, if that is known. */
  poolSize: number | undefined
  /** It may be Cloudflare's D1, which has tighter limits than SQLite. */
  mayBeD1: boolean
}

/** Other drivers are synchronous, or send each statement by itself. One that isn't known here gets no transaction. */
const WITH_TRANSACTIONS =
  /^(?:NodePg|PostgresJs|Pglite|Neon|VercelPg|BunSQL|AwsDataApi|MySql2|Planetscale|TiDBServerless|LibSQL)Session$/

export function driverOf(database: Database): Driver {
  const { session, $client: client = session } = database.$primary ?? database
  const kind = session?.constructor[entityKind]
  if (!kind || !client) {
    throw new Error('fromDrizzle() needs a database that drizzle() has made, or a function that returns one at once.')
  }
  const isLibsqlFile = kind === 'LibSQLSession' && 'protocol' in client && client.protocol === 'file'
  return {
    client,
    hasTransactions: WITH_TRANSACTIONS.test(kind),
    isExclusive: isLibsqlFile || isSingleConnection(kind, client),
    isLibsqlFile,
    poolSize: poolSizeOf(client),
    mayBeD1: /^SQLite(?:D1|DO|Remote)Session$/.test(kind),
  }
}

/** node-postgres and postgres.js have `options`. mysql2 has `config`, and its pool of promises wraps the other. */
interface Pool {
  options?: { max?: number }
  config?: { connectionLimit?: number }
  pool?: Pool
}

function poolSizeOf({ options, config, pool }: Pool): number | undefined {
  return Number(options?.max ?? (pool?.config ?? config)?.connectionLimit) || undefined
}

/** As opposed to a pool. */
function isSingleConnection(kind: string, client: object): boolean {
  if (kind === 'MySql2Session') return !('getConnection' in client)
  return /^(?:NodePg|Neon|VercelPg)Session$/.test(kind) && 'escapeLiteral' in client
}
