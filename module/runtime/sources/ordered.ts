/** The manual order of a resource with `position`. */
import type { Where } from '../../protocol/filter.js'
import type { Position } from '../../protocol/model.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { allOf, among } from '../filters.js'
import type { Call } from '../pipeline/call.js'
import { jsonOf } from '../records.js'
import type { Row } from '../records.js'
import type { Resource } from '../setup/resource.js'
import type { Bounds } from './source.js'
import { StoreSource } from './store.js'

/** The records that share an order with this one. */
export function peersOf({ scope }: Position, record: Row): Where {
  return scope === null ? { and: [] } : among(scope, [record[scope] ?? null])
}

export function arePeers(position: Position, left: Row, right: Row): boolean {
  return jsonOf(peersOf(position, left)) === jsonOf(peersOf(position, right))
}

/**
 * Puts a record last when it is new to an order. Writers take turns, and wait for theirs before they lock any record:
 * one who is renumbering needs them all.
 */
export class OrderedSource extends StoreSource {
  constructor(
    readonly resource: Resource,
    readonly position: Position,
  ) {
    super(resource)
  }

  override async all(call: Call, bounds: Bounds, limit?: number): Promise<Row[]> {
    if (bounds.lock) await this.#turn()
    return super.all(call, bounds, limit)
  }

  override get(call: Call, id: unknown, bounds: Bounds): MaybePromise<Row | null> {
    return bounds.lock ? this.#turn().then(() => super.get(call, id, bounds)) : super.get(call, id, bounds)
  }

  override async getMany(call: Call, ids: unknown[], bounds: Bounds): Promise<Map<string, Row>> {
    if (bounds.lock) await this.#turn()
    return super.getMany(call, ids, bounds)
  }

  override create(call: Call): Promise<Row | undefined> {
    return this.#placing([call], () => super.create(call))
  }

  override update(call: Call): Promise<Row | null> {
    return this.#placing([call], () => super.update(call))
  }

  override writeMany(calls: Call[]): Promise<(Row | undefined)[]> {
    if (calls[0]!.operation !== 'update' || !calls.some(call => this.#needsPlace(call))) {
      return this.#placing(calls, () => super.writeMany(calls))
    }
    // Each gets a number of its own, so they no longer fit one statement. They keep their order among themselves.
    const numberOf = (call: Call): number => Number(call.entity![this.position.field] ?? Number.MAX_SAFE_INTEGER)
    return this.#placing(
      calls.toSorted((left, right) => numberOf(left) - numberOf(right)),
      async () => {
        const records: (Row | undefined)[] = []
        for (const call of calls) records.push(await super.update(call) ?? undefined)
        return records
      },
    )
  }

  #turn(): Promise<void> {
    return this.resource.app.store.takeTurn(this.resource.model.id)
  }

  /** The server's own code may give a number. */
  #needsPlace({ operation, input, entity }: Call): boolean {
    if (operation === 'delete' || input![this.position.field]) return false
    return operation === 'create' || !arePeers(this.position, entity!, { ...entity, ...input })
  }

  #placing<T>(calls: Call[], write: () => Promise<T>): Promise<T> {
    const unplaced = calls.filter(call => this.#needsPlace(call))
    if (unplaced.length === 0) return write()
    return this.resource.app.store.transaction(async () => {
      await this.#turn()
      const lasts = new Map<string, number>()
      for (const call of unplaced) {
        const peers = peersOf(this.position, { ...call.entity, ...call.input })
        const number = (lasts.get(jsonOf(peers)) ?? await this.#last(peers)) + 1
        lasts.set(jsonOf(peers), number)
        call.input = { ...call.input, [this.position.field]: number }
      }
      return write()
    })
  }

  async #last(peers: Where): Promise<number> {
    const { app: { store }, model: { id } } = this.resource
    const { field } = this.position
    // Records from before the order have no number, and would stay behind every new one.
    if (await store.count(id, allOf(peers, among(field, [null]))) > 0) await store.renumber(id, field, peers)
    const { items: [last] } = await store.select(id, { where: peers, sort: [{ field, direction: 'desc' }], limit: 1 })
    return Math.max(0, Math.floor(Number(last?.[field] ?? 0)))
  }
}
