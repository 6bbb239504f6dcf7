import type { Filter } from '../../core/filter.js'
import { allOf, serverFilter } from '../filters.js'
import type { Call } from './call.js'
import { runHooks } from './hooks.js'

/**
 * For app code that may narrow `ctx.query`. Sources read only the tree in `where`, so call the result afterwards:
 * it adds what was put in `filters`, and reads a `where` that was written as a filter.
 */
export function watchQuery(call: Call): () => void {
  const before = { ...call.query.filters }
  return () => {
    const { filters, where } = call.query
    const added = Object.entries(filters).filter(([field, value]) => !(field in before) || value !== before[field])
    const isTree = !where || 'op' in where || ['and', 'or', 'not', 'some'].some(key => key in where)
    const read = (filter: Filter): typeof where => serverFilter(call.target, filter, 'The changed ctx.query')
    // A provider that reads only `filters` may know keys that the schema doesn't.
    const narrowing = added.length > 0 && call.target.appliesWhere ? read(Object.fromEntries(added)) : undefined
    if (narrowing || !isTree) call.query.where = allOf(isTree ? where : read(where as Filter), narrowing)
  }
}

export async function runBeforeList(call: Call): Promise<void> {
  const settle = watchQuery(call)
  await runHooks(call, 'beforeList')
  settle()
}
