import type { Context, Id, Page, Query } from '../../api/context.js'
import type { Processor, Provider } from '../../api/resource.js'
import { asEqualities } from '../../engine/index.js'
import { type Store, watchResource } from '../../store/index.js'
import { after, type MaybePromise, promised } from '../../utils/maybe.js'
import { stringify } from '../../utils/stringify.js'
import { type Adapter, adapterOf } from '../app/adapter.js'
import type { Resource } from '../app/resource.js'
import type { Capabilities, ReadOptions, Source, SourceOperation } from '../app/source.js'
import { asPage } from '../values/page.js'
import { type DataRecord, indexBy, sameKey } from '../values/records.js'
import { allOf, fieldIn, matching } from '../values/where.js'

type AppFunction = (ctx: Context) => unknown

/** How many calls of `provider.get` one request has under way at a time. */
const PARALLEL_GETS = 16

/**
 * The app's own provider and processor. A provider with `appliesWhere` is given the server's conditions as part of
 * `where`. Any other provider may ignore a filter, so hydro pages through it and checks each record.
 */
export class ProviderSource implements Source {
  readonly capabilities: Capabilities
  readonly #provider: Provider
  readonly #processor: Processor
  readonly #adapter: Adapter | undefined

  constructor(
    private readonly resource: Resource,
    private readonly store: Store,
    private readonly appliesWhere: boolean,
  ) {
    this.#provider = resource.definition.provider ?? {}
    this.#processor = resource.definition.processor ?? {}
    this.#adapter = adapterOf(this.#provider)
    this.capabilities = {
      joinsTransaction: false,
      rollsBack: this.#processor.transaction !== undefined,
      appliesWhere,
      takesAnyOffset: false,
      returnsStoredRecord: false,
      mayEmbedRelated: true,
      prefersGetMany: Boolean(this.#provider.get),
      getsThroughAction: !this.#provider.get,
    }
  }

  list(operation: SourceOperation, options: ReadOptions): MaybePromise<Page<DataRecord>> {
    if (!options.where && !options.keyIn) return this.#callList(operation)
    return this.appliesWhere
      ? this.#callList(operation.withQuery(narrowedQuery(operation.query, options)))
      : this.#checkedPage(operation, options)
  }

  async all(operation: SourceOperation, options: ReadOptions, limit = Infinity): Promise<DataRecord[]> {
    if (this.#locks(options)) return this.#locking(operation, options, rest => this.all(operation, rest, limit))
    const { field = '', keys = [] } = options.keyIn ?? {}
    if (options.keyIn && keys.length === 0) return []
    if (this.appliesWhere || keys.length < 2 || !this.resource.model.filters.includes(field)) {
      return (await this.#scan(operation, options, limit)).records
    }
    // `ctx.query.filters` holds one key at a time. Ask for each key, unless the provider turns out to ignore it.
    const records: DataRecord[] = []
    for (const key of keys) {
      const scan = await this.#scan(operation, { ...options, keyIn: { field, keys: [key] } }, limit)
      if (scan.ignoresKeys) return (await this.#scan(operation, options, limit)).records
      for (const record of scan.records) records.push(record)
      if (records.length > limit) break
    }
    return records
  }

  get(operation: SourceOperation, id: unknown, options: ReadOptions): MaybePromise<DataRecord | null> {
    if (this.#locks(options)) return this.#locking(operation, options, rest => this.get(operation, id, rest))
    if (!this.#reader('get')) {
      return this.getMany(operation, [id], options).then(found => found.values().next().value ?? null)
    }
    if (!options.where && !options.keyIn) return this.#callGet(operation)
    const found = this.#callGet(operation.withQuery({ ...operation.query, fields: undefined }))
    return after(found, async record => (record && (await this.#keepMatching(operation, [record], options))[0]) ?? null)
  }

  async getMany(operation: SourceOperation, ids: unknown[], options: ReadOptions): Promise<Map<string, DataRecord>> {
    if (ids.length === 0) return new Map()
    if (this.#locks(options)) return this.#locking(operation, options, rest => this.getMany(operation, ids, rest))
    const { idField } = this.resource.model
    const keyIn = { field: idField, keys: ids }
    if (this.#provider.getMany) {
      watchResource(this.resource.name)
      const records = (await this.#provider.getMany(operation.forOperation('list').ctx, ids as Id[])) as DataRecord[]
      return indexBy(await this.#keepMatching(operation, withKeyIn(records, keyIn), options), idField)
    }
    if (!this.#reader('get') || (this.appliesWhere && ids.length > 1)) {
      const records = await this.all(operation.forOperation('list'), { where: options.where, keyIn })
      return indexBy(withKeyIn(records, options.keyIn), idField)
    }

    const found = new Map<string, DataRecord>()
    for (let start = 0; start < ids.length; start += PARALLEL_GETS) {
      await Promise.all(
        ids.slice(start, start + PARALLEL_GETS).map(async (id) => {
          const record = await this.#callGet(operation.forOperation('get', id))
          if (record) found.set(String(id), record)
        }),
      )
    }
    const kept = new Set(await this.#keepMatching(operation, [...found.values()], options))
    return new Map([...found].filter(([, record]) => kept.has(record)))
  }

  async count(operation: SourceOperation, { where }: ReadOptions): Promise<number> {
    return (await this.list(operation, { where })).total ?? (await this.all(operation, { where })).length
  }

  create({ ctx }: SourceOperation): MaybePromise<DataRecord | undefined> {
    return this.#writer('create').call(this.#processor, ctx) as MaybePromise<DataRecord>
  }

  update({ ctx }: SourceOperation): MaybePromise<DataRecord | null | undefined> {
    return this.#writer('update').call(this.#processor, ctx) as MaybePromise<DataRecord>
  }

  async delete(operation: SourceOperation): Promise<void> {
    await this.#writer('delete').call(this.#processor, operation.ctx)
    // A foreign key can't cascade from a provider's record, so its links in hydro's own junctions are deleted here.
    const id = operation.entity?.[this.resource.model.idField] ?? operation.id
    for (const [junction, field] of this.resource.junctionKeys) {
      await this.store.delete(junction.model.id, fieldIn(field, [id]))
    }
  }

  /** An adapter locks only what is to be written. */
  #locks({ lock }: ReadOptions): boolean {
    return lock === true && this.#adapter !== undefined
  }

  #locking<T>({ ctx }: SourceOperation, options: ReadOptions, read: (rest: ReadOptions) => T): T {
    return this.#adapter!.locking(ctx, () => read({ ...options, lock: false }))
  }

  #writer(name: 'create' | 'update' | 'delete'): AppFunction {
    const write = this.#processor[name]
    if (!write) throw new Error(`${this.resource.name} has no "processor.${name}".`)
    return write as AppFunction
  }

  /** A registered action stands in for a function that the provider lacks. */
  #reader(name: 'list' | 'get'): AppFunction | undefined {
    return (this.#provider[name] ?? this.resource.actions?.replaced[name]?.handler) as AppFunction | undefined
  }

  #callGet({ ctx }: SourceOperation): MaybePromise<DataRecord | null> {
    watchResource(this.resource.name)
    const record = promised<DataRecord | undefined>(this.#reader('get')!.call(this.#provider, ctx))
    return after(record, record => record ?? null)
  }

  #callList({ ctx }: SourceOperation): MaybePromise<Page<DataRecord>> {
    const list = this.#reader('list')
    if (!list) throw new Error(`${this.resource.name} has no "provider.list".`)
    watchResource(this.resource.name)
    return after(promised(list.call(this.#provider, ctx)), result => asPage(result, this.resource.name))
  }

  /**
   * A page from a provider that may ignore the server's conditions. Its own page is used if the conditions are
   * equalities that the resource lists in `filters`, and every record of the page meets them.
   */
  async #checkedPage(operation: SourceOperation, options: ReadOptions): Promise<Page<DataRecord>> {
    const { query } = operation
    const equalities = options.keyIn ? undefined : equalitiesOf(query, options)
    if (equalities && Object.keys(equalities).every(field => this.resource.model.filters.includes(field))) {
      const page = await this.#callList(operation.withQuery({ ...narrowedQuery(query, options), fields: undefined }))
      if (page.items.length > 0 && matching(page.items, options.where!).length === page.items.length) return page
    }
    const { records } = await this.#scan(operation, options, Infinity)
    const { offset, itemsPerPage } = query.pagination
    return { items: records.slice(offset, offset + itemsPerPage), total: records.length }
  }

  /** Reads page after page. `ignoresKeys` is true if the provider sent records with keys that it wasn't asked for. */
  async #scan(
    operation: SourceOperation,
    options: ReadOptions,
    limit: number,
  ): Promise<{ records: DataRecord[], ignoresKeys: boolean }> {
    const { idField, pagination: { max: itemsPerPage } } = this.resource.model
    const query = { ...narrowedQuery(operation.query, options), fields: undefined }
    const adapter = this.#adapter
    if (adapter && adapter.list === this.#provider.list && this.appliesWhere) {
      watchResource(this.resource.name)
      const each = options.keyIn && options.perKey ? { field: options.keyIn.field, count: options.perKey } : undefined
      return { records: await adapter.all(operation.withQuery(query).ctx, limit + 1, each), ignoresKeys: false }
    }
    const records: DataRecord[] = []
    const seen = new Set<string>()
    let ignoresKeys = false
    for (let page = 1, offset = 0; records.length <= limit; page++) {
      const pagination = { page, itemsPerPage, offset }
      const { items, total, hasMore } = await this.#callList(operation.withQuery({ ...query, pagination }))
      // A provider that ignores paging sends the same records again.
      const unseen = items.filter(item => seen.size < seen.add(String(item[idField] ?? stringify(item))).size)
      const related = withKeyIn(unseen, options.keyIn)
      ignoresKeys ||= related.length < unseen.length
      for (const record of options.where && !this.appliesWhere ? matching(related, options.where) : related) {
        records.push(record)
      }
      offset += items.length
      // Without a total, a short page doesn't prove the end: the provider may cap its page size.
      const mayHaveMore = hasMore ?? (total === undefined ? items.length <= itemsPerPage : offset < total)
      if (unseen.length === 0 || !mayHaveMore) break
    }
    return { records, ignoresKeys }
  }

  /** The records that meet the server's conditions. A provider that applies `where` is asked which they are. */
  async #keepMatching(
    operation: SourceOperation,
    candidates: DataRecord[],
    options: ReadOptions,
  ): Promise<DataRecord[]> {
    const { where } = options
    const records = withKeyIn(candidates, options.keyIn)
    if (!where || records.length === 0) return records
    if (!this.appliesWhere) return matching(records, where)
    const field = this.resource.model.idField
    const keyIn = { field, keys: records.map(record => record[field]) }
    const listed = indexBy(await this.all(operation.forOperation('list'), { where, keyIn }), field)
    return records.filter(record => listed.has(String(record[field])))
  }
}

/** The query with the server's conditions added to `where` and, as far as they fit there, to `filters`. */
function narrowedQuery(query: Query, options: ReadOptions): Query {
  const { keyIn, where } = options
  const filters = { ...equalitiesOf(query, options), ...query.filters }
  if (keyIn?.keys.length === 1) filters[keyIn.field] ??= String(keyIn.keys[0])
  return { ...query, filters, where: allOf(query.where, keyIn && fieldIn(keyIn.field, keyIn.keys), where) }
}

/** The server's condition as `filters`, if it is only equalities and the query doesn't contradict them. */
function equalitiesOf({ filters }: Query, { where }: ReadOptions): Query['filters'] | undefined {
  const equalities = where && asEqualities(where)
  const agrees = ([field, value]: [string, unknown]): boolean => sameKey(filters[field] ?? value, value)
  return equalities && Object.entries(equalities).every(agrees) ? equalities : undefined
}

function withKeyIn(records: DataRecord[], keyIn: ReadOptions['keyIn']): DataRecord[] {
  if (!keyIn) return records
  const keys = new Set(keyIn.keys.map(String))
  return records.filter(record => record[keyIn.field] != null && keys.has(String(record[keyIn.field])))
}
