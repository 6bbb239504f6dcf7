import { errorFor } from '../api/errors.js'
import type { HydroError } from '../api/errors.js'
import type { ScopedQuery, Visibility } from '../protocol/access.js'
import type { AdminModel } from '../protocol/admin.js'
import type { Definitions } from '../protocol/definition.js'
import type { Dispatch } from '../protocol/dispatch.js'
import type { DocsPage, EngineRequest, EngineResponse } from '../protocol/engine.js'
import type { FileDescription } from '../protocol/file.js'
import type { SortKey, Where } from '../protocol/filter.js'
import type { LiveRequest } from '../protocol/live.js'
import type { Finding, Model } from '../protocol/model.js'
import type { NocobaseOutcome } from '../protocol/nocobase.js'
import type { Plan } from '../protocol/plan.js'
import type { QueryPlan } from '../protocol/query.js'
import type { Key, Route } from '../protocol/route.js'
import type { Dialect, Statement } from '../protocol/store.js'
import type { Checked } from '../protocol/validate.js'
import type { RecordPlan, WritableFields, WritePlan, WriteRequest } from '../protocol/write.js'
import { heapShare, parsedSize } from '../utils/memory.js'
import { decode, encode, unwrap } from './messages.js'
import type { Name, Reply, TextName, Variant } from './messages.js'
import { native } from './native.js'
import type { NativeEngine } from './native.js'
import { knownSortKeys } from './sort-keys.js'
import { limitExceededError } from './stateless.js'
import { Tables } from './tables.js'

/** JSON text that the runtime wrote, or the body of an HTTP request with its content type and encoding. */
export type Content = string | { bytes: Uint8Array, type?: string, encoding?: string }

/** One plan for a write that is applied to many records. */
export interface RepeatedWritePlan {
  /** The length of the plan as JSON, which tells how much memory each copy takes. */
  size: number
  /** Returns a copy that shares no object with any other. Throws if the body has a problem. */
  copy(): WritePlan
}

/** A shorter reply can't take much memory, whatever it holds. */
const SHORT_REPLY = 2 ** 20

/** As much of a file as it takes to tell its type. */
const FILE_HEAD = 64 * 1024

/** The engine of one app. A `resource` argument is the resource's index in `model.resources`. */
export class Engine {
  readonly model: Model
  readonly #native: NativeEngine

  /** Throws the first mistake in the definitions. */
  constructor(definitions: Definitions) {
    this.#native = new (native().Engine)(JSON.stringify(definitions))
    this.model = this.#call('model', null)
  }

  /** Whether hydro serves this URL. */
  owns(method: string, url: string): boolean {
    return this.#native.owns(method, url)
  }

  /** Routes an HTTP request and plans its query. Returns undefined if hydro doesn't serve the URL. */
  dispatch(method: string, url: string): Dispatch | undefined {
    const reply = this.#native.dispatch(method, url)
    return reply === null ? undefined : JSON.parse(unwrap(reply)) as Dispatch
  }

  /** As `dispatch`, for a call of `hydro.as()` or `ctx.api`. The URL is REST's, without the prefix. */
  dispatchCall(method: string, url: string): Dispatch | undefined {
    return this.#call('dispatchCall', method, url) ?? undefined
  }

  /** Whether a GET of this URL can be a live query. */
  isLiveUrl(url: string): boolean {
    return this.#call('isLiveUrl', null, url)
  }

  /** Reads the body of a request for several live queries. */
  liveRequest(body: Content): LiveRequest {
    return this.#call('liveRequest', null, body)
  }

  /** Plans a call of `execute()`. Its parameters get the same checks as a client's. */
  planExecution(resourceName: string, action: string, params: object): Plan {
    return this.#call('planExecution', { resource: resourceName.toWellFormed(), action: action.toWellFormed(), params })
  }

  /** The parameters of a URL, as `ctx.action.params` shows them. */
  actionParams(route: Route, url: string): Record<string, unknown> {
    return this.#call('actionParams', route, url)
  }

  /** Plans a query from parameters that the server wrote or merged. */
  planQuery(route: Route, params: object): QueryPlan {
    return this.#call('planQuery', { route, params })
  }

  /** Gives an id the type of the resource's id field. */
  parseId(resource: number, id: string): Key {
    return this.#call('parseId', resource, id)
  }

  /** Parses a filter that the server wrote. */
  parseFilter(resource: number, json: string): Where {
    return this.#call('parseFilter', resource, json)
  }

  /** Narrows a query to the related records and the fields that the caller may see. */
  applyRelatedScopes(resource: number, { where, sort }: ScopedQuery, visibility: Visibility): ScopedQuery {
    return this.#call('applyRelatedScopes', { resource, query: { where, sort: knownSortKeys(sort) }, visibility })
  }

  /** The conditions that select the records after a cursor, in the order in which to read them. */
  cursorRanges(resource: number, sort: SortKey[], cursor: string): Where[] {
    return this.#call('cursorRanges', { resource, sort: knownSortKeys(sort) }, cursor)
  }

  /** The cursor that follows a record. `values` holds the record's value for each sort key, and then its id. */
  cursorAfter(resource: number, sort: SortKey[], values: unknown[]): string {
    return this.#callForText('cursorAfter', { resource, sort: knownSortKeys(sort), values })
  }

  /** The error for an answer that exceeds `limits.includedRecords`. */
  tooManyIncludedError(): HydroError {
    return errorFor(this.#call('tooManyIncluded', null))
  }

  /** Parses a body within the limits, without validating it. Returns undefined for an empty body. */
  parseBody(content: Content): unknown {
    const json = this.#callForText('readBody', null, content)
    return json ? JSON.parse(json) : undefined
  }

  /** Splits a body into the records to write, and validates what the engine can of each. */
  planWrite(request: WriteRequest, content: Content): WritePlan {
    return decode<EngineResponse, 'planWrite'>('planWrite', this.#sendWrite(request, content))
  }

  /** Plans a write once, for a bulk update in which each record needs its own copy of the plan. */
  planRepeatedWrite(request: WriteRequest, content: Content): RepeatedWritePlan {
    const reply = this.#sendWrite(request, content)
    return {
      size: typeof reply === 'string' ? reply.length : reply.problem.length,
      copy: () => decode<EngineResponse, 'planWrite'>('planWrite', reply),
    }
  }

  /** Plans the junction record that links two records of the owner's `belongsToMany` relationship. */
  planJunctionRecord(owner: number, relationshipName: string): RecordPlan {
    return this.#call('planJunctionRecord', { owner, relationship: relationshipName })
  }

  /** Whether a client may set a field or a relationship. */
  isWritable(resource: number, writable: WritableFields, key: string): boolean {
    return this.#call('isWritable', { resource, writable }, key)
  }

  /** Gives the name and the type of an uploaded file. Throws if the field doesn't take it. */
  checkUpload(resource: number, field: string, name: string, bytes: Uint8Array): FileDescription {
    const request = { resource, field, name: name.toWellFormed() }
    return this.#call('checkUpload', request, { bytes: bytes.subarray(0, FILE_HEAD) })
  }

  /** Validates what the engine can of a custom operation's input. */
  checkInput(request: WriteRequest, content: Content): Checked {
    return decode<EngineResponse, 'checkInput'>('checkInput', affordable(this.#send(encode('checkInput', request), content)))
  }

  /** The query of a URL as the input of a custom GET operation, in JSON. */
  queryAsInput(route: Route, url: string): string {
    return this.#callForText('queryAsInput', route, url)
  }

  /** The records that the body of a NocoBase link action names, as JSON that `planWrite` takes. */
  nocobaseLinks(route: Route, content: Content): string {
    return this.#callForText('nocobaseLinks', route, content)
  }

  /** The `{ data, meta }` body of a NocoBase answer. Throws if the result may not be sent. */
  nocobaseBody(route: Route, outcome: NocobaseOutcome, resultJson?: string): string {
    return this.#callForText('nocobaseBody', { route, outcome }, resultJson)
  }

  /** The OpenAPI document of an app that is mounted at `base`, or undefined if OpenAPI is turned off. */
  openApiJson(base: string): string | undefined {
    return this.#callForText('openApiJson', null, base) || undefined
  }

  /** The docs page of an app that is mounted at `base`, or undefined if the page is turned off. */
  docsPage(base: string): DocsPage | undefined {
    return this.#call('docsPage', null, base) ?? undefined
  }

  /** The data browser's page, as it is served at `url`. */
  adminPage(url: string): DocsPage {
    return this.#call('adminPage', null, url)
  }

  /** What the data browser is built from, or undefined if the app has none. */
  adminModel(): AdminModel | undefined {
    return this.#call('adminModel', null) ?? undefined
  }

  /** The statement that reads a database's catalog. It returns one JSON text for each of the app's tables. */
  catalogStatement(dialect: Dialect): Statement {
    return this.#call('catalogStatement', dialect)
  }

  /** The access rules that probably allow too much. */
  accessFindings(): Finding[] {
    return this.#call('accessFindings', null)
  }

  /** The filters that no index serves, given the JSON texts that the catalog statement returned. */
  unindexedFilters(dialect: Dialect, catalog: string[]): Finding[] {
    return this.#call('unindexedFilters', dialect, `[${catalog.join()}]`)
  }

  /** The app's tables in a database, given the JSON texts that the catalog statement returned. */
  tables(dialect: Dialect, catalog: string[]): Tables {
    return new Tables(new (native().Tables)(this.#native, dialect, `[${catalog.join()}]`))
  }

  #call<N extends Name<EngineResponse>>(
    name: N,
    args: Variant<EngineRequest, N>,
    content?: Content,
  ): Variant<EngineResponse, N> {
    return decode<EngineResponse, N>(name, this.#send(encode(name, args), content))
  }

  #callForText<N extends TextName<EngineRequest, EngineResponse>>(
    name: N,
    args: Variant<EngineRequest, N>,
    content?: Content,
  ): string {
    return unwrap(this.#send(encode(name, args), content))
  }

  #sendWrite(request: Variant<EngineRequest, 'planWrite'>, content: Content): Reply {
    // Only a merge patch carries a stored record, and a replacer is too slow to use for every write.
    const message = encode('planWrite', request, request.mergeInto === undefined ? undefined : toReadable)
    return affordable(this.#send(message, content))
  }

  #send(request: string, content?: Content): Reply {
    return typeof content === 'object'
      ? this.#native.call(request, undefined, content.bytes, content.type, content.encoding)
      : this.#native.call(request, content)
  }
}

/** Defaults, and the record that a patch is merged into, can make a plan far larger than its body. */
function affordable(reply: Reply): Reply {
  if (typeof reply !== 'string' || reply.length < SHORT_REPLY || parsedSize(reply) <= heapShare()) return reply
  throw limitExceededError('With its defaults, this body needs more memory than the size of the heap allows. Send less.')
}

/** A provider's record may hold a BigInt or half of a surrogate pair, and the engine can read neither. */
function toReadable(_key: string, value: unknown): unknown {
  if (typeof value === 'string') return value.toWellFormed()
  return typeof value === 'bigint' ? String(value) : value
}
