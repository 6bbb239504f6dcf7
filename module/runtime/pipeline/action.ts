import type { Action, ActionParams, Id, MergeStrategy } from '../../api/context.js'
import type { Filter } from '../../api/filter.js'
import type { WritableFields } from '../../protocol/write.js'
import { copyOf, isPlainObject } from '../records.js'
import type { Row } from '../records.js'
import { changesLinks } from '../setup/resource.js'
import type { Relationship, Resource } from '../setup/resource.js'
import type { Call } from './call.js'
import { merged } from './merge.js'

/** `ctx.action`. It remembers what the client sent, since only the rest is trusted. */
export class MergedAction implements Action {
  readonly resourceName: string
  readonly actionName: string
  readonly resourceOf: Id | undefined
  params: ActionParams
  readonly #clientFilter?: Filter
  readonly #clientFilterText?: string
  /** The keys of `values` that the client has a say in. */
  readonly #clientKeys: Set<string>
  /** What `values` would be had the client sent none. */
  #serverValues: Row | undefined
  readonly #changesLinks: boolean
  #sealed = false

  constructor({ target, operation, id }: Call, sent: ActionParams, parent?: { via: Relationship, id: unknown }) {
    const associatedName = parent?.via.owner.model.path
    const resourceName = parent?.via.name ?? target.model.path
    this.resourceName = parent ? `${associatedName}.${resourceName}` : resourceName
    this.actionName = operation
    this.#changesLinks = parent !== undefined && changesLinks(parent.via, operation)
    this.resourceOf = parent?.id as Id | undefined

    const requested = {
      ...sent,
      values: operation === 'create' || operation === 'update' ? writable(target, sent.values) : sent.values,
    }
    this.#clientFilter = requested.filter
    this.#clientFilterText = JSON.stringify(requested.filter)
    this.#clientKeys = new Set(keysOf(requested.values))
    const starting = startingParams(target, operation, this.#clientKeys)
    this.#serverValues = copyOf(target.definition.defaults?.[operation]?.values)
    this.params = {
      ...merged(starting, requested),
      resourceName,
      actionName: operation,
      ...id !== undefined && { filterByTk: id as Id, resourceIndex: id, resourceKey: id },
      ...parent && { associatedName, associatedIndex: parent.id, associatedKey: parent.id },
    }
  }

  mergeParams(params: ActionParams, strategies?: Record<string, MergeStrategy>): void {
    if (this.#sealed) {
      throw new Error('mergeParams() came too late to have any effect. Call it in a middleware, before next().')
    }
    const unset = ['filter', 'filterByTk'].find(name => name in params && params[name] === undefined)
    if (unset) throw new Error(`mergeParams() was given an undefined ${unset}, which would narrow nothing.`)
    // The body of a change of links is a list of records, and has no fields of its own.
    if (this.#changesLinks && isPlainObject(params.values)) params = { ...params, values: undefined }
    Object.assign(this.params, merged(this.params, params, strategies))
    if (!isPlainObject(params.values)) return
    this.#serverValues = merged({ values: this.#serverValues }, { values: params.values }).values
    for (const [key, value] of Object.entries(params.values)) {
      // An object is merged with the client's, and any other value takes its place.
      const replaced = !isPlainObject(value) && recordsIn(this.params.values).every(record => record[key] === value)
      if (replaced) this.#clientKeys.delete(key)
    }
  }

  seal(): this {
    const { values } = this.params
    // Middleware that was written for one record sets its keys on an array of them too.
    const strays = Array.isArray(values) && !this.#sealed ? Object.entries(values).slice(values.length) : []
    if (strays.length > 0) this.mergeParams({ values: Object.fromEntries(strays) })
    this.#sealed = true
    return this
  }

  get permit(): WritableFields {
    const { whitelist, blacklist, values } = this.params
    const kept = new Set(keysOf(values))
    return {
      whitelist,
      blacklist,
      serverKeys: [...kept].filter(key => !this.#clientKeys.has(key)),
      // A key that middleware took out stays out.
      values: Object.fromEntries(Object.entries(this.#serverValues ?? {}).filter(([key]) => kept.has(key))),
    }
  }

  /** The filters that must all hold. `mixed` tells that the client's is among them, in whatever form was made of it. */
  get serverFilters(): { filters: Filter[], mixed: boolean } {
    const parts = conjuncts(this.params.filter, this.#clientFilter)
    if (!this.#clientFilter) return { filters: parts, mixed: false }
    const intact = parts.includes(this.#clientFilter) && JSON.stringify(this.#clientFilter) === this.#clientFilterText
    return intact
      ? { filters: parts.filter(part => part !== this.#clientFilter), mixed: false }
      : { filters: parts, mixed: true }
  }
}

function conjuncts(filter: Filter | undefined, whole: Filter | undefined): Filter[] {
  if (filter === undefined) return []
  const onlyAnd = filter !== whole && Array.isArray(filter?.$and) && Object.keys(filter).length === 1
  // An undefined part is kept, to be refused with the rest.
  return onlyAnd ? filter.$and!.flatMap(part => part === undefined ? [part] : conjuncts(part, whole)) : [filter]
}

/** The one record of a body, or the many. */
function recordsIn(values: unknown): Row[] {
  return [values].flat().filter(isPlainObject)
}

function keysOf(values: unknown): string[] {
  return recordsIn(values).flatMap(record => Object.keys(record))
}

/** Read-only keys go first, so that any that is there at the end was put there by the server. */
function writable({ model: { readOnly } }: Resource, values: ActionParams['values']): ActionParams['values'] {
  for (const record of recordsIn(values)) readOnly.forEach(key => delete record[key])
  return values
}

function startingParams(resource: Resource, operation: string, clientKeys: Set<string>): ActionParams {
  const params = merged({}, copyOf(resource.definition.defaults?.[operation] ?? {}))
  for (const { name, link } of resource.relationships.values()) {
    // A client overrides a default key by naming the relationship, too.
    if (link.kind === 'belongsTo' && clientKeys.has(name) && !resource.model.readOnly.includes(link.foreignKey)) {
      delete params.values?.[link.foreignKey]
    }
  }
  return params
}
