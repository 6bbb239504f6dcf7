import type { ActionParams } from '../../api/context.js'
import type { RegisteredAction } from '../../api/options.js'
import type { AnyResource, CustomOperation } from '../../api/resource.js'
import { defaultPath } from '../../engine/index.js'
import { mergeParams } from '../values/merge.js'
import { isPlainObject } from '../values/records.js'

export interface Actions {
  operations: Record<string, CustomOperation>
  /** Actions that were registered under the name of a built-in operation, and do its work instead. */
  replaced: Record<string, CustomOperation>
  /** The parameters that were registered with an action, by operation. */
  defaults: Record<string, ActionParams>
}

/** A resource together with the actions that are registered for it. */
export interface Definition extends Actions {
  definition: AnyResource
  /** By relationship. */
  related: Record<string, Actions>
}

const BUILT_IN = new Set(['list', 'get', 'create', 'update', 'delete'])
const PARAMS =
  ['filter', 'fields', 'appends', 'except', 'sort', 'page', 'pageSize', 'perPage', 'values', 'whitelist', 'blacklist']

/** Precedence: an action registered for one resource, then the resource's own, then one registered for all. */
export function withActions(
  resources: readonly AnyResource[],
  actions: Record<string, RegisteredAction>,
): Definition[] {
  const all = noActions()
  const named: [string, RegisteredAction][] = []
  for (const [name, action] of Object.entries(actions)) {
    if (name.includes(':')) named.push([name, action])
    else add(all, name, action)
  }

  const definitions = resources.map((definition): Definition => {
    const own = definition?.customOperations ?? {}
    const operations = isPlainObject(own) ? { ...all.operations, ...own } : own
    // A resource's own operation wins over one for all resources, and so doesn't get that one's parameters.
    const defaults = Object.fromEntries(Object.entries(all.defaults).filter(([key]) => !Object.hasOwn(own, key)))
    return { definition, operations, replaced: { ...all.replaced }, defaults, related: {} }
  })
  for (const [name, action] of named) add(actionsOwner(definitions, name), name, action)
  for (const each of definitions.filter(({ defaults }) => Object.keys(defaults).length > 0)) {
    const defaults = { ...each.definition.defaults }
    for (const [key, params] of Object.entries(each.defaults)) defaults[key] = mergeParams(defaults[key] ?? {}, params)
    each.definition = { ...each.definition, defaults }
  }
  return definitions
}

export function isNamed({ name, path }: AnyResource, wanted: string): boolean {
  return name === wanted || (path?.replace(/^\/+|\/+$/g, '') ?? defaultPath(String(name))) === wanted
}

function actionsOwner(definitions: Definition[], action: string): Actions {
  const name = action.slice(0, action.lastIndexOf(':'))
  const find = (name: string): Definition | undefined =>
    definitions.find(({ definition }) => isNamed(definition, name))
  const resource = find(name)
  if (resource) return resource

  const [, parentName = '', relationship = ''] = /^(.*)\.([^.]*)$/.exec(name) ?? []
  const parent = find(parentName)
  if (!parent || !Object.hasOwn(parent.definition.relationships ?? {}, relationship)) {
    throw new Error(`The action "${action}" is for "${name}", which is neither a resource nor a relationship of one.`)
  }
  return (parent.related[relationship] ??= noActions())
}

function noActions(): Actions {
  return { operations: {}, replaced: {}, defaults: {} }
}

function add(actions: Actions, name: string, action: RegisteredAction): void {
  const key = name.slice(name.lastIndexOf(':') + 1).replace(/^destroy$/, 'delete')
  const operation = typeof action === 'function' ? { handler: action } : withoutParams(action)
  const params = Object.entries(action ?? {}).filter(([option]) => PARAMS.includes(option))
  if (params.length === 0) delete actions.defaults[key]
  else actions.defaults[key] = Object.fromEntries(params.map(([name, value]) => [name.replace('perPage', 'pageSize'), value]))
  if (!BUILT_IN.has(key)) {
    actions.operations[key] = operation
    return
  }
  const extra = Object.keys(operation ?? {}).find(option => option !== 'handler' && option !== 'middlewares')
  if (extra || typeof operation?.handler !== 'function') {
    const found = extra ? `not "${extra}"` : 'and this has no handler'
    throw new Error(
      `The action "${name}" keeps the built-in routes and validation. `
      + `It takes "handler", "middlewares" and parameters such as "filter", ${found}.`,
    )
  }
  actions.replaced[key] = operation
}

function withoutParams(action: CustomOperation): CustomOperation {
  if (!isPlainObject(action)) return action
  const options = Object.entries(action).filter(([option]) => !PARAMS.includes(option))
  return Object.fromEntries(options) as unknown as CustomOperation
}
