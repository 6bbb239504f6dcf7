import { AsyncLocalStorage } from 'node:async_hooks'
import type { Auth, Context, RequestInfo } from '../../api/context.js'
import type { HydroOptions } from '../../api/options.js'
import { Engine } from '../../engine/index.js'
import type { Settings } from '../../protocol/model.js'
import { createStore } from '../../store/index.js'
import type { Store, StoreOptions } from '../../store/index.js'
import type { Incoming } from '../../transport/exchange.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { stringifyFilter } from '../values/json.js'
import { withActions } from './actions.js'
import { attachAdapters } from './adapter.js'
import { Description } from './describe.js'
import { Endpoints } from './endpoints.js'
import { Files, type FileSettings } from './files.js'
import { Resource } from './resource.js'
import type { Source } from './source.js'

/** What the Nuxt and Nitro modules know, and an app's options don't say. */
export interface Host {
  development?: boolean
  /** The project's folder, while the server runs inside it. */
  root?: string
  /** Where the app is mounted (`app.baseURL`), with no trailing slash. */
  base?: string
  /** What a build has read in the app's `package.json`. */
  listsBetterSqlite?: boolean
  /** The host itself tells the developer which SQLite library is in use. */
  namesLibrary?: boolean
  /** The preset's name, on a serverless host. */
  serverless?: string
  /** Finds one of Nitro's storage mounts. */
  mount?: FileSettings['mount']
  debug?: (line: string) => void
  sessions?: { read: (request: RequestInfo) => Promise<unknown>, cookie: string }
  devServer?: DevServer
}

/** What only the dev server of Nuxt or Nitro can do. No option and no environment variable gives an app this. */
export interface DevServer {
  isDeveloper: (incoming: Incoming) => boolean
  /** Undefined unless the request asks to act as another caller. Throws if it may not. */
  viewAs: (incoming: Incoming) => ViewAs | undefined
}

export interface ViewAs {
  /** Undefined to stay whoever sent the request. */
  auth?: Auth | null
  ignoresRules: boolean
}

/** Whom the client that runs inside the server acts for. */
export interface ClientCaller {
  /** The request that the caller made, if there is one. */
  info: RequestInfo
  auth: (app: App) => MaybePromise<Auth | null>
  /** Set if `auth` remembers its answer. This asks the provider again. */
  currentAuth?: ClientCaller['auth']
  /** Hears of each write that succeeded. */
  written?: () => void
}

/** What an app needs of the layers above it. */
export interface AppParts {
  createSource: (resource: Resource, store: Store) => Source
  openStore: (app: App) => Promise<void>
  /** Makes `ctx.api`. */
  createClient: (caller: ClientCaller) => Context['api']
}

/** The app whose store is being opened, for the scripts and the seed that run as part of that. */
const opening = new AsyncLocalStorage<App>()

/** One checked set of resources and options. Adding a resource or an option builds a new `App` on the same store. */
export class App {
  readonly engine: Engine
  readonly settings: Settings
  readonly resources: Resource[]
  readonly endpoints: Endpoints
  /** The app's functions, by the numbers that the engine's model refers to them with. */
  readonly functions: ((argument: Context | RequestInfo) => unknown)[]
  readonly store: Store
  readonly files: Files
  readonly usesStore: boolean
  readonly hasFiles: boolean
  readonly isDevelopment: boolean
  /** Some schema has a `z.bigint()`. Elsewhere a `BigInt` in a write is a mistake. */
  readonly hasBigInts: boolean
  /** Some resource has a hidden field, or a field with a read rule. */
  readonly hasRestrictedFields: boolean
  readonly hasRollups: boolean
  /** Requests needn't wait for `open()`. */
  isOpen: boolean
  readonly #names = new Map<string, Resource>()
  readonly #warnings = new Set<string>()
  #opening?: Promise<void>

  constructor(
    readonly options: HydroOptions,
    readonly host: Host,
    readonly parts: AppParts,
    store?: Store,
  ) {
    if (!Array.isArray(options.resources ?? [])) {
      throw new Error('hydro\'s options, key "resources": expected a list.')
    }
    const definitions = withActions(options.resources ?? [], options.actions ?? {})
    const description = new Description()
    this.isDevelopment = host.development ?? process.env.NODE_ENV === 'development'
    this.engine = new Engine({
      options: description.options(options),
      resources: definitions.map(definition => description.resource(definition)),
      development: this.isDevelopment,
      devServer: host.devServer !== undefined,
      sessionCookie: host.sessions?.cookie,
    })
    const { settings, resources } = this.engine.model

    this.settings = settings
    this.hasBigInts = description.schemas.some(({ schema }) => schema.hasBigInts)
    this.functions = description.functions as App['functions']
    this.store = store ?? createStore(this.storeOptions)
    const { root, serverless, mount } = host
    const place = { storage: options.storage, databaseUrl: settings.database.url, root, serverless, mount }
    this.files = new Files({ ...place, isDevelopment: this.isDevelopment }, this.store)
    this.hasFiles = resources.some(({ files }) => Object.keys(files).length > 0)
    this.resources = resources.map((model, id) =>
      new Resource(this.engine, model, definitions[id], resource => parts.createSource(resource, this.store)))
    for (const resource of this.resources) {
      resource.connect(this.resources)
      checkWrittenFilters(resource)
      if (resource.actions) this.#names.set(resource.name, resource).set(resource.model.path, resource)
    }
    attachAdapters(this.resources)
    this.endpoints = new Endpoints(this.resources, options.middlewares)
    this.hasRestrictedFields = this.resources.some(resource => resource.hasRestrictedFields)
    if (this.hasRestrictedFields) {
      for (const resource of this.resources) resource.mayEmbedRestricted = mayEmbedRestricted(resource)
    }
    this.hasRollups = resources.some(({ computed }) => Object.values(computed).some(({ kind }) => kind === 'rollup'))
    this.usesStore = resources.some(({ source }) => source.kind === 'store')
    this.isOpen = !this.usesStore
    reportSchemas(description, options, host)
    for (const { schema } of description.schemas) if (schema.warning) this.warn(schema.warning)
  }

  get storeOptions(): StoreOptions {
    const { settings: { database, limits }, host: { root, listsBetterSqlite } } = this
    return { ...database, queryMs: limits.queryMs, root, listsBetterSqlite }
  }

  /**
   * What comes before `settings.prefix` in a URL for a client: `publicPath`, then the path where the app is mounted.
   * Without a request, or in a call inside the server, that path is the host's. There is no trailing slash.
   */
  publicBase(request?: { base: string }): string {
    return this.settings.publicPath + (request?.base || this.host.base || '')
  }

  /** Opens the store. If the database is down, the next call tries again. */
  async open(): Promise<void> {
    if (this.isOpen || opening.getStore() === this) return
    const openStore = (): Promise<void> => this.parts.openStore(this)
    // Before Node 24, a storage that has been used slows every promise down.
    const runsAppCode = this.options.migrations ?? this.options.seed
    await (
      this.#opening ??= (
        runsAppCode ? opening.run(this, openStore) : openStore()
      ).finally(() => (this.#opening = undefined))
    )
    this.isOpen = true
  }

  /** Tells the developer once. */
  warn(message: string): void {
    if (!this.#warnings.has(message) && this.#warnings.add(message)) console.warn('[hydro] %s', message)
  }

  resourceAt(path: string): Resource | undefined {
    const resource = this.#names.get(path)
    return resource?.model.path === path ? resource : undefined
  }

  /** Finds a resource by its name or its path. */
  resource(name: string): Resource {
    const resource = this.#names.get(name)
    if (resource) return resource
    const names = this.resources.filter(resource => resource.actions).map(resource => resource.name)
    throw new Error(`There is no resource "${name}". There are: ${names.join(', ')}.`)
  }
}

/**
 * Hooks, actions and getters can embed any record that they read with `db`. A provider is assumed to embed only
 * related ones.
 */
function mayEmbedRestricted({ source, hooks, actions, relationships, model }: Resource): boolean {
  if (Object.values(model.computed).some(({ kind }) => kind === 'getter')) return true
  if (Object.keys({ ...hooks, ...actions?.replaced, ...actions?.related }).length > 0) return true
  if (!source.capabilities.mayEmbedRelated) return false
  const reachable = new Set([...relationships.values()].map(({ target }) => target))
  for (const resource of reachable) {
    if (resource.hasRestrictedFields) return true
    for (const { target } of resource.relationships.values()) reachable.add(target)
  }
  return false
}

/** The engine checked these filters as JSON, and so couldn't see an `undefined` in them. */
function checkWrittenFilters({ name, definition }: Resource): void {
  for (const [operation, params] of Object.entries(definition.defaults ?? {})) {
    if (params?.filter) stringifyFilter(params.filter, `Resource "${name}", key "defaults.${operation}.filter"`)
  }
  for (const [field, computed] of Object.entries(definition.computed ?? {})) {
    const where = 'where' in computed && computed.where
    if (where && typeof where === 'object') stringifyFilter(where, `Resource "${name}", key "computed.${field}.where"`)
  }
}

function reportSchemas({ schemas }: Description, options: HydroOptions, { debug }: Host): void {
  for (const { owner, schema } of schemas) {
    if (schema.undescribed && options.openapi?.enabled !== false) {
      console.warn('[hydro] %s: OpenAPI can\'t show its fields. %s', owner, schema.undescribed)
    }
    for (const { field, reason } of debug ? schema.delegated : []) {
      debug?.(`${owner}: the schema's own library validates ${field || 'the whole value'}: ${reason}`)
    }
  }
}
