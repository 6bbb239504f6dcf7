import type { Page } from '../../api/context.js'
import { ConflictError, ForbiddenError } from '../../api/errors.js'
import type { Where } from '../../protocol/filter.js'
import type { ResourceModel } from '../../protocol/model.js'
import type { ReadSettings, Store } from '../../store/index.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { Capabilities, ReadOptions, Source, SourceOperation } from '../app/source.js'
import { addToGroup, type DataRecord, indexBy } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'

/** A resource's table in the built-in store. */
export class StoreSource implements Source {
  readonly capabilities: Capabilities = {
    joinsTransaction: true,
    rollsBack: true,
    appliesWhere: true,
    returnsStoredRecord: true,
    mayEmbedRelated: false,
    prefersGetMany: false,
    getsThroughAction: false,
  }

  protected readonly table: number
  readonly #idField: string

  constructor(model: ResourceModel, protected readonly store: Store) {
    this.table = model.id
    this.#idField = model.idField
  }

  list(operation: SourceOperation, options: ReadOptions): MaybePromise<Page<DataRecord>> {
    const { where, sort, pagination: { itemsPerPage: limit, offset } } = operation.query
    const selection = { where: narrowed(where, options), sort, limit, offset, count: true, fields: options.fields }
    return this.store.select(this.table, selection, settingsOf(operation, options))
  }

  async all(operation: SourceOperation, options: ReadOptions, limit?: number): Promise<DataRecord[]> {
    const { where, sort } = operation.query
    const selection = {
      where: narrowed(where, options),
      sort,
      limit: limit === undefined ? undefined : limit + 1,
      fields: options.fields,
    }
    return (await this.store.select(this.table, selection, settingsOf(operation, options))).items
  }

  get(operation: SourceOperation, id: unknown, options: ReadOptions): MaybePromise<DataRecord | null> {
    if (!options.where && !options.keyIn) return this.store.get(this.table, id, settingsOf(operation, options))
    return this.getMany(operation, [id], options).then(found => found.values().next().value ?? null)
  }

  async getMany(operation: SourceOperation, ids: unknown[], options: ReadOptions): Promise<Map<string, DataRecord>> {
    if (ids.length === 0) return new Map()
    const settings = settingsOf(operation, options)
    const byIdOnly = !options.where && !options.keyIn && !options.fields
    if (byIdOnly && ids.length === 1) {
      const record = await this.store.get(this.table, ids[0], settings)
      return new Map(record ? [[String(ids[0]), record]] : [])
    }
    if (byIdOnly && !options.lock) {
      return this.#byId(await this.store.getMany(this.table, ids, settings.budget), ids)
    }
    const selection = { where: narrowed(fieldIn(this.#idField, ids), options), fields: options.fields }
    return this.#byId((await this.store.select(this.table, selection, settings)).items, ids)
  }

  count(_operation: SourceOperation, where: Where | undefined): MaybePromise<number> {
    return this.store.count(this.table, where)
  }

  async create({ input }: SourceOperation): Promise<DataRecord | undefined> {
    return (await this.store.insert(this.table, [input!]))[0]
  }

  async update({ entity, input }: SourceOperation): Promise<DataRecord | null> {
    return (await this.#update(this.#identify(entity!), 1, input!))[0] ?? null
  }

  delete({ entity }: SourceOperation): unknown {
    return this.#delete(this.#identify(entity!), 1)
  }

  async writeMany(operations: SourceOperation[]): Promise<(DataRecord | undefined)[]> {
    const { name, input } = operations[0]!
    if (name === 'create') return this.store.insert(this.table, operations.map(operation => operation.input!))

    const ids = operations.map(({ entity }) => entity![this.#idField])
    const where = fieldIn(this.#idField, ids)
    // A body may name one record twice, while a filter finds each row once.
    const count =
      this.store.hasUniqueKey(this.table) ? new Set(ids).size : new Set(operations.map(({ entity }) => entity)).size
    if (name === 'delete') {
      await this.#delete(where, count)
      return []
    }
    const updated = indexBy(await this.#update(where, count, input!), this.#idField)
    return ids.map(id => updated.get(String(id)))
  }

  keyForm(field: string): (value: unknown) => string {
    return this.store.keyForm(this.table, field)
  }

  exactText(record: DataRecord, field: string): string | undefined {
    return this.store.exactText(this.table, record, field)
  }

  #update(where: Where, expected: number, changes: DataRecord): Promise<DataRecord[]> {
    return this.#onlyOwnRows(where, expected, async () => {
      const records = await this.store.update(this.table, where, changes)
      if (records.length < expected && await this.store.count(this.table, where) > records.length) throw unchanged()
      return records
    })
  }

  #delete(where: Where, expected: number): Promise<void> {
    return this.#onlyOwnRows(where, expected, async () => {
      const count = await this.store.delete(this.table, where)
      // A cascade or a view's trigger may have deleted rows that the count lacks.
      if (count < expected && await this.store.count(this.table, where) > 0) throw unchanged()
    })
  }

  /**
   * Where ids may be shared or rounded, the rows are counted first, since a trigger can hide them from the write's own
   * count. A junction without a key may hold one link twice, and both are meant.
   */
  #onlyOwnRows<T>(where: Where, expected: number, write: () => Promise<T>): Promise<T> {
    if (this.store.hasUniqueKey(this.table) || !this.#idField) return write()
    return this.store.transaction(async () => {
      const count = await this.store.count(this.table, where)
      if (count > expected) throw new ConflictError('Several rows have this id, so none of them was changed')
      if (count < expected) throw new ConflictError('A row can\'t be found by its id, so nothing was changed')
      return write()
    })
  }

  /** By the ids that were asked for, which a column that ignores case may hold in another spelling. */
  #byId(records: DataRecord[], ids: unknown[]): Map<string, DataRecord> {
    const keyOf = this.keyForm(this.#idField)
    if (keyOf === String) return indexBy(records, this.#idField)
    const asked = new Map<string, unknown[]>()
    for (const id of ids) addToGroup(asked, keyOf(id), id)
    return new Map(records.flatMap(record =>
      (asked.get(keyOf(record[this.#idField])) ?? []).map(id => [String(id), record])))
  }

  /** The condition that matches just this record. A junction has no id, and is identified by its two keys. */
  #identify(record: DataRecord): Where {
    const fields = this.#idField ? [this.#idField] : Object.keys(record)
    return allOf(...fields.map(field => fieldIn(field, [record[field]])))!
  }
}

/** Row security, or a trigger, has the database pass over a row in silence. */
function unchanged(): Error {
  return new ForbiddenError('The database doesn\'t allow this change')
}

function settingsOf({ request }: SourceOperation, { lock }: ReadOptions): ReadSettings {
  return { lock, budget: request.readBudget }
}

function narrowed(where: Where | undefined, options: ReadOptions): Where | undefined {
  return allOf(where, options.keyIn && fieldIn(options.keyIn.field, options.keyIn.keys), options.where)
}
