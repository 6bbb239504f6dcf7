import type { Context } from '../../api/context.js'
import type { AnyResource, Hooks } from '../../api/resource.js'
import type { Engine } from '../../engine/index.js'
import type { SortKey } from '../../protocol/filter.js'
import type { Relationship as RelationshipModel, ResourceModel } from '../../protocol/model.js'
import { compileSchema } from '../../schema/index.js'
import type { CompiledSchema } from '../../schema/index.js'
import type { Actions, Definition } from './actions.js'
import { type Adapter, adapterOf } from './adapter.js'
import type { Source } from './source.js'

export interface Relationship extends Omit<RelationshipModel, 'target'> {
  owner: Resource
  target: Resource
  /** Set for a `belongsToMany`. */
  junction?: Resource
  many: boolean
  actions?: Actions
}

export type Hook = (ctx: Context) => unknown

export const LINK_CHANGES = ['set', 'add', 'remove', 'toggle']

/** Whether an operation on a related route only changes links. A custom operation of the same name wins. */
export function changesLinks(via: Relationship, operation: string): boolean {
  return LINK_CHANGES.includes(operation) && !Object.hasOwn(via.customOperations, operation)
}

/** The engine's model of a resource, joined with the app's functions. */
export class Resource {
  readonly name: string
  readonly definition: Partial<AnyResource>
  readonly schema?: CompiledSchema
  readonly source: Source
  /** Set if one of hydro's adapters made its processor. */
  readonly writeAdapter?: Adapter
  readonly hooks: { [Name in keyof Hooks]?: Hook[] }
  readonly relationships = new Map<string, Relationship>()
  /** Each field that holds another record's id, with that record's resource. */
  readonly foreignKeys: [field: string, target: Resource][] = []
  /** Each field that holds this resource's id in a junction that hydro keeps. */
  readonly junctionKeys: [junction: Resource, field: string][] = []
  /** It has a hidden field, or a field with a read rule. */
  readonly hasRestrictedFields: boolean
  readonly hasComputed: boolean
  /** A provider, a hook or an action may put other records, which have restricted fields, inside its records. */
  mayEmbedRestricted = false
  #defaultSort?: SortKey[]

  /** `actions` is undefined for a junction that hydro keeps, which has no definition. */
  constructor(
    readonly engine: Engine,
    readonly model: ResourceModel,
    readonly actions: Definition | undefined,
    createSource: (resource: Resource) => Source,
  ) {
    this.name = model.name
    this.definition = actions?.definition ?? {}
    this.schema = this.definition.schema && compileSchema(this.definition.schema)
    const hooks = Object.entries(this.definition.hooks ?? {}).map(
      ([name, hook]) => [name, [hook ?? []].flat()] as const,
    )
    this.hooks = Object.fromEntries(hooks.filter(([, list]) => list.length > 0))
    this.hasRestrictedFields = model.hidden.length > 0 || Object.keys(model.readRules).length > 0
    this.hasComputed = Object.keys(model.computed).length > 0
    this.writeAdapter = adapterOf(this.definition.processor)
    this.source = createSource(this)
  }

  /** Resolves the references to other resources, once they all exist. */
  connect(resources: Resource[]): void {
    for (const [field, id] of Object.entries(this.model.foreignKeys)) {
      this.foreignKeys.push([field, resources[id]!])
      if (!this.actions) resources[id]!.junctionKeys.push([this, field])
    }
    for (const model of Object.values(this.model.relationships)) {
      if (model.internal) continue
      const { link } = model
      this.relationships.set(model.name, {
        ...model,
        owner: this,
        target: resources[model.target]!,
        junction: link.kind === 'belongsToMany' ? resources[link.through] : undefined,
        many: link.kind === 'hasMany' || link.kind === 'belongsToMany',
        actions: this.actions?.related[model.name],
      })
    }
  }

  /** The sort of `defaults.list`, which also applies where the records are included. */
  get defaultSort(): SortKey[] {
    const route = { resource: this.model.id, operation: 'list' }
    const params = { sort: this.definition.defaults?.list?.sort }
    return (this.#defaultSort ??= this.engine.planQuery(route, params).query.sort)
  }

  /** Gives two values of a field the same text if the source takes them as equal. */
  keyForm(field: string): (value: unknown) => string {
    return this.source.keyForm?.(field) ?? String
  }

  /** Whether an operation is the built-in `restore`. Without `softDelete`, the app may have one of that name. */
  restores(operation: string): boolean {
    return operation === 'restore' && this.model.softDelete !== null
  }

  /** Whether its records must be checked for restricted fields before they are sent. */
  get needsRedaction(): boolean {
    return this.hasRestrictedFields || this.mayEmbedRestricted
  }

  /** Whether a record can be loaded by its id. A resource may have only writes or custom operations. */
  get canLookUp(): boolean {
    return this.model.abilities.includes('get') || this.model.abilities.includes('list')
  }
}
