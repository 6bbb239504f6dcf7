import { AsyncLocalStorage } from 'node:async_hooks'
import type { Table } from 'drizzle-orm'
import type { Context } from '../api/context.js'
import { ConflictError } from '../api/errors.js'
import { type AdaptedResource, type Adapter, adapterOf, type FirstOfEach } from '../runtime/app/adapter.js'
import type { DataRecord } from '../runtime/values/records.js'
import { ConstraintError } from '../store/faults.js'
import { onSameTable, reachedByCascade } from './changes.js'
import { checkMapping, transactionError } from './check.js'
import { Connection } from './connection.js'
import type { Database } from './database.js'
import { dialectOf } from './dialects/index.js'
import { translate } from './errors.js'
import { Mapping, type Target } from './mapping.js'
import { Records } from './records.js'

type Connect = (ctx: Context) => Database

interface Attached {
  resource: AdaptedResource
  mapping: Mapping
  /** The names of the resources that a write or a delete may change. */
  changed: { byWrite: string[], byDelete?: string[] }
  /** Of all the resources that `fromDrizzle` reads. */
  mappings: Mapping[]
}

/** A function may make a new client each time, so it is called once for each request, which its `state` stands for. */
const connections = new WeakMap<object, Map<Connect, Connection>>()

function connectionOf(database: Database | Connect, ctx: Context): Connection {
  if (typeof database !== 'function') return new Connection(database)
  const made = connections.get(ctx.state) ?? connections.set(ctx.state, new Map()).get(ctx.state)!
  return made.get(database) ?? made.set(database, new Connection(database(ctx))).get(database)!
}

/** The resource whose records are being loaded for a write. */
const locked = new AsyncLocalStorage<Mapping>()

/** One table of one database. Several resources may use it. */
export class DrizzleAdapter implements Adapter {
  readonly #target: Target
  readonly #resources = new Map<string, Attached>()

  constructor(private readonly database: Database | Connect, table: Table) {
    this.#target = { table, dialect: dialectOf(table), connect: ctx => connectionOf(database, ctx) }
  }

  attach(resource: AdaptedResource, resources: AdaptedResource[]): void {
    const made = new Map<number, Mapping | undefined>()
    const mappingOf = (id: number): Mapping | undefined => {
      if (made.has(id)) return made.get(id)
      const { definition, model } = resources[id]!
      const adapter = adapterOf(definition.provider)
      const mapping = adapter instanceof DrizzleAdapter ? new Mapping(adapter.#target, model, mappingOf) : undefined
      return made.set(id, mapping).get(id)
    }
    const mapping = new Mapping(this.#target, resource.model, mappingOf)
    checkMapping(mapping, resource)
    const error = transactionError(resource)
    if (error && this.#lacksTransactions()) throw error
    const mappings = resources.flatMap(({ model }) => mappingOf(model.id) ?? [])
    const changed = { byWrite: onSameTable(mapping, mappings) }
    this.#resources.set(resource.model.name, { resource, mapping, mappings, changed })
  }

  readonly list = (ctx: Context): Promise<{ items: DataRecord[], total: number }> => this.records(ctx).page(ctx.query)

  all(ctx: Context, limit: number, each?: FirstOfEach): Promise<DataRecord[]> {
    return this.records(ctx).all(ctx.query, limit, each)
  }

  async get(ctx: Context): Promise<DataRecord | null> {
    return (await this.records(ctx).byIds([ctx.params.id]))[0] ?? null
  }

  records(ctx: Context): Records {
    const { mapping } = this.#attached(ctx)
    return new Records(mapping, ctx, locked.getStore() === mapping)
  }

  locking<T>(ctx: Context, read: () => T): T {
    return this.isInTransaction(ctx) ? locked.run(this.#attached(ctx).mapping, read) : read()
  }

  changedWith(resource: string, isDelete: boolean): string[] {
    const { mapping, mappings, changed } = this.#attached({ resource })
    return isDelete ? changed.byDelete ??= reachedByCascade(mapping, mappings) : changed.byWrite
  }

  hasTransactions(ctx: Context): boolean {
    return this.#target.connect(ctx).driver.hasTransactions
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

  #attached({ resource }: Pick<Context, 'resource'>): Attached {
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
