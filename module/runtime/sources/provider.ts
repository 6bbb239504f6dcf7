import type { Context, Id, Page, Query } from '../../api/context.js'
import type { Processor, Provider } from '../../api/resource.js'
import { native } from '../../engine/native.js'
import { after, type MaybePromise, promised } from '../../utils/maybe.js'
import { allOf, among, matching } from '../filters.js'
import type { Call } from '../pipeline/call.js'
import { byKey, sameKey } from '../records.js'
import type { Row } from '../records.js'
import type { Resource } from '../setup/resource.js'
import type { Bounds, Source } from './source.js'

/** How many calls of `provider.get` one request has under way at a time. */
const PARALLEL_GETS = 16

/**
 * The app's own functions. A provider with `appliesWhere` is given the bounds as part of `where`.
 * Any other may ignore a filter, so hydro pages through it and checks each record.
 */
export class ProviderSource implements Source {
  readonly #provider: Provider
  readonly #processor: Processor
  readonly #appliesWhere: boolean

  constructor(readonly resource: Resource) {
    this.#provider = resource.definition.provider ?? {}
    this.#processor = resource.definition.processor ?? {}
    this.#appliesWhere = resource.appliesWhere
  }

  list(call: Call, bounds: Bounds): MaybePromise<Page<Row>> {
    if (!bounds.rows && !bounds.among) return this.#page(call)
    return this.#appliesWhere
      ? this.#page(call.asking(this.#query(call.query, bounds)))
      : this.#checkedPage(call, bounds)
  }

  async all(call: Call, bounds: Bounds, limit = Infinity): Promise<Row[]> {
    const { field = '', keys = [] } = bounds.among ?? {}
    if (bounds.among && keys.length === 0) return []
    if (this.#appliesWhere || keys.length < 2 || !this.resource.model.filters.includes(field)) {
      return (await this.#scan(call, bounds, limit)).records
    }
    // `filters` takes one key at a time, for as long as the provider seems to apply it.
    const records: Row[] = []
    for (const key of keys) {
      const scan = await this.#scan(call, { ...bounds, among: { field, keys: [key] } }, limit)
      if (scan.strays) return (await this.#scan(call, bounds, limit)).records
      for (const record of scan.records) records.push(record)
      if (records.length > limit) break
    }
    return records
  }

  get(call: Call, id: unknown, bounds: Bounds): MaybePromise<Row | null> {
    if (!this.#read('get')) return this.getMany(call, [id], bounds).then(found => found.values().next().value ?? null)
    if (!bounds.rows && !bounds.among) return this.#get(call)
    const found = this.#get(call.asking({ ...call.query, fields: undefined }))
    return after(found, async record => (record && (await this.#inside(call, [record], bounds))[0]) ?? null)
  }

  async getMany(call: Call, ids: unknown[], bounds: Bounds): Promise<Map<string, Row>> {
    const { idField } = this.resource.model
    if (ids.length === 0) return new Map()
    if (this.#provider.getMany) {
      const records = (await this.#provider.getMany(call.about('list'), ids as Id[])) as Row[]
      return byKey(await this.#inside(call, holding(records, { field: idField, keys: ids }), bounds), idField)
    }
    if (!this.#read('get') || (this.#appliesWhere && ids.length > 1)) {
      const records = await this.all(call.about('list'), { rows: bounds.rows, among: { field: idField, keys: ids } })
      return byKey(holding(records, bounds.among), idField)
    }

    const found = new Map<string, Row>()
    for (let start = 0; start < ids.length; start += PARALLEL_GETS) {
      await Promise.all(
        ids.slice(start, start + PARALLEL_GETS).map(async (id) => {
          const record = await this.#get(call.about('get', id))
          if (record) found.set(String(id), record)
        }),
      )
    }
    const inside = new Set(await this.#inside(call, [...found.values()], bounds))
    return new Map([...found].filter(([, record]) => inside.has(record)))
  }

  create(call: Call): MaybePromise<Row | undefined> {
    return this.#writer('create').call(this.#processor, call) as MaybePromise<Row>
  }

  update(call: Call): MaybePromise<Row | null | undefined> {
    return this.#writer('update').call(this.#processor, call) as MaybePromise<Row>
  }

  async delete(call: Call): Promise<void> {
    await this.#writer('delete').call(this.#processor, call)
    // No foreign key reaches a provider, so its links in hydro's own junctions are deleted by hand.
    const { app, model } = this.resource
    for (const [junction, field] of this.resource.junctionKeys) {
      await app.store.delete(junction.model.id, among(field, [call.entity?.[model.idField] ?? call.id]))
    }
  }

  #writer(operation: 'create' | 'update' | 'delete'): (ctx: Context) => unknown {
    const write = this.#processor[operation]
    if (!write) throw new Error(`${this.resource.model.name} has no "processor.${operation}".`)
    return write as (ctx: Context) => unknown
  }

  /** A registered action stands in for a function that the provider lacks. */
  #read(operation: 'list' | 'get'): ((ctx: Context) => unknown) | undefined {
    return (this.#provider[operation] ?? this.resource.actions?.replaced[operation]?.handler) as (
      ctx: Context,
    ) => unknown
  }

  #get(call: Call): MaybePromise<Row | null> {
    return after(promised<Row | undefined>(this.#read('get')!.call(this.#provider, call)), record => record ?? null)
  }

  #page(call: Call): MaybePromise<Page<Row>> {
    const list = this.#read('list')
    if (!list) throw new Error(`${this.resource.model.name} has no "provider.list".`)
    return after(promised(list.call(this.#provider, call)), result => asPage(result, this.resource))
  }

  /** A provider that lists the server's filter in `filters`, and whose page is all within it, is taken to apply it. */
  async #checkedPage(call: Call, bounds: Bounds): Promise<Page<Row>> {
    const equalities = bounds.among ? undefined : this.#equalities(call.query, bounds)
    if (equalities && Object.keys(equalities).every(field => this.resource.model.filters.includes(field))) {
      const page = await this.#page(call.asking({ ...this.#query(call.query, bounds), fields: undefined }))
      if (page.items.length > 0 && matching(page.items, bounds.rows!).length === page.items.length) return page
    }
    const { records } = await this.#scan(call, bounds, Infinity)
    const { offset, itemsPerPage } = call.query.pagination
    return { items: records.slice(offset, offset + itemsPerPage), total: records.length }
  }

  /** Reads page after page. `strays` tells that the provider sent records with other keys than it was asked for. */
  async #scan(call: Call, bounds: Bounds, limit: number): Promise<{ records: Row[], strays: boolean }> {
    const { idField, pagination: { max: itemsPerPage } } = this.resource.model
    const query = { ...this.#query(call.query, bounds), fields: undefined }
    const records: Row[] = []
    const seen = new Set<string>()
    let strays = false
    for (let page = 1, offset = 0; records.length <= limit; page++) {
      const { items, total, hasMore } = await this.#page(
        call.asking({ ...query, pagination: { page, itemsPerPage, offset } }),
      )
      // A provider that ignores paging sends the same records again.
      const fresh = items.filter(item => seen.size < seen.add(String(item[idField] ?? JSON.stringify(item))).size)
      const related = holding(fresh, bounds.among)
      strays ||= related.length < fresh.length
      for (const record of bounds.rows && !this.#appliesWhere ? matching(related, bounds.rows) : related) {
        records.push(record)
      }
      offset += items.length
      // With no total, a short page may only be the provider's own cap.
      if (fresh.length === 0 || !(hasMore ?? (total === undefined ? items.length <= itemsPerPage : offset < total))) {
        break
      }
    }
    return { records, strays }
  }

  #query(query: Query, bounds: Bounds): Query {
    const { among: related, rows } = bounds
    const filters = { ...this.#equalities(query, bounds), ...query.filters }
    if (related?.keys.length === 1) filters[related.field] ??= String(related.keys[0])
    return { ...query, filters, where: allOf(query.where, related && among(related.field, related.keys), rows) }
  }

  /** The server's filter as `filters`, if it is no more than that and the query doesn't say otherwise. */
  #equalities({ filters }: Query, { rows }: Bounds): Query['filters'] | undefined {
    const equalities = JSON.parse((rows && native().equalities(JSON.stringify(rows))) ?? 'null') as
      Query['filters'] | null
    const agrees = ([field, value]: [string, unknown]): boolean => sameKey(filters[field] ?? value, value)
    return equalities && Object.entries(equalities).every(agrees) ? equalities : undefined
  }

  /** Those of the records that lie within the bounds. A provider that applies filters is asked. */
  async #inside(call: Call, candidates: Row[], { among: related, rows }: Bounds): Promise<Row[]> {
    const records = holding(candidates, related)
    if (!rows || records.length === 0) return records
    if (!this.#appliesWhere) return matching(records, rows)
    const { idField: field } = this.resource.model
    const listed = await this.all(call.about('list'), {
      rows,
      among: { field, keys: records.map(record => record[field]) },
    })
    const inside = byKey(listed, field)
    return records.filter(record => inside.has(String(record[field])))
  }
}

export function asPage(result: unknown, resource: Resource): Page<Row> {
  if (Array.isArray(result)) return { items: result as Row[] }
  const { items, total, hasMore } = (result ?? {}) as Partial<Page<Row>>
  if (!Array.isArray(items)) {
    throw new Error(`The list of ${resource.model.name} must be an array, or { items, total }.`)
  }
  // Databases often give a count as text or as a BigInt.
  return { items, total: total == null ? undefined : Number(total), hasMore }
}

function holding(records: Row[], related: Bounds['among']): Row[] {
  if (!related) return records
  const keys = new Set(related.keys.map(String))
  return records.filter(record => record[related.field] != null && keys.has(String(record[related.field])))
}
