import { reviveDate } from '../iso-date.js'
import { childrenOf, mapChildren, partsOf, withParse, type Zod } from './def.js'

const adapted = new WeakMap<Zod, Zod>()

/** More digits than any 64-bit integer has. Reading a longer one takes quadratic time. */
const INTEGER = /^-?\d{1,100}$/

function lacksJsonForm({ _zod: { def } }: Zod): boolean {
  return (def.type === 'date' || def.type === 'bigint') && !def.coerce
}

/** A copy in which `z.date()` also takes ISO text, and `z.bigint()` decimal text or a safe integer. */
export function takingJsonForms(schema: Zod): Zod {
  let copy = adapted.get(schema)
  if (!copy) adapted.set(schema, copy = adaptAll(schema))
  return copy
}

function adaptAll(root: Zod): Zod {
  const parts = partsOf(root)
  const affected = new Set([...parts].filter(lacksJsonForm))
  for (let size = 0; size < affected.size;) {
    size = affected.size
    for (const part of parts) {
      if (!affected.has(part) && childrenOf(part).some(child => affected.has(child))) affected.add(part)
    }
  }

  const copies = new Map<Zod, Zod>()
  function adapt(schema: Zod): Zod {
    if (!affected.has(schema)) return schema
    if (!copies.has(schema)) copies.set(schema, lacksJsonForm(schema) ? reviving(schema) : mapChildren(schema, adapt))
    return copies.get(schema)!
  }
  return adapt(root)
}

function reviving(schema: Zod): Zod {
  return schema._zod.def.type === 'date' ? revivingDate(schema) : revivingBigInt(schema)
}

function revivingBigInt(bigint: Zod): Zod {
  return withParse(bigint, (payload, context) => {
    const { value } = payload
    const isExact = typeof value === 'string' ? INTEGER.test(value) : Number.isSafeInteger(value)
    if (isExact) payload.value = BigInt(value as string | number)
    if (isExact || !['string', 'number'].includes(typeof value)) return bigint._zod.parse(payload, context)
    const message = 'Expected a whole number, as decimal text if it is beyond 2^53'
    const issue = { code: 'invalid_type', expected: 'bigint', message, input: value, inst: bigint }
    payload.issues.push({ ...issue, path: [] })
    return payload
  })
}

function revivingDate(date: Zod): Zod {
  return withParse(date, (payload, context) => {
    payload.value = reviveDate(payload.value)
    if (typeof payload.value !== 'string') return date._zod.parse(payload, context)
    // Zod's own "expected date, received string" would not tell a client what to send.
    const issue = { code: 'invalid_format', format: 'datetime', origin: 'string', input: payload.value, inst: date }
    payload.issues.push({ ...issue, path: [] })
    return payload
  })
}
