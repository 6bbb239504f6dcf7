import type { Action, AnyRecord, Auth, Context, Database, Query, RequestInfo } from '../../api/context.js'
import type { CustomOperation } from '../../api/resource.js'
import type { Where } from '../../protocol/filter.js'
import type { RollupFilter } from '../../protocol/store.js'
import { currentObserver, type ReadBudget } from '../../store/index.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { App } from '../app/app.js'
import type { Resource } from '../app/resource.js'
import type { SourceOperation } from '../app/source.js'
import type { DataRecord } from '../values/records.js'
import { ActionState } from './action.js'
import { copyAppProperties, createContext, type SharedValues } from './ctx.js'

/** One HTTP request, `execute()` or `db` call: what all of its operations share. `operations/request.ts` makes it. */
export interface RequestContext {
  readonly app: App
  readonly info: RequestInfo
  /** Where the server has mounted the app for this request. It is empty if there is no HTTP request. */
  readonly base: string
  auth: Auth | null
  readonly signedIn: boolean
  /** True for `db`, which skips access rules and hooks. */
  readonly trusted: boolean
  /** The developer has turned rules and scopes off, on the dev server. Middleware and hooks still run. */
  readonly ignoresRules: boolean
  /** Middleware will see the result, and may replace it. */
  readonly hasMiddleware: boolean
  readonly state: AnyRecord
  readonly db: Database
  readonly api: Context['api']
  /** For a call of `ctx.db`, the request that made it. */
  readonly caller: RequestContext | undefined
  /** The scopes that have been computed for this caller, by resource and operation. */
  readonly scopes: Map<string, Promise<Where | undefined>>
  /** What this caller sees of each rollup, by resource and field. Undefined where they may not read it. */
  readonly rollups: Map<string, Promise<RollupFilter | undefined>>
  /** Limits the memory that the request's records take. `db` has no limit. */
  readonly readBudget: ReadBudget | undefined
  /** The answer may be another for another caller. Reading `auth` sets this. */
  dependsOnCaller: boolean
  /** A write by `db` or `api` has been committed, whatever becomes of the request. */
  readonly hasCommittedWrite: boolean
  /** Loads the record that an operation addresses, for `ctx.loadEntity()`. */
  findEntity: (operation: Operation) => MaybePromise<DataRecord | null>
  rollupsFor: SourceOperation['request']['rollupsFor']
}

/**
 * One operation on one resource. A request has a root operation, which its URL names, and one more for each related
 * resource that it reads and each record that it writes. The app's functions never see this object, only its `ctx`.
 */
export class Operation implements SourceOperation {
  declare force?: boolean
  declare upload?: SourceOperation['upload']
  /** Once `ctx` exists it holds these values, so that the pipeline sees what the app's functions assign. */
  #values: SharedValues
  #ctx?: Context
  #id: unknown
  #action?: Action
  /** Set on a copy that `with` made. */
  #original?: Operation
  /** Set on one record's part of a bulk operation. */
  #bulkParent?: Operation

  constructor(
    readonly request: RequestContext,
    readonly resource: Resource,
    /** `list`, `get`, `create`, `update`, `delete`, a change of links, or a custom operation's key. */
    readonly name: string,
    id?: unknown,
  ) {
    this.#id = id
    const params = (id === undefined ? {} : { id: String(id) }) as { id: string }
    this.#values = { params, query: undefined, input: undefined, entity: undefined, result: undefined }
  }

  /** Built on first use: an operation that calls none of the app's functions needs none. */
  get ctx(): Context {
    return (this.#ctx ??= this.buildContext())
  }

  /** The id of the addressed record, with the type of its field. */
  get id(): unknown {
    return this.#id
  }

  setId(id: unknown, text = String(id)): void {
    this.#id = id
    this.#values.params.id = text
  }

  get params(): { id: string } {
    return this.#values.params
  }

  get query(): Query {
    return (this.#values.query ??= this.defaultQuery())
  }

  set query(query: Query) {
    this.#values.query = query
  }

  get input(): DataRecord | undefined {
    return this.#values.input
  }

  set input(input: DataRecord | undefined) {
    this.#values.input = input
  }

  get entity(): DataRecord | undefined {
    return this.#values.entity
  }

  set entity(entity: DataRecord | undefined) {
    this.#values.entity = entity
  }

  get result(): unknown {
    return this.#values.result
  }

  set result(result: unknown) {
    this.#values.result = result
  }

  /** `ctx.action`. Only a root operation has parameters that can be merged. */
  get action(): Action {
    const owner = this.#original ?? this.#bulkParent
    return owner ? owner.action : (this.#action ??= new ActionState(this, {}).seal().action)
  }

  /** The registered action that does the work of this built-in operation, if there is one. */
  get replacement(): CustomOperation | undefined {
    if (this.request.trusted) return undefined
    return this.#bulkParent ? this.#bulkParent.replacement : this.resource.actions?.replaced[this.name]
  }

  /** The operation that this is a copy of, or else itself. */
  get original(): Operation {
    return this.#original ?? this
  }

  async loadEntity(): Promise<DataRecord | null> {
    this.entity ??= await this.request.findEntity(this.original) ?? undefined
    return this.entity ?? null
  }

  /** Another operation on the same resource, in the same request. */
  forOperation(name: string, id?: unknown): Operation {
    return new Operation(this.request, this.resource, name, id)
  }

  /** Another operation on the same resource, for a record that is already loaded. */
  forEntity(name: string, entity: DataRecord | undefined, id = entity?.[this.resource.model.idField]): Operation {
    const operation = this.forOperation(name, id)
    operation.entity = entity
    return operation
  }

  /** The part of this bulk operation that concerns one record. A record to create has no `entity`. */
  forBulkItem(entity?: DataRecord): Operation {
    const item = this.forEntity(this.name, entity)
    item.#bulkParent = this
    return item
  }

  /** A copy with some other values. What a function assigns to the copy's `ctx` doesn't affect this operation. */
  with(values: Partial<SharedValues>): Operation {
    const copy = new Operation(this.request, this.resource, this.name)
    const { params, input, entity, result } = this.#values
    copy.#id = this.#id
    copy.#original = this.original
    copy.#values = { params, query: values.query ?? this.query, input, entity, result, ...values }
    return copy
  }

  withQuery(query: Query): Operation {
    return this.with({ query })
  }

  /** A copy for a rule or a hook that is asked about one record of the answer. */
  withRecord(entity: DataRecord, result?: unknown): Operation {
    const id = entity[this.resource.model.idField]
    return this.with({ entity, result, params: id == null ? this.params : { id: String(id) } })
  }

  protected buildContext(): Context {
    this.#values.query ??= this.defaultQuery()
    const ctx = createContext(this, this.#values)
    this.#values = ctx
    if (this.#original && this.#original.#ctx) copyAppProperties(this.#original.#ctx, ctx)
    const observer = this.request.app.settings.hasLiveQueries ? currentObserver() : undefined
    observer?.noteAppCode()
    if (observer?.writes === 'refused') Object.assign(ctx, { live: true })
    return ctx
  }

  protected defaultQuery(): Query {
    const itemsPerPage = this.resource.model.pagination.default
    return { filters: {}, sort: [], pagination: { page: 1, itemsPerPage, offset: 0 } }
  }
}
