import type { Filter } from '../../api/filter.js'
import type { Where } from '../../protocol/filter.js'
import { allOf, serverFilter } from '../filters.js'
import { isPlainObject } from '../records.js'
import type { Resource } from '../setup/resource.js'
import type { Call } from './call.js'
import { runHooks } from './hooks.js'

const NODES = [['field', 'op', 'value'], ['and'], ['or'], ['not'], ['relation', 'some']]

/**
 * For app code that may narrow `ctx.query`. Sources read only the tree in `where`, so call the result afterwards:
 * it adds what was put in `filters`, and reads what was written into `where` as a filter.
 */
export function watchQuery(call: Call): () => void {
  const before = { ...call.query.filters }
  const { appliesWhere } = call.target
  const unapplied = appliesWhere ? undefined : JSON.stringify(call.query.where)
  return () => {
    const { filters, where } = call.query
    // Such a provider reads only `filters`, and may know keys there that the schema doesn't.
    if (!appliesWhere) {
      if (!where || JSON.stringify(where) === unapplied) return
      throw new Error(
        `ctx.query.where was changed, but the provider of ${call.resource} doesn't apply it. `
        + 'Narrow ctx.query.filters, or have the provider apply `where` and set `appliesWhere: true`.',
      )
    }
    const added = Object.entries(filters).filter(([field, value]) => !(field in before) || value !== before[field])
    const narrowing = added.length > 0 ? read(call.target, Object.fromEntries(added)) : undefined
    if (where || narrowing) call.query.where = allOf(where ? asTree(call.target, where) : undefined, narrowing)
  }
}

export async function runBeforeList(call: Call): Promise<void> {
  const settle = watchQuery(call)
  await runHooks(call, 'beforeList')
  settle()
}

function read(resource: Resource, filter: unknown): Where {
  return serverFilter(resource, filter as Filter, 'The changed ctx.query')
}

/** `{ ...ctx.query.where, ownerId }` is a node and a filter in one object, and both must hold. */
function asTree(resource: Resource, written: unknown): Where {
  if (!isPlainObject(written)) return read(resource, written)
  const member = (key: string): unknown => {
    const value = written[key]
    if (key === 'and' || key === 'or') return [value].flat().map(part => asTree(resource, part))
    if (key === 'not') return asTree(resource, value)
    const related = key === 'some' && resource.relationships.get(written.relation as string)
    return related ? asTree(related.to, value) : value
  }
  const nodes = NODES.filter(keys => keys.every(key => key in written))
  const parts = nodes.map(keys => Object.fromEntries(keys.map(key => [key, member(key)])) as Where)
  const rest = Object.entries(written).filter(([key]) => !nodes.some(keys => keys.includes(key)))
  return allOf(...parts, rest.length > 0 ? read(resource, Object.fromEntries(rest)) : undefined) ?? { and: [] }
}
