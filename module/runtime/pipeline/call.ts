import type { Action, AnyRecord, Auth, Context, Database, Query, RequestInfo } from '../../api/context.js'
import type { Row } from '../records.js'
import type { Resource } from '../setup/resource.js'
import { scopeOf } from './access.js'
import { MergedAction } from './action.js'
import type { Visit } from './visit.js'

/** One operation on one resource. It is the `ctx` of the app's functions, so what costs anything is built on use. */
export class Call implements Context {
  readonly params: { id: string }
  input: Row | undefined
  entity: Row | undefined
  result: unknown
  /** The id of the addressed record, typed by the schema. */
  id: unknown
  /** The bulk operation that this is one record of. */
  whole?: Call
  protected builtQuery?: Query
  protected builtAction?: MergedAction

  constructor(
    readonly visit: Visit,
    readonly target: Resource,
    readonly operation: string,
    id?: unknown,
  ) {
    this.id = id
    this.params = (id === undefined ? {} : { id: String(id) }) as { id: string }
  }

  get resource(): string {
    return this.target.model.name
  }

  get auth(): Auth | null {
    return this.visit.auth
  }

  set auth(auth: Auth | null) {
    this.visit.auth = auth ?? null
  }

  get request(): RequestInfo {
    return this.visit.request
  }

  get state(): AnyRecord {
    return this.visit.state
  }

  get db(): Database {
    return this.visit.db
  }

  get query(): Query {
    const itemsPerPage = this.target.model.pagination.default
    return (this.builtQuery ??= { filters: {}, sort: [], pagination: { page: 1, itemsPerPage, offset: 0 } })
  }

  set query(query: Query) {
    this.builtQuery = query
  }

  get action(): Action {
    return this.whole?.action ?? (this.builtAction ??= new MergedAction(this, {}).seal())
  }

  /** A function that keeps its `this`, since `ctx` is often destructured. */
  get loadEntity(): () => Promise<Row | null> {
    return async () => {
      this.entity ??= await this.find() ?? undefined
      return this.entity ?? null
    }
  }

  protected async find(): Promise<Row | null> {
    if (this.id === undefined || !this.target.canLookUp) return null
    return this.target.source.get(this.asking({ ...this.query, fields: undefined }), this.id, {
      rows: await scopeOf(this),
    })
  }

  /** Another operation on the same resource, for the same request. */
  about(operation: string, id?: unknown): Call {
    return new Call(this.visit, this.target, operation, id)
  }

  /** This operation on one of its many records. A record to create has no `entity`. */
  part(entity?: Row): Call {
    const part = this.about(this.operation, entity?.[this.target.model.idField])
    part.entity = entity
    part.whole = this
    return part
  }

  /** This call, as a rule or a hook sees it when it is about one record of the answer. */
  on(entity: Row, result?: unknown): Call {
    const id = entity[this.target.model.idField]
    return this.with({ entity, result, params: id == null ? this.params : { id: String(id) } })
  }

  /** This call, but with another query. */
  asking(query: Query): Call {
    return this.with({ query })
  }

  /** This call, with some members of its own. */
  with(members: Partial<Pick<Call, 'query' | 'entity' | 'result' | 'params'>>): Call {
    const own = Object.entries(members).map(([key, value]) => [key, { value, writable: true, enumerable: true }])
    const descriptors = Object.fromEntries(own) as PropertyDescriptorMap
    return Object.create(this, { ...descriptors, action: { get: () => this.action } }) as Call
  }
}
