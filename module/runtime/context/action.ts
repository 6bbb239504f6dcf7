import type { Action, ActionParams, Id, MergeStrategy } from '../../api/context.js'
import type { Filter } from '../../api/filter.js'
import type { WritableFields } from '../../protocol/write.js'
import { stringify } from '../../utils/stringify.js'
import { changesLinks, type Relationship, type Resource } from '../app/resource.js'
import { mergeParams } from '../values/merge.js'
import { type DataRecord, isPlainObject } from '../values/records.js'
import { deepCopy } from './origins.js'

/** The state behind `ctx.action`. It tracks which parameters the client sent, because only the others are trusted. */
export class ActionState {
  /** `ctx.action` itself. */
  readonly action: Action
  readonly #clientFilter?: Filter
  /** To detect a middleware that edits the client's filter in place. */
  readonly #clientFilterJson?: string
  /** The keys of `values` that come from the client, wholly or in part. */
  readonly #clientKeys: Set<string>
  /** What `values` would be if the client had sent none. */
  #serverValues: DataRecord | undefined
  readonly #changesLinks: boolean
  #sealed = false

  constructor(
    { resource, name: operation, id }: { resource: Resource, name: string, id: unknown },
    /** The parameters as the client sent them. */
    readonly sent: ActionParams,
    parent?: { via: Relationship, id: unknown },
  ) {
    const isWrite = operation === 'create' || operation === 'update'
    const requested = { ...sent, values: isWrite ? dropReadOnly(resource, sent.values) : sent.values }
    this.#clientFilter = requested.filter
    this.#clientFilterJson = stringify(requested.filter)
    this.#clientKeys = new Set(keysOf(requested.values))
    const defaults =
      mergeParams(resource.definition.defaults?.[operation] ?? {}, parent?.via.actions?.defaults[operation] ?? {})
    this.#serverValues = deepCopy(defaults.values)
    this.#changesLinks = parent !== undefined && changesLinks(parent.via, operation)

    const associatedName = parent?.via.owner.model.path
    const resourceName = parent?.via.name ?? resource.model.path
    const action: Omit<Action, 'mergeParams'> = {
      resourceName: parent ? `${associatedName}.${resourceName}` : resourceName,
      actionName: operation,
      resourceOf: parent?.id as Id | undefined,
      params: {
        ...mergeParams(defaultParams(resource, defaults, this.#clientKeys), requested),
        resourceName,
        actionName: operation,
        ...id !== undefined && { filterByTk: id as Id, resourceIndex: id, resourceKey: id },
        ...parent && { associatedName, associatedIndex: parent.id, associatedKey: parent.id },
      },
    }
    // Not enumerable, like a method, so that the action can be logged, cloned or sent.
    const merge = { value: this.#merge.bind(this), writable: true, configurable: true }
    this.action = Object.defineProperty(action, 'mergeParams', merge) as Action
  }

  get params(): ActionParams {
    return this.action.params
  }

  /** Ends the merging: `mergeParams` throws from now on. */
  seal(): this {
    const { values } = this.params
    // Middleware that was written for one record also sets its keys on an array of records. Move them to each record.
    const arrayKeys = Array.isArray(values) && !this.#sealed ? Object.entries(values).slice(values.length) : []
    if (arrayKeys.length > 0) this.#merge({ values: Object.fromEntries(arrayKeys) })
    this.#sealed = true
    return this
  }

  get writableFields(): WritableFields {
    const { whitelist, blacklist, values } = this.params
    const present = new Set(keysOf(values))
    return {
      whitelist,
      blacklist,
      serverKeys: [...present].filter(key => !this.#clientKeys.has(key)),
      // A default value that middleware deleted stays deleted.
      values: Object.fromEntries(Object.entries(this.#serverValues ?? {}).filter(([key]) => present.has(key))),
    }
  }

  /**
   * The filters that the server added, which must all hold. If middleware edited or wrapped the client's filter, it
   * can no longer be told apart from them: it is then among them, and `includesClientFilter` is true.
   */
  get serverFilters(): { filters: Filter[], includesClientFilter: boolean } {
    const client = this.#clientFilter
    const filters = splitAnd(this.params.filter, client)
    if (!client) return { filters, includesClientFilter: false }
    const isIntact = filters.includes(client) && stringify(client) === this.#clientFilterJson
    return {
      filters: isIntact ? filters.filter(filter => filter !== client) : filters,
      includesClientFilter: !isIntact,
    }
  }

  #merge(params: ActionParams, strategies?: Record<string, MergeStrategy>): void {
    if (this.#sealed) {
      throw new Error('mergeParams() came too late to have any effect. Call it in a middleware, before next().')
    }
    const unset = ['filter', 'filterByTk'].find(name => name in params && params[name] === undefined)
    if (unset) throw new Error(`mergeParams() was given an undefined ${unset}, which would narrow nothing.`)
    // The body of a change of links is a list of records, and has no fields of its own.
    if (this.#changesLinks && isPlainObject(params.values)) params = { ...params, values: undefined }
    Object.assign(this.params, mergeParams(this.params, params, strategies))
    if (!isPlainObject(params.values)) return
    this.#serverValues = mergeParams({ values: this.#serverValues }, { values: params.values }).values
    for (const [key, value] of Object.entries(params.values)) {
      // An object is merged with the client's value. Anything else replaces it, and makes the key the server's.
      const replaced = !isPlainObject(value) && recordsIn(this.params.values).every(record => record[key] === value)
      if (replaced) this.#clientKeys.delete(key)
    }
  }
}

/** Flattens nested `$and` groups, without looking inside `keepWhole`. */
function splitAnd(filter: Filter | undefined, keepWhole: Filter | undefined): Filter[] {
  if (filter === undefined) return []
  const onlyAnd = filter !== keepWhole && Array.isArray(filter?.$and) && Object.keys(filter).length === 1
  // An undefined part is kept, so that parsing the filters refuses it.
  return onlyAnd ? filter.$and!.flatMap(part => part === undefined ? [part] : splitAnd(part, keepWhole)) : [filter]
}

/** The records of a body, which is one record or an array. */
function recordsIn(values: unknown): DataRecord[] {
  return [values].flat().filter(isPlainObject)
}

function keysOf(values: unknown): string[] {
  return recordsIn(values).flatMap(record => Object.keys(record))
}

/** This happens before any merging, so a read-only key that is present at the end was set by the server. */
function dropReadOnly({ model: { readOnly } }: Resource, values: ActionParams['values']): ActionParams['values'] {
  for (const record of recordsIn(values)) readOnly.forEach(key => delete record[key])
  return values
}

function defaultParams(resource: Resource, defaults: ActionParams, clientKeys: Set<string>): ActionParams {
  const params = mergeParams({}, deepCopy(defaults))
  for (const { name, link } of resource.relationships.values()) {
    // A client that sends a relationship overrides the default value of its foreign key.
    if (link.kind === 'belongsTo' && clientKeys.has(name) && !resource.model.readOnly.includes(link.foreignKey)) {
      delete params.values?.[link.foreignKey]
    }
  }
  return params
}
