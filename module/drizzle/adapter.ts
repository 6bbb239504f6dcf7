import type { Table } from 'drizzle-orm'
import type { Context } from '../api/context.js'
import { ConflictError } from '../api/errors.js'
import { type AdaptedResource, type Adapter, adapterOf } from '../runtime/app/adapter.js'
import type { DataRecord } from '../runtime/values/records.js'
import { ConstraintError } from '../store/faults.js'
import { checkMapping, transactionError } from './check.js'
import { Connection } from './connection.js'
import type { Database } from './database.js'
import { dialectOf } from './dialects/index.js'
import { translate } from './errors.js'
import { Mapping, type Target } from './mapping.js'
import { Records } from './records.js'

type Connect = (ctx: Context) => Database

/** A function may make a new client each time, so it is called once for each request, which its `state` stands for. */
const connections = new WeakMap<object, Map<Connect, Connection>>()

function connectionOf(database: Database | Connect, ctx: Context): Connection {
  if (typeof database !== 'function') return new Connection(database)
  const made = connections.get(ctx.state) ?? connections.set(ctx.state, new Map()).get(ctx.state)!
  return made.get(database) ?? made.set(database, new Connection(database(ctx))).get(database)!
}

/** One table of one database. Several resources may use it. */
export class DrizzleAdapter implements Adapter {
  readonly #target: Target
  readonly #resources = new Map<string, { resource: AdaptedResource, mapping: Mapping }>()

  constructor(private readonly database: Database | Connect, table: Table) {
    this.#target = { table, dialect: dialectOf(table), connect: ctx => connectionOf(database, ctx) }
  }

  attach(resource: AdaptedResource, resources: AdaptedResource[]): void {
    const mappings = new Map<number, Mapping | undefined>()
    const mappingOf = (id: number): Mapping | undefined => {
      if (mappings.has(id)) return mappings.get(id)
      const { definition, model } = resources[id]!
      const adapter = adapterOf(definition.provider)
      const mapping = adapter instanceof DrizzleAdapter ? new Mapping(adapter.#target, model, mappingOf) : undefined
      return mappings.set(id, mapping).get(id)
    }
    const mapping = new Mapping(this.#target, resource.model, mappingOf)
    checkMapping(mapping, resource)
    const error = transactionError(resource)
    if (error && this.#lacksTransactions()) throw error
    this.#resources.set(resource.model.name, { resource, mapping })
  }

  readonly list = (ctx: Context): Promise<{ items: DataRecord[], total: number }> => this.records(ctx).page(ctx.query)

  all(ctx: Context, limit: number): Promise<DataRecord[]> {
    return this.records(ctx).all(ctx.query, limit)
  }

  async get(ctx: Context): Promise<DataRecord | null> {
    const { customOperations } = this.#attached(ctx).resource.definition
    const locks = Boolean(customOperations?.[ctx.operation]?.transaction) && this.isInTransaction(ctx)
    return (await this.records(ctx).byIds([ctx.params.id], locks))[0] ?? null
  }

  records(ctx: Context): Records {
    return new Records(this.#attached(ctx).mapping, ctx)
  }

  async transaction(ctx: Context, run: () => Promise<unknown>): Promise<void> {
    const { resource, mapping } = this.#attached(ctx)
    const connection = this.#target.connect(ctx)
    if (!connection.driver.hasTransactions) {
      const error = transactionError(resource)
      if (error) throw error
      return void await run()
    }
    let work: Promise<unknown> | undefined
    try {
      await connection.transact(() => (work = run()))
    } catch (error) {
      // The write's own error comes first. Any other is from beginning or from committing.
      await work
      const translated = translate(error, mapping)
      throw translated instanceof ConstraintError ? new ConflictError('The changes break a rule of the database') : translated
    }
  }

  isInTransaction(ctx: Context): boolean {
    return this.#target.connect(ctx).transaction !== undefined
  }

  afterCommit(ctx: Context, run: () => Promise<void>): Promise<void> {
    return this.#target.connect(ctx).afterCommit(run)
  }

  #attached({ resource }: Context): { resource: AdaptedResource, mapping: Mapping } {
    const attached = this.#resources.get(resource)
    if (attached) return attached
    throw new Error(
      `${resource} has only some functions of a fromDrizzle(). Spread its provider or its processor whole, `
      + 'and replace functions after that.',
    )
  }

  /** False where it can't be known yet: for a function, or for a proxy that connects at its first use, as NuxtHub's. */
  #lacksTransactions(): boolean {
    try {
      return typeof this.database !== 'function' && !new Connection(this.database).driver.hasTransactions
    } catch {
      return false
    }
  }
}
