import type { Action, ActionParams, Query } from '../../api/context.js'
import { errorFor } from '../../api/errors.js'
import { open } from '../../engine/answer.js'
import type { Where } from '../../protocol/filter.js'
import type { OperationModel } from '../../protocol/model.js'
import type { Plan } from '../../protocol/plan.js'
import type { QueryPlan, Projection } from '../../protocol/query.js'
import type { Route } from '../../protocol/route.js'
import type { WritableFields } from '../../protocol/write.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { allOf, among, asBug, serverFilter } from '../filters.js'
import { locate } from '../read/locate.js'
import { dataText, sameKey } from '../records.js'
import type { Row } from '../records.js'
import { type Course, LINK_CHANGES, type Relationship } from '../setup/resource.js'
import { MergedAction } from './action.js'
import { Call } from './call.js'
import type { Visit } from './visit.js'

/** A body as the engine takes it: bytes with their type and encoding, or JSON text. */
export type Content = [content: Uint8Array | string, type?: string, encoding?: string]

/** Where an operation's parameters and body come from: an HTTP request, or `execute()`. */
export interface Sender {
  params: (route: Route) => ActionParams
  content: (call: Addressed) => MaybePromise<Content>
  header: (name: string) => string | undefined
}

const NOTHING_SENT: Sender = { params: () => ({}), content: () => [''], header: () => undefined }
const REPLANNED = ['sort', 'page', 'pageSize', 'fields', 'appends', 'except'] as const

/** The operation that a request names, as opposed to those that it leads to. */
export class Addressed extends Call {
  /** On a related route: the relationship, and the operation on the parent that the route implies. */
  readonly via?: Relationship
  readonly parent?: Addressed
  readonly course: Course
  shape?: Projection
  /** What the sort and the includes reach, once the server has changed them. */
  replannedReach?: QueryPlan['requiredAccess']
  /** What the server merged into the filter. */
  merged?: Where
  /** What `?search=` asks of a record. */
  search?: Where
  /** Set once the operation itself has run, and not just its middleware. */
  done = false
  /** The id of the record that was created. */
  created?: unknown
  /** With `etag`, what the tag of the answer is made of. */
  version?: string
  /** The error that told of a missing record, as opposed to one that the app threw. */
  absence?: Error
  #content?: Content
  #failure?: { error: unknown }
  #sent?: ActionParams
  #settled = false
  #sentRecords = false
  /** The action, if it was there while parameters could still be merged. */
  #merging?: MergedAction

  constructor(
    visit: Visit,
    readonly plan: Route & Partial<Plan>,
    readonly sender: Sender,
  ) {
    super(visit, visit.app.resources[plan.resource]!, plan.operation, plan.id?.value)
    if (plan.id) this.params.id = plan.id.text
    this.builtQuery = plan.queryProblem ? undefined : plan.query
    this.shape = plan.projection
    this.search = plan.search
    this.merged = plan.keys && among(plan.keys.field, plan.keys.values)
    if (plan.parent) {
      const { resource, id, relationship } = plan.parent
      const operation = plan.operation === 'create' || LINK_CHANGES.includes(plan.operation) ? 'update' : 'get'
      this.parent = new Addressed(visit, { resource, id, operation }, NOTHING_SENT)
      this.via = this.parent.target.relationships.get(relationship)
    }
    this.course = this.target.course(plan.operation, this.via)
  }

  override get query(): Query {
    if (this.plan.queryProblem && !this.builtQuery) throw errorFor(this.plan.queryProblem)
    return super.query
  }

  override set query(query: Query) {
    this.builtQuery = query
  }

  override get action(): Action {
    if (!this.builtAction) {
      this.#sent = this.sender.params(this.route)
      const parent = this.via && { via: this.via, id: this.parent!.id }
      this.builtAction = new MergedAction(this, { ...this.#sent, values: this.#values() }, parent)
      if (parent) Object.defineProperty(this.builtAction.params, 'associated', { get: () => this.parent!.entity })
      if (this.#settled) this.builtAction.seal()
    }
    return this.builtAction
  }

  get route(): Route {
    const { resource, operation, id, parent, bulk, keys, movement, nocobase } = this.plan
    return { resource, operation, id, parent, bulk, keys, movement, nocobase }
  }

  /** Set if this is a custom operation. */
  get custom(): OperationModel | undefined {
    const { customOperations } = this.via ?? this.target.model
    return Object.hasOwn(customOperations, this.operation) ? customOperations[this.operation] : undefined
  }

  /** Which keys of the body count, once the parameters are settled. */
  get permit(): WritableFields {
    return this.#merging?.permit ?? { whitelist: this.plan.whitelist, blacklist: this.plan.blacklist }
  }

  protected override async find(): Promise<Row | null> {
    return locate(this, { whole: true })
  }

  /** Reads the body. A fault in it waits for `body()`, so that it is told only to a caller who may write. */
  async receive(): Promise<void> {
    try {
      this.#content ??= await this.sender.content(this)
    } catch (error) {
      this.#content = ['']
      this.#failure = { error }
    }
  }

  /** What to validate, once it is received and settled, and which of its keys count. */
  body(): [WritableFields, ...Content] {
    if (this.#failure) throw this.#failure.error
    // A body that is no record must get its error, and not be replaced by the server's values.
    const merges = this.#merging && (this.#sentRecords || !['create', 'update'].includes(this.operation))
    return merges ? [this.permit, dataText(this.#merging!.params.values)] : [this.permit, ...this.#content!]
  }

  /** The action has a say in what the operation does. */
  get hasAction(): boolean {
    return this.builtAction !== undefined || this.target.definition.defaults?.[this.operation] !== undefined
  }

  /** Ends the merging of parameters, and puts them into effect. Gives true if the client's filter was reworked. */
  settle(): boolean {
    const action = this.hasAction ? (this.action as MergedAction).seal() : undefined
    this.#settled = true
    this.#merging = action
    if (!action) return false

    const { params } = action
    if (!this.plan.queryProblem && REPLANNED.some(name => String(params[name]) !== String(this.#sent![name]))) {
      const written = JSON.stringify(Object.fromEntries(REPLANNED.map(name => [name, params[name]])))
      const answer = this.target.app.engine.replan(JSON.stringify(this.route), written)
      const { query, projection, requiredAccess } = asBug<QueryPlan>(`The merged parameters of ${this.resource}`, answer)
      const { filters, where, search } = this.query
      this.query = { ...query, filters, where, search, fields: search === undefined ? query.fields : undefined }
      this.shape = projection
      this.replannedReach = requiredAccess
    }

    const { filters, mixed } = action.serverFilters
    const key = params.filterByTk
    const { keys } = this.plan
    const unchanged = keys ? sameKey(key, keys.values) : !Array.isArray(key) && sameKey(key, this.id)
    if (key !== undefined && !unchanged) {
      if (this.id === undefined || Array.isArray(key)) {
        filters.push({ [keys?.field ?? this.target.model.idField]: { $in: [key].flat() } })
      } else {
        this.id = key
        this.params.id = String(key)
      }
    }
    this.merged = allOf(this.merged, ...filters.map(filter => serverFilter(this.target, filter, 'The merged filter')))
    if (mixed) this.query = { ...this.query, filters: {}, where: undefined }
    return mixed
  }

  #values(): ActionParams['values'] {
    if (!this.#content) return undefined
    try {
      const text = open<string>(this.target.app.engine.readBody(...this.#content))
      const values = text ? (JSON.parse(text) as Row) : undefined
      this.#sentRecords = typeof values === 'object' && values !== null
      return values
    } catch (error) {
      this.#failure ??= { error }
      return undefined
    }
  }
}
