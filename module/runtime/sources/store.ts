import type { Page } from '../../api/context.js'
import type { Where } from '../../protocol/filter.js'
import type { ResourceModel } from '../../protocol/model.js'
import type { ReadSettings, Store } from '../../store/index.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { Capabilities, ReadOptions, Source, SourceOperation } from '../app/source.js'
import { type DataRecord, indexBy } from '../values/records.js'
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
      return indexBy(record ? [record] : [], this.#idField)
    }
    if (byIdOnly && !options.lock) {
      return indexBy(await this.store.getMany(this.table, ids, settings.budget), this.#idField)
    }
    const selection = { where: narrowed(fieldIn(this.#idField, ids), options), fields: options.fields }
    return indexBy((await this.store.select(this.table, selection, settings)).items, this.#idField)
  }

  count(_operation: SourceOperation, where: Where | undefined): MaybePromise<number> {
    return this.store.count(this.table, where)
  }

  async create({ input }: SourceOperation): Promise<DataRecord | undefined> {
    return (await this.store.insert(this.table, [input!]))[0]
  }

  async update({ entity, input }: SourceOperation): Promise<DataRecord | null> {
    return (await this.store.update(this.table, this.#identify(entity!), input!))[0] ?? null
  }

  delete({ entity }: SourceOperation): unknown {
    return this.store.delete(this.table, this.#identify(entity!))
  }

  async writeMany(operations: SourceOperation[]): Promise<(DataRecord | undefined)[]> {
    const { name, input } = operations[0]!
    if (name === 'create') return this.store.insert(this.table, operations.map(operation => operation.input!))

    const ids = operations.map(({ entity }) => entity![this.#idField])
    const where = fieldIn(this.#idField, ids)
    if (name === 'delete') {
      await this.store.delete(this.table, where)
      return []
    }
    const updated = indexBy(await this.store.update(this.table, where, input!), this.#idField)
    return ids.map(id => updated.get(String(id)))
  }

  /** The condition that matches just this record. A junction has no id, and is identified by its two keys. */
  #identify(record: DataRecord): Where {
    const fields = this.#idField ? [this.#idField] : Object.keys(record)
    return allOf(...fields.map(field => fieldIn(field, [record[field]])))!
  }
}

function settingsOf({ request }: SourceOperation, { lock }: ReadOptions): ReadSettings {
  return { lock, budget: request.readBudget }
}

function narrowed(where: Where | undefined, options: ReadOptions): Where | undefined {
  return allOf(where, options.keyIn && fieldIn(options.keyIn.field, options.keyIn.keys), options.where)
}
