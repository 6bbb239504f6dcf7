import { reviveDate } from '../iso-date.js'
import { childrenOf, mapChildren, partsOf, withParse, type Zod } from './def.js'

const adapted = new WeakMap<Zod, Zod>()

function isDate({ _zod: { def } }: Zod): boolean {
  return def.type === 'date' && !def.coerce
}

/** A copy in which every `z.date()` also takes an ISO string, since JSON has no other way to send one. */
export function takingIsoDates(schema: Zod): Zod {
  let copy = adapted.get(schema)
  if (!copy) adapted.set(schema, copy = adaptAll(schema))
  return copy
}

function adaptAll(root: Zod): Zod {
  const parts = partsOf(root)
  const dated = new Set([...parts].filter(isDate))
  for (let size = 0; size < dated.size;) {
    size = dated.size
    for (const part of parts) if (!dated.has(part) && childrenOf(part).some(child => dated.has(child))) dated.add(part)
  }

  const copies = new Map<Zod, Zod>()
  function adapt(schema: Zod): Zod {
    if (!dated.has(schema)) return schema
    if (!copies.has(schema)) copies.set(schema, isDate(schema) ? reviving(schema) : mapChildren(schema, adapt))
    return copies.get(schema)!
  }
  return adapt(root)
}

function reviving(date: Zod): Zod {
  return withParse(date, (payload, context) => {
    payload.value = reviveDate(payload.value)
    if (typeof payload.value !== 'string') return date._zod.parse(payload, context)
    // Zod's own "expected date, received string" would not tell a client what to send.
    const issue = { code: 'invalid_format', format: 'datetime', origin: 'string', input: payload.value, inst: date }
    payload.issues.push({ ...issue, path: [] })
    return payload
  })
}
