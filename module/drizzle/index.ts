/** `@muffe/hydro/drizzle`: resources whose records are in the app's own Drizzle tables. */
import type { Table } from 'drizzle-orm'
import { type Adapted, ADAPTER } from '../api/adapter.js'
import type { AnyRecord, Anything, Context, Id } from '../api/context.js'
import { DrizzleAdapter } from './adapter.js'
import { Connection } from './connection.js'
import type { Database } from './database.js'

/** What `drizzle()` returns, for any dialect and driver. */
type DrizzleDatabase = Record<'select' | 'insert' | 'update' | 'delete', (...args: never[]) => unknown>

/** The resource's schema types its records, so these functions fit any. */
type AnyContext = Context<Anything, Anything>

interface DrizzleProvider<Row> extends Adapted<Row> {
  appliesWhere: true
  list: (ctx: AnyContext) => Promise<{ items: AnyRecord[], total: number }>
  get: (ctx: AnyContext) => Promise<AnyRecord | null>
  getMany: (ctx: AnyContext, ids: Id[]) => Promise<AnyRecord[]>
}

interface DrizzleProcessor extends Adapted {
  create: (ctx: AnyContext) => Promise<AnyRecord>
  update: (ctx: AnyContext) => Promise<AnyRecord | null>
  delete: (ctx: AnyContext) => Promise<void>
  transaction: (ctx: AnyContext, run: () => Promise<unknown>) => Promise<void>
}

/**
 * A provider and a processor for a Drizzle table, with the whole filter language.
 * `db` may be a function, which is called once for each request.
 *
 * @example
 * defineResource({ name: 'Book', schema: createInsertSchema(books), ...fromDrizzle(db, books) })
 */
export function fromDrizzle<Source extends Table>(
  db: DrizzleDatabase | ((ctx: Context) => DrizzleDatabase),
  table: Source,
): { provider: DrizzleProvider<Source['$inferSelect']>, processor: DrizzleProcessor } {
  if (Object(db) !== db) throw new Error('fromDrizzle() needs a Drizzle database, or a function that returns one, as its first argument.')
  const adapter = new DrizzleAdapter(db as unknown as Database, table)
  return {
    provider: {
      [ADAPTER]: adapter,
      appliesWhere: true,
      list: adapter.list,
      get: ctx => adapter.get(ctx),
      getMany: (ctx, ids) => adapter.records(ctx).byIds(ids),
    },
    processor: {
      [ADAPTER]: adapter,
      create: ctx => adapter.records(ctx).create(ctx.input),
      update: ctx => adapter.records(ctx).update(ctx.input),
      delete: ctx => adapter.records(ctx).delete(),
      transaction: (ctx, run) => adapter.transaction(ctx, run),
    },
  }
}

/**
 * For Drizzle statements of the app's own in a hook or a handler: the transaction that hydro has open on `db`, or `db`
 * itself if there is none.
 *
 * @example
 * afterCreate: ({ result }) => currentTransaction(db).insert(audit).values({ bookId: result.id })
 */
export function currentTransaction<Db extends DrizzleDatabase>(db: Db): Db {
  return (new Connection(db as unknown as Database).transaction as unknown as Db | undefined) ?? db
}
