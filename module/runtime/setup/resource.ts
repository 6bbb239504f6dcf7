import type { Context } from '../../api/context.js'
import type { Handler } from '../../api/middleware.js'
import type { AnyResource, CustomOperation, Hooks } from '../../api/resource.js'
import { open } from '../../engine/answer.js'
import type { SortKey } from '../../protocol/filter.js'
import type { Relationship as RelationshipModel, ResourceModel } from '../../protocol/model.js'
import type { QueryPlan } from '../../protocol/query.js'
import { compileSchema } from '../../schema/index.js'
import type { CompiledSchema } from '../../schema/index.js'
import { OrderedSource } from '../sources/ordered.js'
import { ProviderSource } from '../sources/provider.js'
import type { Source } from '../sources/source.js'
import { StoreSource } from '../sources/store.js'
import type { Actions, Definition } from './actions.js'
import type { App } from './app.js'
import { handlersFor } from './middlewares.js'

export interface Relationship extends RelationshipModel {
  owner: Resource
  to: Resource
  many: boolean
  actions?: Actions
}

export type Hook = (ctx: Context) => unknown

/** What a request runs through, for one operation on one resource. */
export interface Course {
  /** The app's, then the resource's, then the operation's. */
  middlewares: [app: Handler[], own: Handler[]]
  /** A custom operation, or the action that does a built-in one's work. */
  action?: CustomOperation
}

export const LINK_CHANGES = ['set', 'add', 'remove', 'toggle']

export function changesLinks(via: Relationship, operation: string): boolean {
  return LINK_CHANGES.includes(operation) && !Object.hasOwn(via.customOperations, operation)
}

/** The engine's model of a resource, joined with the app's functions. */
export class Resource {
  readonly definition: Partial<AnyResource>
  readonly schema?: CompiledSchema
  readonly source: Source
  readonly stored: boolean
  readonly relationships = new Map<string, Relationship>()
  /** Each field that holds another record's id, with that record's resource. */
  foreignKeys: [field: string, target: Resource][] = []
  /** Each field that holds its id in a junction that hydro keeps. */
  readonly junctionKeys: [junction: Resource, field: string][] = []
  readonly hooks: { [Name in keyof Hooks]?: Hook[] }
  /** Some caller may not see some field of its records. */
  readonly conceals: boolean
  /** A provider, a hook or an action may put other records, with fields to conceal, inside its records. */
  mayEmbed = false
  #defaultSort?: SortKey[]
  readonly #courses = new Map<string, Course>()

  /** A junction that hydro keeps has no definition. */
  constructor(
    readonly app: App,
    readonly model: ResourceModel,
    readonly actions?: Definition,
  ) {
    this.definition = actions?.definition ?? {}
    this.schema = this.definition.schema && compileSchema(this.definition.schema)
    this.stored = model.source.kind === 'store'
    this.source = model.position
      ? new OrderedSource(this, model.position)
      : this.stored
        ? new StoreSource(this)
        : new ProviderSource(this)
    const hooks = Object.entries(this.definition.hooks ?? {}).map(
      ([name, hook]) => [name, [hook ?? []].flat()] as const,
    )
    this.hooks = Object.fromEntries(hooks.filter(([, list]) => list.length > 0))
    this.conceals = model.hidden.length > 0 || Object.keys(model.readRules).length > 0
  }

  /** Called once every resource exists. */
  connect(): void {
    this.foreignKeys = Object.entries(this.model.foreignKeys).map(([field, id]) => [field, this.app.resources[id]!])
    for (const [field, target] of this.actions ? [] : this.foreignKeys) target.junctionKeys.push([this, field])
    for (const model of Object.values(this.model.relationships)) {
      if (model.internal) continue
      const many = model.link.kind === 'hasMany' || model.link.kind === 'belongsToMany'
      const to = this.app.resources[model.target]!
      this.relationships.set(model.name, {
        ...model,
        owner: this,
        to,
        many,
        actions: this.actions?.related[model.name],
      })
    }
  }

  /** The order of `defaults.list`, which also holds where the records are included. */
  get defaultSort(): SortKey[] {
    const route = JSON.stringify({ resource: this.model.id, operation: 'list' })
    const params = JSON.stringify({ sort: this.definition.defaults?.list?.sort })
    return (this.#defaultSort ??= open<QueryPlan>(this.app.engine.replan(route, params)).query.sort)
  }

  get appliesWhere(): boolean {
    return this.model.source.kind === 'store' || this.model.source.appliesWhere
  }

  get mayConceal(): boolean {
    return this.conceals || this.mayEmbed
  }

  get canLookUp(): boolean {
    return this.model.abilities.includes('get') || this.model.abilities.includes('list')
  }

  course(operation: string, via?: Relationship): Course {
    const key = via ? `${via.owner.model.id}.${via.name}:${operation}` : operation
    let course = this.#courses.get(key)
    if (!course) {
      const among = (all?: Actions['operations']): CustomOperation | undefined =>
        all && Object.hasOwn(all, operation) ? all[operation] : undefined
      const nearest = via ? via.actions : this.actions
      const action = among(nearest?.operations) ?? among(nearest?.replaced) ?? among(this.actions?.replaced)
      // A guard on updates must not miss the writes that only change links.
      const alias = via && changesLinks(via, operation) ? 'update' : undefined
      const handlers = (layer: unknown): Handler[] => handlersFor(layer, operation, alias)
      const own = [this.definition.middlewares, action?.middlewares].flatMap(handlers)
      course = { action, middlewares: [handlers(this.app.options.middlewares), own] }
      this.#courses.set(key, course)
    }
    return course
  }
}
