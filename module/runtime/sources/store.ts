import type { Page } from '../../api/context.js'
import { knownSortKeys } from '../../engine/sort-keys.js'
import type { Where } from '../../protocol/filter.js'
import type { Store } from '../../store/index.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { allOf, among } from '../filters.js'
import type { Call } from '../pipeline/call.js'
import { byKey } from '../records.js'
import type { Row } from '../records.js'
import type { Resource } from '../setup/resource.js'
import type { Bounds, Source } from './source.js'

export class StoreSource implements Source {
  readonly #store: Store
  readonly #id: number
  readonly #idField: string

  constructor({ app, model }: Resource) {
    this.#store = app.store
    this.#id = model.id
    this.#idField = model.idField
  }

  list({ query: { where, sort, pagination } }: Call, bounds: Bounds): MaybePromise<Page<Row>> {
    const { itemsPerPage: limit, offset } = pagination
    return this.#store.select(this.#id, { where: within(bounds, where), sort: knownSortKeys(sort), limit, offset, count: true })
  }

  async all({ query: { where, sort } }: Call, bounds: Bounds, limit?: number): Promise<Row[]> {
    const request = {
      where: within(bounds, where),
      sort: knownSortKeys(sort),
      limit: limit === undefined ? limit : limit + 1,
      lock: bounds.lock,
    }
    return (await this.#store.select(this.#id, request)).items
  }

  get(call: Call, id: unknown, bounds: Bounds): MaybePromise<Row | null> {
    if (!bounds.rows && !bounds.among) return this.#store.get(this.#id, id, bounds)
    return this.getMany(call, [id], bounds).then(found => found.values().next().value ?? null)
  }

  async getMany(_call: Call, ids: unknown[], bounds: Bounds): Promise<Map<string, Row>> {
    if (ids.length === 0) return new Map()
    const unbounded = !bounds.rows && !bounds.among
    if (unbounded && ids.length === 1) {
      const record = await this.#store.get(this.#id, ids[0], bounds)
      return byKey(record ? [record] : [], this.#idField)
    }
    if (unbounded && !bounds.lock) return byKey(await this.#store.getMany(this.#id, ids), this.#idField)
    const where = within(bounds, among(this.#idField, ids))
    return byKey((await this.#store.select(this.#id, { where, lock: bounds.lock })).items, this.#idField)
  }

  async create(call: Call): Promise<Row | undefined> {
    return (await this.#store.insert(this.#id, [call.input as Row]))[0]
  }

  /** Calls of one operation, and if that is update with one input. Gives the record that each wrote. */
  async writeMany(calls: Call[]): Promise<(Row | undefined)[]> {
    const { operation, input } = calls[0]!
    if (operation === 'create') {
      return this.#store.insert(this.#id, calls.map(call => call.input as Row))
    }
    const ids = calls.map(call => call.entity![this.#idField])
    if (operation === 'delete') {
      await this.#store.delete(this.#id, among(this.#idField, ids))
      return []
    }
    const updated = byKey(await this.#store.update(this.#id, among(this.#idField, ids), input as Row), this.#idField)
    return ids.map(id => updated.get(String(id)))
  }

  async update(call: Call): Promise<Row | null> {
    return (await this.#store.update(this.#id, this.#only(call.entity!), call.input as Row))[0] ?? null
  }

  delete(call: Call): unknown {
    return this.#store.delete(this.#id, this.#only(call.entity!))
  }

  /** A junction has no id: its two keys are the whole record. */
  #only(record: Row): Where {
    return allOf(
      ...(this.#idField ? [this.#idField] : Object.keys(record)).map(field => among(field, [record[field]])),
    )!
  }
}

function within(bounds: Bounds, where: Where | undefined): Where | undefined {
  return allOf(where, bounds.among && among(bounds.among.field, bounds.among.keys), bounds.rows)
}
