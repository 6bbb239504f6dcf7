import type { Action, Context, Query } from '../../api/context.js'
import { errorFor } from '../../api/errors.js'
import type { CustomOperation } from '../../api/resource.js'
import type { Content } from '../../engine/index.js'
import type { RequiredAccess } from '../../protocol/access.js'
import type { Where } from '../../protocol/filter.js'
import type { Plan } from '../../protocol/plan.js'
import type { Problem } from '../../protocol/problem.js'
import type { Aggregation, Projection } from '../../protocol/query.js'
import type { Route } from '../../protocol/route.js'
import type { WritableFields } from '../../protocol/write.js'
import type { Endpoint } from '../app/endpoints.js'
import { stringifyValues } from '../values/json.js'
import { fieldIn } from '../values/where.js'
import { ActionState } from './action.js'
import { BufferedBody, type InputReader, NO_INPUT, type ReceivedFile } from './input.js'
import { Operation, type RequestContext } from './operation.js'

/** What decides the records and the fields of an answer, besides `ctx.query` and the caller's scope. */
export interface Criteria {
  /** The key of the addressed record. On a related route it may be the value of another field than the id. */
  key?: unknown
  /** The conditions that the server added, through `defaults`, middleware or a list of keys. */
  serverFilter?: Where
  /** The condition that `?search=` stands for. */
  search?: Where
  projection?: Projection
  aggregation?: Aggregation
}

/** The parameters once middleware has run, before the caller is authorised to use them. */
export interface FinalParams {
  criteria: Criteria
  /** Middleware edited the client's filter, so it is now part of `criteria.serverFilter`. */
  includesClientFilter: boolean
  /** What the sort and the includes need, if the server changed them. */
  mergedAccess?: RequiredAccess
}

export interface Body {
  writable: WritableFields
  /** Throws if the body couldn't be received. */
  content: () => Content
}

declare const authorized: unique symbol

/** A root operation that has passed the checks in `operations/authorize.ts`. Operation handlers take nothing else. */
export type AuthorizedOperation = RootOperation & {
  readonly [authorized]: true
  readonly parent?: AuthorizedOperation
}

/** The operation that a request's URL names. */
export class RootOperation extends Operation {
  /** On a related route, the operation that the route implies on the parent record. */
  readonly parent?: RootOperation
  #criteria: Criteria
  #idText?: string
  /** Why a custom operation's query string isn't a valid query. Assigning a query clears it. */
  #queryProblem?: Problem
  #body?: BufferedBody
  #actionState?: ActionState
  /** Set by `sealParams`. `merged` is unset if neither `defaults` nor middleware touched the parameters. */
  #sealed?: { merged?: ActionState }

  constructor(
    request: RequestContext,
    readonly endpoint: Endpoint,
    /** Only a route if there is no query to plan. */
    readonly plan: Route & Partial<Plan>,
    private readonly reader: InputReader,
  ) {
    super(request, endpoint.resource, endpoint.operation)
    const { id, keys, search, projection, aggregation, query, parent } = plan
    if (id) this.setId(id.value, id.text)
    if (query) this.query = query
    this.#queryProblem = plan.queryProblem
    const serverFilter = keys && fieldIn(keys.field, keys.values)
    this.#criteria = { key: id?.value, serverFilter, search, projection, aggregation }
    if (parent && endpoint.parent) {
      const route = { resource: parent.resource, id: parent.id, operation: endpoint.parent.operation }
      this.parent = new RootOperation(request, endpoint.parent, route, NO_INPUT)
    }
  }

  /** The URL's criteria while middleware runs, and the final ones once the operation is authorised. */
  get criteria(): Criteria {
    return this.#criteria
  }

  get route(): Route {
    const { resource, operation, id, parent, bulk, keys, movement, nocobase, variant, file } = this.plan
    return { resource, operation, id, parent, bulk, keys, movement, nocobase, variant, file } satisfies
      Record<keyof Route, unknown>
  }

  /** Whether the app's code assigned to `ctx.params.id`, which has no effect on which record is loaded. */
  get hasEditedId(): boolean {
    return this.params.id !== this.#idText
  }

  override setId(id: unknown, text = String(id)): void {
    super.setId(id, this.#idText = text)
  }

  override get query(): Query {
    return this.#queryProblem ? this.defaultQuery() : super.query
  }

  override set query(query: Query) {
    super.query = query
    this.#queryProblem = undefined
  }

  override get replacement(): CustomOperation | undefined {
    return this.endpoint.action
  }

  override get action(): Action {
    return this.#getActionState().action
  }

  /** Whether `ctx.action.params` may differ from what the client sent. */
  get mayHaveMergedParams(): boolean {
    return this.#actionState !== undefined || this.resource.definition.defaults?.[this.name] !== undefined
      || this.endpoint.via?.actions?.defaults[this.name] !== undefined
  }

  /** Which keys of the body a client may set. */
  get writableFields(): WritableFields {
    return this.#sealed?.merged?.writableFields ?? { whitelist: this.plan.whitelist, blacklist: this.plan.blacklist }
  }

  header(name: string): string | undefined {
    return this.reader.header(name)
  }

  /** Receives the body, so that `ctx.action.params.values` can show it. This never rejects. */
  async bufferBody(): Promise<void> {
    try {
      this.#body ??= new BufferedBody(await this.reader.body(this.route, this.endpoint))
    } catch (error) {
      this.#body = new BufferedBody('', { error })
    }
  }

  /** The body to validate, with the values that the server merged into it. */
  async readBody(this: AuthorizedOperation): Promise<Body> {
    await this.bufferBody()
    return { writable: this.writableFields, content: () => this.#content() }
  }

  readFile(this: AuthorizedOperation, maxBytes: number): Promise<ReceivedFile> {
    return this.reader.file!(maxBytes)
  }

  /** Ends the merging of parameters. Returns the action's state, unless nothing can have been merged. */
  sealParams(): ActionState | undefined {
    const merged = this.mayHaveMergedParams ? this.#getActionState().seal() : undefined
    this.#sealed = { merged }
    return merged
  }

  /** Puts the final criteria into effect. Only `operations/authorize.ts` calls this. */
  authorize(criteria: Criteria): AuthorizedOperation {
    this.#criteria = criteria
    return this as RootOperation as AuthorizedOperation
  }

  protected override buildContext(): Context {
    const ctx = super.buildContext()
    const queryProblem = this.#queryProblem
    if (!queryProblem) return ctx
    // A custom operation may give its query string another meaning, so it is an error only for code that reads it.
    return Object.defineProperty(ctx, 'query', {
      enumerable: false,
      get(): never {
        throw errorFor(queryProblem)
      },
      set: (value: Query) => {
        Object.defineProperty(ctx, 'query', { value, writable: true, enumerable: true })
        this.#queryProblem = undefined
      },
    })
  }

  #getActionState(): ActionState {
    if (this.#actionState) return this.#actionState
    const { parent, resource, name, endpoint: { via } } = this
    const sent =
      { ...this.reader.params(this.route), values: this.#body?.parse(resource.engine, this.request.readBudget) }
    const id = this.#sealed ? this.id : this.#criteria.key
    const state = new ActionState({ resource, name, id }, sent, via && { via, id: parent!.id })
    if (parent) Object.defineProperty(state.params, 'associated', { get: () => parent.entity })
    return (this.#actionState = this.#sealed ? state.seal() : state)
  }

  #content(): Content {
    const content = this.#body!.unwrap()
    const merged = this.#sealed?.merged
    // A body that isn't a record must get its own error, so the server's values don't replace it.
    const isNoRecord = !this.#body!.holdsRecords && (this.name === 'create' || this.name === 'update')
    return merged && !isNoRecord ? stringifyValues(merged.params.values) : content
  }
}
