import type { Context, RequestInfo } from '../../api/context.js'
import type { HydroOptions } from '../../api/options.js'
import { native } from '../../engine/native.js'
import type { Engine } from '../../engine/native.js'
import type { Model, Settings } from '../../protocol/model.js'
import { createStore } from '../../store/index.js'
import type { Store } from '../../store/index.js'
import { filterText } from '../filters.js'
import { withActions } from './actions.js'
import { Description } from './describe.js'
import { Resource } from './resource.js'

/** What the Nuxt and Nitro modules know, and an app's options don't say. */
export interface Host {
  development?: boolean
  debug?: (line: string) => void
  sessions?: { read: (request: RequestInfo) => Promise<unknown>, cookie: string }
}

/** One checked set of resources and options. Adding to it makes a new one, on the same store. */
export class App {
  readonly engine: Engine
  readonly settings: Settings
  readonly resources: Resource[]
  /** The app's functions, as the engine numbers them. */
  readonly functions: ((argument: Context | RequestInfo) => unknown)[]
  readonly store: Store
  readonly hasAfterCommit: boolean
  readonly conceals: boolean
  /** Requests needn't wait for `open()`. */
  isOpen: boolean
  readonly #names = new Map<string, Resource>()
  #opening?: Promise<void>

  constructor(
    readonly options: HydroOptions,
    readonly host: Host,
    store?: Store,
  ) {
    if (!Array.isArray(options.resources ?? [])) {
      throw new Error('hydro\'s options, key "resources": expected a list.')
    }
    const definitions = withActions(options.resources ?? [], options.actions ?? {})
    const description = new Description()
    this.engine = new (native().Engine)(
      JSON.stringify({
        options: description.options(options),
        resources: definitions.map(definition => description.resource(definition)),
        development: host.development ?? process.env.NODE_ENV === 'development',
        sessionCookie: host.sessions?.cookie,
      }),
    )
    const model = JSON.parse(this.engine.model()) as Model

    this.settings = model.settings
    this.functions = description.functions as App['functions']
    this.store = store ?? createStore(model.settings.database)
    this.resources = model.resources.map((resource, id) => new Resource(this, resource, definitions[id]))
    for (const resource of this.resources) {
      resource.connect()
      checkDefaultFilters(resource)
      if (resource.actions) this.#names.set(resource.model.name, resource).set(resource.model.path, resource)
    }
    this.conceals = this.resources.some(resource => resource.conceals)
    for (const resource of this.conceals ? this.resources : []) resource.mayEmbed = mayEmbed(resource)
    this.hasAfterCommit = this.resources.some(resource => resource.hooks.afterCommit)
    this.isOpen = !this.resources.some(resource => resource.stored)
    report(description, options, host)
  }

  /** A database that was down is tried again by the next request. */
  async open(): Promise<void> {
    if (this.isOpen) return
    await (this.#opening ??= this.store.use(this.engine).finally(() => (this.#opening = undefined)))
    this.isOpen = true
  }

  resource(name: string): Resource {
    const resource = this.#names.get(name)
    if (resource) return resource
    const names = this.resources.filter(resource => resource.actions).map(resource => resource.model.name)
    throw new Error(`There is no resource "${name}". There are: ${names.join(', ')}.`)
  }
}

/** Hooks and actions can add any record that `db` gives them. A provider is known to add only related ones. */
function mayEmbed(resource: Resource): boolean {
  const { stored, hooks, actions, relationships } = resource
  if (Object.keys({ ...hooks, ...actions?.replaced, ...actions?.related }).length > 0) return true
  const reached = new Set(stored ? [] : [...relationships.values()].map(({ to }) => to))
  for (const { conceals, relationships } of reached) {
    if (conceals) return true
    for (const { to } of relationships.values()) reached.add(to)
  }
  return false
}

/** The engine has checked them as JSON, in which an `undefined` leaves no trace. */
function checkDefaultFilters(resource: Resource): void {
  for (const [operation, params] of Object.entries(resource.definition.defaults ?? {})) {
    if (params?.filter) {
      filterText(params.filter, `Resource "${resource.model.name}", key "defaults.${operation}.filter"`)
    }
  }
}

function report({ schemas }: Description, options: HydroOptions, { debug }: Host): void {
  for (const { owner, schema } of schemas) {
    if (schema.undescribed && options.openapi?.enabled !== false) {
      console.warn('[hydro] %s: OpenAPI can\'t show its fields. %s', owner, schema.undescribed)
    }
    for (const { field, reason } of debug ? schema.delegated : []) {
      debug?.(`${owner}: the schema's own library validates ${field || 'the whole value'}: ${reason}`)
    }
  }
}
