/** The statements for one operation on one table. */
import { and, count, type SQL } from 'drizzle-orm'
import type { Context, Query } from '../api/context.js'
import { ConflictError } from '../api/errors.js'
import type { FirstOfEach } from '../runtime/app/adapter.js'
import type { DataRecord } from '../runtime/values/records.js'
import { fieldIn } from '../runtime/values/where.js'
import type { Connection } from './connection.js'
import type { Database, Statement } from './database.js'
import { readError, writeError } from './errors.js'
import type { Mapping } from './mapping.js'
import { QueryWriter } from './query.js'

export class Records {
  readonly #connection: Connection
  readonly #writer: QueryWriter

  /** With `locks`, the records that it reads stay locked until the transaction ends. */
  constructor(private readonly mapping: Mapping, private readonly ctx: Context, private readonly locks: boolean) {
    this.#connection = mapping.source.connect(ctx)
    this.#writer = new QueryWriter(mapping, ctx, this.#connection.driver)
  }

  async page(query: Query): Promise<{ items: DataRecord[], total: number }> {
    const { itemsPerPage, offset } = query.pagination
    const where = query.where && this.#writer.filter(query.where)
    const items = await this.#sorted(query, where, statement => statement.limit(itemsPerPage).offset(offset))
    // The last page tells the total.
    const isLast = items.length < itemsPerPage && (items.length > 0 || offset === 0)
    if (isLast) return { items, total: offset + items.length }
    const { table } = this.mapping.source
    const [counted] = await this.#read(database => database.select({ total: count() }).from(table).where(where))
    return { items, total: counted!.total as number }
  }

  all(query: Query, limit: number, each?: FirstOfEach): Promise<DataRecord[]> {
    let where = query.where && this.#writer.filter(query.where)
    if (each) where = this.#writer.firstOfEach(each, where, this.#writer.order(query.sort))
    return this.#sorted(query, where, statement => Number.isSafeInteger(limit) ? statement.limit(limit) : statement)
  }

  async byIds(ids: unknown[]): Promise<DataRecord[]> {
    const { model: { idField }, columns } = this.mapping
    if (!columns.has(idField)) return []
    const where = this.#writer.filter(fieldIn(idField, ids))
    const rows = await this.#read((database) => {
      const statement = this.#select(database, where)
      return this.locks ? this.#locked(statement.orderBy(...this.#writer.order([]))) : statement
    })
    return rows.map(row => this.mapping.toRecord(row))
  }

  async create(input: DataRecord): Promise<DataRecord> {
    const { mapping } = this
    const { table, dialect } = mapping.source
    const row = mapping.toRow(input)
    const created = await this.#write(Object.keys(row), async (database) => {
      const insert = database.insert(table).values(row)
      if (dialect.name !== 'MySQL') return insert.returning(mapping.selection())
      const [generated] = await insert.$returningId()
      return this.#select(database, this.#isInserted({ ...row, ...generated }))
    })
    if (!created) throw new ConflictError(`The database didn't store the ${mapping.model.name}`)
    return created
  }

  update(input: DataRecord): Promise<DataRecord | null> {
    const { mapping } = this
    const { table, dialect } = mapping.source
    const row = mapping.toRow(input)
    for (const field of mapping.key) delete row[field]
    const [written, where] = [Object.keys(row), this.#isAddressed()]
    return this.#write(written, async (database) => {
      if (written.length === 0) return this.#select(database, where)
      const update = database.update(table).set(row).where(where)
      if (dialect.name !== 'MySQL') return update.returning(mapping.selection())
      await update
      return this.#select(database, where)
    })
  }

  async delete(): Promise<void> {
    const where = this.#isAddressed()
    await this.#write(undefined, async (database) => {
      await database.delete(this.mapping.source.table).where(where)
      return []
    })
  }

  #isAddressed(): SQL {
    const { key, model: { idField } } = this.mapping
    return this.#hasKey(key, key[0] === idField ? { [idField]: this.ctx.params.id } : this.ctx.entity ?? {})
  }

  /** MySQL has no `returning`, so the new row is looked up. */
  #isInserted(row: DataRecord): SQL {
    const { key, primaryKey, model } = this.mapping
    const known = [key, primaryKey].find(fields => fields.length > 0 && fields.every(field => row[field] != null))
    if (known) return this.#hasKey(known, row)
    throw new Error(`MySQL doesn't tell the id that its default gave a new ${model.name}. Use autoincrement() or $defaultFn().`)
  }

  #hasKey(fields: string[], record: DataRecord): SQL {
    return this.#writer.filter({ and: fields.map(field => fieldIn(field, [record[field]])) })
  }

  #select(database: Database, where: SQL | undefined, fields?: string[]): Statement {
    return database.select(this.mapping.selection(fields)).from(this.mapping.source.table).where(where)
  }

  async #sorted(query: Query, where: SQL | undefined, limit: (all: Statement) => Statement): Promise<DataRecord[]> {
    const order = this.#writer.order(query.sort)
    const read = async (where: SQL | undefined, locks: boolean): Promise<DataRecord[]> => {
      const rows = await this.#read((database) => {
        const statement = limit(this.#select(database, where, query.fields).orderBy(...order))
        return locks ? this.#locked(statement) : statement
      })
      return rows.map(row => this.mapping.toRecord(row))
    }
    if (!this.locks || this.mapping.source.dialect.name !== 'MySQL') return read(where, this.locks)
    // MySQL would lock the gaps between the rows too, and two writes that then insert into one gap deadlock.
    const [found, { idField }] = [await read(where, false), this.mapping.model]
    if (found.length === 0 || !this.mapping.columns.has(idField)) return found
    return read(and(where, this.#writer.filter(fieldIn(idField, found.map(record => record[idField])))), true)
  }

  #locked(statement: Statement): Statement {
    const { name } = this.mapping.source.dialect
    // SQLite's transaction has locked the whole database. PostgreSQL's weaker lock lets others refer to the row.
    return name === 'SQLite' ? statement : statement.for(name === 'MySQL' ? 'update' : 'no key update')
  }

  /** What a write decides on mustn't come from a replica. */
  #read(build: (database: Database) => Statement): Promise<DataRecord[]> {
    return this.#connection.read(build, this.ctx.request.method === 'GET').catch((error: unknown) => {
      throw readError(error, this.mapping)
    })
  }

  async #write(
    written: string[] | undefined,
    run: (database: Database) => Promise<DataRecord[]>,
  ): Promise<DataRecord | null> {
    try {
      const [row] = await this.#connection.write(run)
      return row ? this.mapping.toRecord(row) : null
    } catch (error) {
      throw writeError(error, this.mapping, written)
    }
  }
}
