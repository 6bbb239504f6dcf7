// The internals that Zod 4 documents for library authors, read from the user's own copy through its schemas.
import type { Schema } from '../../api/schema.js'
import type { MaybePromise } from '../../utils/maybe.js'

export interface Zod extends Schema {
  _zod: {
    def: Def
    constr: new (def: Def) => Zod
    traits: Set<string>
    version: { major: number, minor: number }
    run: Run
    parse: Run
    /** Set if the schema does something with an absent value. */
    optin?: string
    innerType?: Zod
    propValues?: Record<string, Set<unknown>>
  }
}

export type Run = (payload: Payload, context: Context) => MaybePromise<Payload>

export interface Context {
  async?: boolean
}

export interface Payload {
  value: unknown
  issues: RawIssue[]
}

/** An issue that has no message yet. */
export interface RawIssue {
  path?: PropertyKey[]
}

/** Which keys are set depends on `type`. A format such as `z.email()` is its own first check. */
export interface Def<S = Zod> extends Partial<Check> {
  type: string
  checks?: { _zod: { def: Check } }[]
  coerce?: boolean
  innerType?: S
  element?: S
  shape?: Record<string, S>
  catchall?: S
  options?: S[]
  discriminator?: string
  unionFallback?: boolean
  items?: S[]
  rest?: S | null
  keyType?: S
  valueType?: S
  left?: S
  right?: S
  in?: S
  out?: S
  getter?: () => S
  entries?: Record<string, unknown>
  values?: unknown[]
  defaultValue?: unknown
}

export interface Check {
  check: string
  format?: string
  pattern?: RegExp
  minimum?: number
  maximum?: number
  length?: number
  value?: unknown
  inclusive?: boolean
  position?: number
  tx?: unknown
  when?: unknown
}

/** A schema made by a recursive function has no end, so every walk over one stops at these sizes. */
export const MAX_DEPTH = 48
export const MAX_SCHEMAS = 5000

export function isZod4(schema: Schema): schema is Zod {
  return (schema as Partial<Zod>)._zod?.version?.major === 4
}

export function checksOf(def: Def<unknown>): Check[] {
  const checks = def.check ? [def as Check] : []
  for (const { _zod } of def.checks ?? []) if (_zod.def.check !== 'meta' && _zod.def.check !== 'describe') checks.push(_zod.def)
  return checks
}

/** A TypeScript enum also maps each number back to its name. */
export function valuesOf({ values, entries = {} }: Def<unknown>): unknown[] {
  const numbers = Object.values(entries).filter(value => typeof value === 'number')
  return values ?? Object.entries(entries).filter(([key]) => !numbers.includes(+key)).map(([, value]) => value)
}

const CHILD_KEYS = ['innerType', 'element', 'catchall', 'rest', 'keyType', 'valueType', 'left', 'right', 'in', 'out'] as const

export function childrenOf({ _zod: { def, innerType } }: Zod): Zod[] {
  const single = [innerType, ...CHILD_KEYS.map(key => def[key])].filter(child => child != null)
  return [...single, ...def.options ?? [], ...def.items ?? [], ...Object.values(def.shape ?? {})]
}

/** The schema and all that it is made of. */
export function partsOf(root: Zod): Set<Zod> {
  const parts = new Set([root])
  for (const part of parts) if (parts.size < MAX_SCHEMAS) for (const child of childrenOf(part)) parts.add(child)
  return parts
}

/** The schema with each child mapped. Fields and lazy schemas are mapped on first use, as they may be recursive. */
export function mapChildren(schema: Zod, map: (child: Zod) => Zod): Zod {
  const { def } = schema._zod
  const changes: Partial<Def> = {}
  for (const key of CHILD_KEYS) if (def[key]) changes[key] = map(def[key])
  for (const key of ['options', 'items'] as const) if (def[key]) changes[key] = def[key].map(map)
  if (def.type === 'lazy') Object.assign(changes, { getter: () => map(schema._zod.innerType!), _cachedInner: undefined })
  if (def.shape) {
    changes.shape = Object.defineProperties({}, Object.fromEntries(Object.entries(def.shape)
      .map(([key, field]) => [key, { enumerable: true, configurable: true, get: () => map(field) }])))
  }
  return derive(schema, changes)
}

export function derive({ _zod: { def, constr: Constructor } }: Zod, changes: Partial<Def> = {}): Zod {
  // By descriptors, since a default is a getter.
  const derived = Object.defineProperties({}, {
    ...Object.getOwnPropertyDescriptors(def),
    ...Object.getOwnPropertyDescriptors(def.shape ? { shape: def.shape, ...changes } : changes),
  }) as Def
  // `import 'zod/compile'` would compile the copy from its definition, past the `parse` that it is then given.
  const config = (globalThis as { __zod_globalConfig?: { postProcessor?: unknown } }).__zod_globalConfig
  if (!config?.postProcessor) return new Constructor(derived)
  const { postProcessor } = config
  try {
    config.postProcessor = undefined
    return new Constructor(derived)
  } finally {
    config.postProcessor = postProcessor
  }
}

/** A copy that runs `parse` in place of its own, and then its checks. */
export function withParse(schema: Zod, parse: Run, changes?: Partial<Def>): Zod {
  const copy = derive(schema, changes)
  if (copy._zod.run === copy._zod.parse || !copy._zod.def.checks?.length) copy._zod.run = parse
  copy._zod.parse = parse
  return copy
}
