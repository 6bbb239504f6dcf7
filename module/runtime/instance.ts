import type { AnyRecord, Auth, Database } from '../api/context.js'
import type { MiddlewareOption } from '../api/middleware.js'
import type { HydroOptions as Options, RegisteredAction } from '../api/options.js'
import type { AnyResource } from '../api/resource.js'
import type { Api } from '../client/types/registry.js'
import type { ServerRequest } from '../transport/caller.js'
import type { fetchHandler } from '../transport/fetch.js'
import type { koaMiddleware } from '../transport/koa.js'
import type { nodeHandler } from '../transport/node.js'
import type { Execution } from './operations/execute.js'

export type Seed = (hydro: Hydro) => unknown

export interface HydroOptions extends Options {
  /** Fills a new database in development, and any database on `hydro seed`. */
  seed?: Seed
}

/** What is added after `createHydro` is checked by `ready()`, or else by the next request. */
export interface Hydro {
  fetch: ReturnType<typeof fetchHandler>
  /** For `node:http` and Express. */
  handler: ReturnType<typeof nodeHandler>
  koa: () => ReturnType<typeof koaMiddleware>
  /** Runs an operation as a request would, with all its checks, and gives its result. */
  execute: <T = AnyRecord>(execution: Execution, caller?: { auth?: Auth | null, state?: AnyRecord }) => Promise<T>
  /**
   * The client, inside the server: its calls pass rules, middleware and hooks, and join the current transaction.
   * It acts for whoever sent a request, for an `auth` object, or for an anonymous caller.
   */
  as: (caller: Auth | ServerRequest | null) => Api
  /** Adds a middleware for every resource. */
  use: (middleware: MiddlewareOption) => void
  define: (resource: AnyResource) => void
  /** Defines several resources: those given, or the default exports of a folder's files. */
  import: (resources: readonly AnyResource[] | { directory: string | URL }) => Promise<void>
  isDefined: (name: string) => boolean
  /** `archive`, `posts:archive` or `posts.tags:archive`. Under a built-in name it replaces that operation's work. */
  registerAction: (name: string, action: RegisteredAction) => void
  registerActions: (actions: Record<string, RegisteredAction>) => void
  db: Database
  /** Tells live queries, on every instance, of a change to a resource that hydro didn't make. */
  notify: (resource: string) => Promise<void>
  /** Opens and migrates the store, if a resource uses it. Rejects with whatever should stop start-up. */
  ready: () => Promise<void>
  close: () => Promise<void>
}
