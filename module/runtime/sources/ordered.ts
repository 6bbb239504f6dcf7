import type { Where } from '../../protocol/filter.js'
import type { Position, ResourceModel } from '../../protocol/model.js'
import type { Store } from '../../store/index.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { ReadOptions, SourceOperation } from '../app/source.js'
import { stringifyStored } from '../values/json.js'
import { areSiblings, siblingsOf } from '../values/position.js'
import type { DataRecord } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'
import { isRestoring } from './soft-delete.js'
import { StoreSource } from './store.js'

/**
 * A stored resource with a manual order (`position`). A record that is new to an order goes last.
 *
 * Renumbering writes every record of an order. To avoid deadlocks, each writer therefore takes the table's advisory
 * lock before it locks any record.
 */
export class OrderedSource extends StoreSource {
  constructor(model: ResourceModel, store: Store, private readonly position: Position) {
    super(model, store)
  }

  override async all(operation: SourceOperation, options: ReadOptions, limit?: number): Promise<DataRecord[]> {
    if (options.lock) await this.lockKeys()
    return super.all(operation, options, limit)
  }

  override get(operation: SourceOperation, id: unknown, options: ReadOptions): MaybePromise<DataRecord | null> {
    if (!options.lock) return super.get(operation, id, options)
    return this.lockKeys().then(() => super.get(operation, id, options))
  }

  override async getMany(
    operation: SourceOperation,
    ids: unknown[],
    options: ReadOptions,
  ): Promise<Map<string, DataRecord>> {
    if (options.lock) await this.lockKeys()
    return super.getMany(operation, ids, options)
  }

  override create(operation: SourceOperation): Promise<DataRecord | undefined> {
    return this.#withPositions([operation], () => super.create(operation))
  }

  override update(operation: SourceOperation): Promise<DataRecord | null> {
    return this.#withPositions([operation], () => super.update(operation))
  }

  override writeMany(operations: SourceOperation[]): Promise<(DataRecord | undefined)[]> {
    if (operations[0]!.name !== 'update' || !operations.some(operation => this.#needsPosition(operation))) {
      return this.#withPositions(operations, () => super.writeMany(operations))
    }
    // Each record gets its own number, so one statement can't update them all. They keep their relative order.
    const positionOf = ({ entity }: SourceOperation): number =>
      Number(entity![this.position.field] ?? Number.MAX_SAFE_INTEGER)
    return this.#withPositions(
      operations.toSorted((left, right) => positionOf(left) - positionOf(right)),
      async () => {
        const records: (DataRecord | undefined)[] = []
        for (const operation of operations) records.push(await super.update(operation) ?? undefined)
        return records
      },
    )
  }

  renumber(where: Where, gap?: number): MaybePromise<unknown> {
    return this.store.renumber(this.table, this.position.field, where, gap)
  }

  /** A position that the server's own code set is kept. */
  #needsPosition(operation: SourceOperation): boolean {
    const { name, input, entity } = operation
    if (name === 'delete' || input![this.position.field]) return false
    // Another record may have taken the number of a deleted one.
    return name === 'create' || isRestoring(this.model, operation)
      || !areSiblings(this.position, entity!, { ...entity, ...input })
  }

  /** Gives the next position to each record that needs one, and then writes. */
  #withPositions<T>(operations: SourceOperation[], write: () => Promise<T>): Promise<T> {
    const unplaced = operations.filter(operation => this.#needsPosition(operation))
    if (unplaced.length === 0) return write()
    return this.store.transaction(async () => {
      await this.lockKeys()
      const lastPositions = new Map<string, number>()
      for (const operation of unplaced) {
        const siblings = siblingsOf(this.position, { ...operation.entity, ...operation.input })
        const order = stringifyStored(siblings)
        const next = (lastPositions.get(order) ?? await this.#lastPosition(siblings)) + 1
        lastPositions.set(order, next)
        operation.input = { ...operation.input, [this.position.field]: next }
      }
      return write()
    })
  }

  async #lastPosition(siblings: Where): Promise<number> {
    const { store, table, position: { field } } = this
    // Records that are older than the `position` option have no number, and would sort after every new record.
    if (await store.count(table, { where: allOf(siblings, fieldIn(field, [null])) }) > 0) await this.renumber(siblings)
    const { items } = await store.select(table, { where: siblings, sort: [{ field, direction: 'desc' }], limit: 1 })
    return Math.max(0, Math.floor(Number(items[0]?.[field] ?? 0)))
  }
}
