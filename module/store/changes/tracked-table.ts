import type { Tables } from '../../engine/index.js'
import type { Where } from '../../protocol/filter.js'
import type { Effect, LiveTable } from '../../protocol/live.js'
import type { Aggregation } from '../../protocol/query.js'
import type { TableMeta } from '../../protocol/store.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { ReadBudget } from '../budget.js'
import { explain } from '../faults.js'
import { filledFields, Table } from '../table.js'
import type { Transactions } from '../transactions.js'
import type { Groups, ReadSettings, Selected, StoredRecord, TableSelection } from '../types.js'
import { type ChangeSet, type Keys, keysOf, MAX_VALUES } from './change-set.js'
import type { ChangeFeed } from './feed.js'
import { currentObserver } from './observer.js'

/** A table of an app that has live queries. They learn what they read from it, and what is written to it. */
export class TrackedTable extends Table {
  constructor(
    id: number,
    meta: TableMeta,
    tables: Tables,
    transactions: Transactions,
    private readonly live: LiveTable,
    private readonly feed: ChangeFeed,
  ) {
    super(id, meta, tables, transactions)
  }

  override get(id: unknown, settings?: ReadSettings): MaybePromise<StoredRecord | null> {
    this.#watch({ where: { field: this.meta.key[0]!, op: 'eq', value: id ?? null } })
    return super.get(id, settings)
  }

  override getMany(ids: unknown[], budget?: ReadBudget): MaybePromise<StoredRecord[]> {
    this.#watch({ where: { field: this.meta.key[0]!, op: 'in', value: ids } })
    return super.getMany(ids, budget)
  }

  override select(selection: TableSelection, settings?: ReadSettings): MaybePromise<Selected> {
    this.#watch(selection)
    return super.select(selection, settings)
  }

  override count(selection: TableSelection): MaybePromise<number> {
    this.#watch(selection)
    return super.count(selection)
  }

  override aggregate(aggregation: Aggregation, of: TableSelection, budget?: ReadBudget): Promise<Groups> {
    this.#watch({ ...of, sort: aggregation.terms.map(({ field, within }) => ({ field, within, direction: 'asc' })) })
    return super.aggregate(aggregation, of, budget)
  }

  override insert(records: StoredRecord[]): Promise<StoredRecord[]> {
    // When one of several records is refused, more statements find out which.
    return this.feed.track(async (changes) => {
      const stored = await super.insert(records)
      if (stored.length > 0) this.#note(changes, keysOf(stored, this.live.keyFields), this.live.effects.insert)
      return stored
    }, records.length > 1).catch(error => this.#refuse(error, records))
  }

  override update(where: Where, values: StoredRecord): Promise<StoredRecord[]> {
    return this.feed.track(async (changes) => {
      const stored = await super.update(where, values)
      // What a written field held before isn't known.
      const kept = this.live.keyFields.filter(field => values[field] === undefined)
      if (stored.length > 0) this.#note(changes, keysOf(stored, kept), this.live.effects.update)
      return stored
    }).catch(error => this.#refuse(error, [values]))
  }

  override delete(where: Where): Promise<number> {
    return this.feed.track(async (changes) => {
      const fields = this.live.keyFields
      const { items } = await super.select({ where, fields, deleted: 'with', limit: MAX_VALUES + 1 }, { lock: true })
      const count = await super.delete(where)
      const areKnown = count <= items.length && items.length <= MAX_VALUES
      const keys = keysOf(items, areKnown ? fields : [])
      if (count + items.length > 0) this.#note(changes, keys, this.live.effects.delete)
      return count
    }).catch(error => this.#refuse(error))
  }

  override renumber(field: string, where: Where, gap?: number): Promise<number> {
    return this.feed.track(async (changes) => {
      const count = await super.renumber(field, where, gap)
      if (count > 0) this.#note(changes, new Map(), this.live.effects.update)
      return count
    })
  }

  /** Without live queries the statement would have committed by itself, and so failed with this error. */
  #refuse(error: unknown, written?: StoredRecord[]): never {
    throw explain(error, this.meta, written && filledFields(written))
  }

  #watch(selection: TableSelection): void {
    const observer = currentObserver()
    if (observer) for (const watch of this.tables.watches(this.id, selection)) observer.watch(watch)
  }

  #note(changes: ChangeSet, keys: Keys, effects: Effect[]): void {
    changes.add(this.meta.resource, keys)
    const ids = keys.get(this.meta.key[0]!)
    for (const { resource, field } of effects) changes.add(resource, new Map(field && ids ? [[field, ids]] : []))
  }
}
