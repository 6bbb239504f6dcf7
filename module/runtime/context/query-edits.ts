/** Middleware and `beforeList` may narrow `ctx.query`. These functions make sure that every such edit takes effect. */
import type { Filter } from '../../api/filter.js'
import type { Where } from '../../protocol/filter.js'
import { stringify } from '../../utils/stringify.js'
import type { Resource } from '../app/resource.js'
import { parseServerFilter } from '../app/server-filter.js'
import { isPlainObject } from '../values/records.js'
import { allOf } from '../values/where.js'
import { runHooks } from './hooks.js'
import type { Operation } from './operation.js'

/** The keys of each kind of node in a `Where` tree. */
const NODES = [['field', 'op', 'value'], ['and'], ['or'], ['not'], ['relation', 'some']]

/**
 * Call this before the app's code runs, and the function that it returns afterwards. Sources read only the tree in
 * `where`, so that function adds the new `filters` to it, and parses any filter that was written into it.
 */
export function trackQueryEdits(operation: Operation): () => void {
  const { resource } = operation
  const { appliesWhere } = resource.source.capabilities
  const filtersBefore = { ...operation.query.filters }
  const whereBefore = appliesWhere ? undefined : stringify(operation.query.where)
  return function applyQueryEdits() {
    const { filters, where } = operation.query
    // A provider without `appliesWhere` reads only `filters`, and may know keys there that the schema doesn't.
    if (!appliesWhere) {
      if (!where || stringify(where) === whereBefore) return
      throw new Error(
        `ctx.query.where was changed, but the provider of ${resource.name} doesn't apply it. `
        + 'Narrow ctx.query.filters, or have the provider apply `where` and set `appliesWhere: true`.',
      )
    }
    const added = Object.entries(filters)
      .filter(([field, value]) => !(field in filtersBefore) || value !== filtersBefore[field])
    const narrowing = added.length > 0 ? parse(resource, Object.fromEntries(added)) : undefined
    if (where || narrowing) operation.query.where = allOf(where ? asTree(resource, where) : undefined, narrowing)
  }
}

export async function runBeforeList(operation: Operation): Promise<void> {
  const applyQueryEdits = trackQueryEdits(operation)
  await runHooks(operation, 'beforeList')
  applyQueryEdits()
}

function parse(resource: Resource, filter: unknown): Where {
  return parseServerFilter(resource, filter as Filter, 'The changed ctx.query')
}

/** `{ ...ctx.query.where, ownerId }` is a tree node and a filter in one object, and both must hold. */
function asTree(resource: Resource, written: unknown): Where {
  if (!isPlainObject(written)) return parse(resource, written)
  const member = (key: string): unknown => {
    const value = written[key]
    if (key === 'and' || key === 'or') return [value].flat().map(part => asTree(resource, part))
    if (key === 'not') return asTree(resource, value)
    const relationship = key === 'some' && resource.relationships.get(written.relation as string)
    return relationship ? asTree(relationship.target, value) : value
  }
  const nodes = NODES.filter(keys => keys.every(key => key in written))
  const parts = nodes.map(keys => Object.fromEntries(keys.map(key => [key, member(key)])) as Where)
  const rest = Object.entries(written).filter(([key]) => !nodes.some(keys => keys.includes(key)))
  return allOf(...parts, rest.length > 0 ? parse(resource, Object.fromEntries(rest)) : undefined) ?? { and: [] }
}
