import type { Where } from '../protocol/filter.js'
import type { Query } from '../protocol/query.js'
import type { MaybePromise } from '../utils/maybe.js'
import type { Filter } from './filter.js'

export type { Query, Where }

export type Id = string | number

/** A record whose type isn't known, as in a policy that serves every resource. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AnyRecord = Record<string, any>

/**
 * What a function may return if hydro takes any value. With `unknown`, TypeScript would work out the function's return
 * type to check it, and that is circular if the function returns what `db` gives of its own resource.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Anything = any

/**
 * An app declares `userId` and `raw` here, to give `auth.userId` and `request.raw` their real types.
 *
 * @example
 * declare module '#hydro' {
 *   interface HydroTypes { userId: number, raw: H3Event | undefined }
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface HydroTypes {}

/** A caller who is signed in. */
export interface Auth {
  userId: HydroTypes extends { userId: infer Declared extends Id } ? Declared : Id
  roles?: string[]
  permissions?: string[]
  session?: AnyRecord
}

export interface RequestInfo {
  readonly method: string
  /** The path and the query. */
  readonly url: string
  readonly headers: Headers
  readonly ip: string | undefined
  /** The server's own object: an h3 event, a `Request`, an `IncomingMessage` or a Koa context. */
  readonly raw: HydroTypes extends { raw: infer Declared } ? Declared : unknown
}

export interface Page<T = AnyRecord> {
  items: T[]
  total?: number
  hasMore?: boolean
  /** Where the next page starts, on a list that was asked for by cursor. */
  nextCursor?: string
}

/** What every function of a resource is given. `client/types/registry.ts` adds `api`. */
export interface Context<T = AnyRecord, Input = Partial<T> | undefined> {
  /** The resource's name. */
  readonly resource: string
  /** `list`, `get`, `create`, `update`, `delete`, or a custom operation's key. */
  readonly operation: string
  /** `id` is there on the routes of one record. */
  readonly params: { id: string }
  query: Query
  /** The validated body. On update, only the keys that were sent. */
  input: Input
  /** The stored record, once it is loaded. */
  entity: T | undefined
  result: unknown
  auth: Auth | null
  readonly request: RequestInfo
  /** The app's own, shared by everything that runs for one request. */
  readonly state: AnyRecord
  readonly db: Database
  readonly action: Action
  /** True while a live query is answered again. Nothing may be written then. */
  readonly live?: boolean
  /** Loads the addressed record into `entity`. Null if the caller's scope has none. */
  loadEntity: () => Promise<T | null>
}

export interface ActionParams {
  filter?: Filter
  filterByTk?: Id | Id[]
  fields?: string[]
  appends?: string[]
  except?: string[]
  sort?: string[]
  page?: number
  pageSize?: number
  whitelist?: string[]
  blacklist?: string[]
  /** The body, before validation. */
  values?: AnyRecord
  /** The route's parts, and the query parameters that mean nothing to hydro. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  [name: string]: any
}

export type MergeStrategy =
  | 'andMerge'
  | 'and'
  | 'orMerge'
  | 'deepMerge'
  | 'merge'
  | 'overwrite'
  | 'union'
  | 'intersect'
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  | ((earlier: any, later: any) => unknown)

export interface Action {
  /** The resource's path, or `authors.books` on a related route. */
  readonly resourceName: string
  readonly actionName: string
  /** The parent's id, on a related route. */
  readonly resourceOf: Id | undefined
  params: ActionParams
  /** For middleware. What is merged is trusted, and a client can't widen it. */
  mergeParams: (params: ActionParams, strategies?: Record<string, MergeStrategy>) => void
}

export interface IncludeOptions {
  where?: Filter
  sort?: string | string[]
  /** The most records for each parent. */
  limit?: number
  include?: Includes
}

/** Paths of relationships, or relationships with their options. */
export type Includes = string | string[] | Record<string, boolean | IncludeOptions>

export interface DeletedOption {
  /** With `softDelete`: only the deleted records, or those as well as the others. */
  deleted?: 'only' | 'with'
}

export interface ListOptions extends DeletedOption {
  where?: Filter
  /** A leading `-` sorts downwards. `ctx.query.sort` fits too. */
  sort?: string | string[] | Query['sort']
  include?: Includes
  /** With neither this nor `itemsPerPage`, every record is listed. */
  page?: number
  /** The number of records to skip, in place of `page`. */
  offset?: number
  itemsPerPage?: number
}

export interface GetOptions extends Pick<ListOptions, 'include' | 'deleted'> {
  /** Inside a transaction the record is locked, unless this is `false`. */
  lock?: boolean
}

export interface FindOptions extends GetOptions, Pick<ListOptions, 'sort'> {}

export interface DeleteOptions extends DeletedOption {
  /** With `softDelete`: removes the rows for good, whether or not they are deleted already. */
  force?: boolean
}

export interface AggregateOptions
  extends Omit<ListOptions, 'include' | 'sort'>,
  Partial<Record<'groupBy' | 'sum' | 'avg' | 'min' | 'max' | 'sort', string | string[]>> {}

/** One row of an aggregate. Each part has the names that were asked for as its keys. */
export interface Group extends Partial<Record<'sum' | 'avg' | 'min' | 'max', AnyRecord>> {
  group: AnyRecord
  count: number
}

/**
 * For trusted code: it validates, skips access rules and hooks, and joins the current transaction.
 * Each resource also has these calls under its path, with their types: `db.books.get(id)`.
 */
export interface Database {
  list: <T = AnyRecord>(
    resource: string,
    options?: ListOptions,
  ) => Promise<{ items: T[], total: number, hasMore: boolean }>
  get: <T = AnyRecord>(resource: string, id: Id | bigint, options?: GetOptions) => Promise<T | null>
  /** The first record that matches. */
  findOne: <T = AnyRecord>(resource: string, where: Filter, options?: FindOptions) => Promise<T | null>
  count: (resource: string, where?: Filter, options?: DeletedOption) => Promise<number>
  aggregate: (resource: string, options?: AggregateOptions) => Promise<Required<Omit<Page<Group>, 'nextCursor'>>>
  create: <T = AnyRecord>(resource: string, data: object) => Promise<T>
  update: {
    <T = AnyRecord>(resource: string, id: Id | bigint, data: object, options?: DeletedOption): Promise<T>
    (resource: string, records: { where: Filter }, data: object, options?: DeletedOption): Promise<{ count: number }>
  }
  /** `where` gives a value for each field of a unique key. Updates the record that has them, or creates one. */
  upsert: <T = AnyRecord>(resource: string, where: AnyRecord, data: object) => Promise<T>
  delete: (
    resource: string,
    records: Id | bigint | { where: Filter },
    options?: DeleteOptions,
  ) => Promise<{ count: number }>
  /** SQL of the app's own, as a tagged template. Its values are bound, and never become part of the text. */
  sql: <T = AnyRecord>(parts: TemplateStringsArray, ...values: unknown[]) => Promise<T[]>
  transaction: <T>(run: (db: Database) => MaybePromise<T>) => Promise<T>
}
