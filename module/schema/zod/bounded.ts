// Zod gathers an issue for every bad element, and a few megabytes of those overflow its stack or the heap.
import { after } from '../../utils/maybe.js'
import { MAX_VIOLATIONS } from '../outcome.js'
import { childrenOf, type Context, derive, mapChildren, type Run, withParse, type Zod } from './def.js'

/** Each run of a container gives its members a tally of their issues. */
type Tallying = Context & { tally?: { issues: number } }

const MEMBER_KEYS = ['element', 'valueType', 'catchall', 'rest'] as const
const copies = new WeakMap<Zod, Zod>()

/** A copy with the same verdict, whose containers stop looking once they have failed often enough. */
export function bounded(schema: Zod): Zod {
  let copy = copies.get(schema)
  if (!copy) copies.set(schema, copy = childrenOf(schema).length ? tallied(mapChildren(schema, bounded)) : schema)
  return copy
}

function tallied(schema: Zod): Zod {
  const key = MEMBER_KEYS.find(key => schema._zod.def[key])
  if (!key) return schema
  const member = schema._zod.def[key]!._zod
  const run: Run = (payload, context: Tallying) => {
    const tally = context.tally!
    if (tally.issues >= MAX_VIOLATIONS) return payload
    return after(member.run(payload, context), (result) => {
      tally.issues += result.issues.length
      return result
    })
  }
  const container = derive(schema, { [key]: { _zod: Object.create(member, { run: { value: run } }) as object } })

  return withParse(schema, (payload, context) => {
    const tally = { issues: 0 }
    return after(container._zod.parse(payload, { ...context, tally } as Tallying), (result) => {
      // Some members went unchecked, so no refinement may run.
      if (tally.issues >= MAX_VIOLATIONS) Object.assign(result.issues[0]!, { continue: false })
      return result
    })
  })
}
