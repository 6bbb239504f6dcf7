import type { Limits } from '../protocol/model.js'
import type { MaybePromise } from '../utils/maybe.js'
import type { ActionParams, AnyRecord, Auth, RequestInfo } from './context.js'
import type { FileStorage } from './file.js'
import type { MiddlewareOption } from './middleware.js'
import type { MigrationScript } from './migration.js'
import type { Access, AnyResource, CustomOperation, Policy } from './resource.js'

export type AuthProvider = (request: RequestInfo) => MaybePromise<Auth | null | undefined>

export interface AuthOptions {
  /** Governs the provider and `defaultAccess`, and is on when either is set. A resource's own rules always hold. */
  enabled?: boolean
  provider?: 'nuxt-auth-utils' | AuthProvider
  /** For operations with no rule of their own. `deny` unless set. */
  defaultAccess?: Access | { development?: Access, production?: Access }
  /** Where the session holds each, as a path such as `user.id`. */
  session?: { userId?: string, roles?: string, permissions?: string }
  policies?: Record<string, Policy>
}

export interface OpenApiOptions {
  enabled?: boolean
  info?: { title?: string, version?: string, description?: string } & AnyRecord
  specPath?: string
  /** `undefined` or `false` turns the page off. */
  docsPath?: string | false | undefined
}

export interface DatabaseOptions {
  /** A SQLite file (`.data/hydro.sqlite` unless set), `:memory:`, or a `postgres://` URL. */
  url?: string
  autoMigrate?: boolean
  /** The most connections to PostgreSQL. 10 unless set. */
  poolSize?: number
  /** The PostgreSQL schema of the tables that name none. */
  schema?: string
  /** `better-sqlite3` if the app's `package.json` lists it and it loads, unless set. */
  sqlite?: 'node:sqlite' | 'better-sqlite3'
}

/** The parameters that an action starts from, as in a resource's `defaults`. */
interface ActionDefaults extends Pick<
  ActionParams,
  'filter' | 'fields' | 'appends' | 'except' | 'sort' | 'page' | 'pageSize' | 'values' | 'whitelist' | 'blacklist'
> {
  perPage?: number
}

export type RegisteredAction = (CustomOperation & ActionDefaults) | CustomOperation['handler']

export interface HydroOptions {
  resources?: readonly AnyResource[]
  /** `/api` unless set. */
  prefix?: string
  /** What a proxy strips from the start of each URL, such as `/v1`. hydro puts it back in the URLs that it writes. */
  publicPath?: string
  /** `['rest']` unless set. `actions` serves NocoBase's URLs and answers, such as `/posts:list`. */
  dialects?: readonly ('rest' | 'actions')[]
  openapi?: OpenApiOptions
  auth?: AuthOptions
  /** Serves the data browser outside the dev server too, to the callers whom `access` admits. */
  admin?: { access: Access }
  database?: DatabaseOptions
  /** Where files are kept: an unstorage instance, or the name of a Nitro mount. `.data/hydro-files` unless set. */
  storage?: FileStorage | string
  limits?: Partial<Limits>
  /** Run for every resource, before its own. */
  middlewares?: MiddlewareOption | MiddlewareOption[]
  /** By the names that `registerAction` takes. */
  actions?: Record<string, RegisteredAction>
  /** Scripts that run once on each database, in the order of their names. */
  migrations?: Record<string, MigrationScript>
  /** It gets the instance, whose type the public `HydroOptions` adds. */
  seed?: (hydro: never) => unknown
}
