import type { Group, Page } from '../../api/context.js'
import { ConflictError, ForbiddenError } from '../../api/errors.js'
import type { Where } from '../../protocol/filter.js'
import type { ResourceModel } from '../../protocol/model.js'
import type { Aggregation } from '../../protocol/query.js'
import type { PerOwner } from '../../protocol/store.js'
import type { ReadSettings, Selected, Store, TableSelection } from '../../store/index.js'
import { after, type MaybePromise } from '../../utils/maybe.js'
import type { Capabilities, ReadOptions, Source, SourceOperation, SourcePage } from '../app/source.js'
import { addToGroup, type DataRecord, indexBy } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'
import { FileColumns } from './file-columns.js'
import { unlessReferredTo, withLiveParents } from './soft-delete.js'

/** A resource's table in the built-in store. */
export class StoreSource implements Source {
  readonly capabilities: Capabilities = {
    joinsTransaction: true,
    rollsBack: true,
    appliesWhere: true,
    takesAnyOffset: true,
    returnsStoredRecord: true,
    mayEmbedRelated: false,
    prefersGetMany: false,
    getsThroughAction: false,
  }

  protected readonly table: number
  readonly #idField: string
  readonly #files?: FileColumns

  constructor(protected readonly model: ResourceModel, protected readonly store: Store) {
    this.table = model.id
    this.#idField = model.idField
    if (Object.keys(model.files).length + model.fileCascades.length > 0) this.#files = new FileColumns(model, store)
  }

  list(operation: SourceOperation, options: ReadOptions): MaybePromise<SourcePage> {
    const { where, sort, pagination: { itemsPerPage: limit, offset } } = operation.query
    return this.#select(operation, { where, sort, limit, offset, count: true, computed: options.rollups }, options)
  }

  async all(operation: SourceOperation, options: ReadOptions, limit?: number): Promise<DataRecord[]> {
    const { where, sort } = operation.query
    return (await this.#select(operation, { where, sort, limit: oneMore(limit) }, options)).items
  }

  async firstOfEach(
    operation: SourceOperation,
    perOwner: PerOwner,
    options: ReadOptions,
    limit?: number,
  ): Promise<{ ownerId: unknown, record: DataRecord }[]> {
    const { where, sort } = operation.query
    const { items, owners } = await this.#select(operation, { where, sort, perOwner, limit: oneMore(limit) }, options)
    return items.map((record, at) => ({ ownerId: owners![at], record }))
  }

  get(operation: SourceOperation, id: unknown, options: ReadOptions): MaybePromise<DataRecord | null> {
    if (!narrows(options)) return this.#get(operation, id, settingsOf(operation, options))
    return this.getMany(operation, [id], options).then(found => found.values().next().value ?? null)
  }

  async getMany(operation: SourceOperation, ids: unknown[], options: ReadOptions): Promise<Map<string, DataRecord>> {
    if (ids.length === 0) return new Map()
    const settings = settingsOf(operation, options)
    const byIdOnly = !narrows(options) && !options.fields
    if (byIdOnly && ids.length === 1) {
      const record = await this.#get(operation, ids[0], settings)
      return new Map(record ? [[String(ids[0]), record]] : [])
    }
    if (byIdOnly && !options.lock) {
      return this.#byId(this.#decoded(operation, await this.store.getMany(this.table, ids, settings.budget)), ids)
    }
    return this.#byId((await this.#select(operation, { where: fieldIn(this.#idField, ids) }, options)).items, ids)
  }

  async count({ request }: SourceOperation, { where, deleted }: ReadOptions): Promise<number> {
    return this.store.count(this.table, { where, deleted, rollups: await request.rollupsFor(this.table, { where }) })
  }

  async rollups(operation: SourceOperation, ids: unknown[], names: string[]): Promise<Map<string, unknown[]>> {
    const selection = { where: fieldIn(this.#idField, ids), computed: names }
    const { items, computed } = await this.#select(operation, selection, { fields: [], deleted: 'with' })
    return new Map(items.map((record, at) => [String(record[this.#idField]), computed![at]!]))
  }

  async aggregate(operation: SourceOperation, aggregation: Aggregation, options: ReadOptions): Promise<Page<Group>> {
    const { request, query: { pagination: { itemsPerPage: limit, offset } } } = operation
    const where = narrowed(operation.query.where, options)
    const rollups = await request.rollupsFor(this.table, { where, sort: aggregation.terms })
    const selection = { where, limit, offset, deleted: options.deleted, rollups }
    const { rows, total } = await this.store.aggregate(this.table, aggregation, selection, request.readBudget)
    return { items: rows.map(row => groupOf(aggregation, row)), total, hasMore: offset + rows.length < total }
  }

  create(operation: SourceOperation): Promise<DataRecord | undefined> {
    return withLiveParents(this.store, this.model, [operation], async () =>
      (await this.store.insert(this.table, [this.#encoded(operation)]))[0])
  }

  update(operation: SourceOperation): Promise<DataRecord | null> {
    return withLiveParents(this.store, this.model, [operation], async () =>
      (await this.#change(operation, this.#identify(operation.entity!), 1))[0] ?? null)
  }

  delete(operation: SourceOperation): unknown {
    return this.#delete([operation], this.#identify(operation.entity!), 1)
  }

  async writeMany(operations: SourceOperation[]): Promise<(DataRecord | undefined)[]> {
    const { store, table, model } = this
    const { name } = operations[0]!
    if (name === 'create') {
      const inputs = operations.map(operation => this.#encoded(operation))
      return withLiveParents(store, model, operations, async () => store.insert(table, inputs))
    }
    const ids = operations.map(({ entity }) => entity![this.#idField])
    const where = fieldIn(this.#idField, ids)
    // A body may name one record twice, while a filter finds each row once.
    const count = new Set(store.describe(table).hasUniqueKey ? ids : operations.map(({ entity }) => entity)).size
    if (name === 'delete') {
      await this.#delete(operations, where, count)
      return []
    }
    const records = await withLiveParents(store, model, operations, () => this.#change(operations[0]!, where, count))
    const updated = indexBy(records, this.#idField)
    return ids.map(id => updated.get(String(id)))
  }

  needsValue(field: string): boolean {
    return this.store.describe(this.table).columns.some(column => column.field === field && column.notNull)
  }

  uniqueKeys(): string[][] {
    const { key, unique } = this.store.describe(this.table)
    return [key, ...Object.values(unique)]
  }

  lockKeys(): Promise<void> {
    return this.store.advisoryLock(this.table)
  }

  lockChildrenOf(id: unknown): Promise<void> {
    return this.store.advisoryLock(this.table, id)
  }

  keyForm(field: string): (value: unknown) => string {
    return this.store.keyForm(this.table, field)
  }

  exactText(record: DataRecord, field: string): string | undefined {
    return this.store.exactText(this.table, record, field)
  }

  #get(operation: SourceOperation, id: unknown, settings: ReadSettings): MaybePromise<DataRecord | null> {
    const found = this.store.get(this.table, id, settings)
    return this.#files ? after(found, record => record && this.#decoded(operation, [record])[0]!) : found
  }

  #decoded(operation: SourceOperation, records: DataRecord[]): DataRecord[] {
    this.#files?.decode(operation, records)
    return records
  }

  #encoded(operation: SourceOperation): DataRecord {
    return this.#files?.encode(operation) ?? operation.input!
  }

  #select(operation: SourceOperation, selection: TableSelection, options: ReadOptions): MaybePromise<Selected> {
    selection.where = narrowed(selection.where, options)
    selection.fields = options.fields
    selection.deleted = options.deleted
    selection.lockStrength = options.lockStrength
    const settings = settingsOf(operation, options)
    const selected = operation.request.rollupsFor(this.table, selection)
      ?.then(rollups => this.store.select(this.table, { ...selection, rollups }, settings))
      ?? this.store.select(this.table, selection, settings)
    return this.#files ? after(selected, page => ({ ...page, items: this.#decoded(operation, page.items) })) : selected
  }

  /** A write finds its rows whether or not they are deleted. */
  #countRows(where: Where): MaybePromise<number> {
    return this.store.count(this.table, { where, deleted: 'with' })
  }

  /** Writes the operation's input. */
  #change(operation: SourceOperation, where: Where, expected: number): Promise<DataRecord[]> {
    const changes = this.#encoded(operation)
    const write = (): Promise<DataRecord[]> => this.#update(where, expected, changes)
    return this.#files?.updating(operation, where, changes, write).then(records => this.#decoded(operation, records))
      ?? write()
  }

  #update(where: Where, expected: number, changes: DataRecord): Promise<DataRecord[]> {
    return this.#onlyOwnRows(where, expected, async () => {
      const records = await this.store.update(this.table, where, changes)
      if (records.length < expected && await this.#countRows(where) > records.length) throw unchanged()
      return records
    })
  }

  #delete(operations: SourceOperation[], where: Where, expected: number): Promise<void> {
    const { softDelete } = this.model
    if (softDelete && !operations[0]!.force) {
      const ids = operations.map(({ entity }) => entity![this.#idField])
      return unlessReferredTo(this.store, this.model, ids, () =>
        this.#update(where, expected, { [softDelete]: new Date().toISOString() }))
    }
    const write = (): Promise<void> => this.#onlyOwnRows(where, expected, async () => {
      const count = await this.store.delete(this.table, where)
      // A cascade or a view's trigger may have deleted rows that the count lacks.
      if (count < expected && await this.#countRows(where) > 0) throw unchanged()
    })
    return this.#files?.deleting(operations[0]!, where, write) ?? write()
  }

  /**
   * Where ids may be shared or rounded, the rows are counted first, since a trigger can hide them from the write's own
   * count. A junction without a key may hold one link twice, and both are meant.
   */
  #onlyOwnRows<T>(where: Where, expected: number, write: () => Promise<T>): Promise<T> {
    if (this.store.describe(this.table).hasUniqueKey || !this.#idField) return write()
    return this.store.transaction(async () => {
      const count = await this.#countRows(where)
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

function narrows({ where, keyIn, deleted }: ReadOptions): boolean {
  return (where ?? keyIn ?? deleted) !== undefined
}

/** One record more than a limit tells that the limit is passed. */
function oneMore(limit: number | undefined): number | undefined {
  return limit === undefined ? undefined : limit + 1
}

function groupOf({ terms }: Aggregation, values: unknown[]): Group {
  const group: Group = { group: {}, count: 0 }
  terms.forEach(({ name, function: part = 'group' }, at) => {
    if (part === 'count') group.count = values[at] as number
    else (group[part as 'group'] ??= {})[name] = values[at]
  })
  return group
}

function narrowed(where: Where | undefined, options: ReadOptions): Where | undefined {
  return allOf(where, options.keyIn && fieldIn(options.keyIn.field, options.keyIn.keys), options.where)
}
