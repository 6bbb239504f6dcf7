import type { Layout, Validate } from '../record.js'
import { checksOf, derive, mapChildren, MAX_DEPTH, type Payload, type Zod } from './def.js'

/** All that an object asks of a field's schema, for one that takes any value or none. */
const TRUSTED = {
  _zod: {
    def: { type: 'unknown' },
    traits: new Set(['$ZodType']),
    optin: 'optional',
    optout: 'optional',
    run: (payload: Payload) => payload,
  },
} as unknown as Zod

const WRAPPERS = new Set(['optional', 'nullable', 'default', 'prefault', 'nonoptional', 'readonly', 'catch', 'lazy'])

/** The schemas that are given the very value that this one is. */
function layersOf({ _zod: { def, innerType } }: Zod): Zod[] {
  if (WRAPPERS.has(def.type)) return [innerType ?? def.innerType!]
  return def.options ?? [def.in, def.out, def.left, def.right].filter(layer => layer !== undefined)
}

export function layoutOf(root: Zod, validator: (schema: Zod) => Validate): Layout {
  const layers = new Set([root])
  for (const layer of layers) if (layers.size < MAX_DEPTH ** 2) for (const inner of layersOf(layer)) layers.add(inner)
  const defs = [...layers].map(layer => layer._zod.def)
  const objects = [...layers].filter(layer => ['object', 'record'].includes(layer._zod.def.type))
  const isUnion = defs.some(def => def.options)
  const tags = defs.flatMap(def => def.discriminator ?? [])
  const preprocesses = defs.some(def => def.in?._zod.def.type === 'transform')

  function trust(original: Zod, keys: ReadonlySet<string>, rules: boolean): Zod {
    const { shape, in: piped } = original._zod.def
    if (piped && !rules) return trust(piped, keys, rules)
    const schema = rules ? original : derive(original, { checks: [] })
    if (!shape) return layersOf(schema).length ? mapChildren(schema, inner => trust(inner, keys, rules)) : schema
    const chooses = (key: string): boolean =>
      tags.includes(key) || (isUnion && shape[key]!._zod.def.type === 'literal')
    // The stored record may have keys of another option of a union, which a strict one must not refuse.
    const trusted = [...keys].filter(key => Object.hasOwn(shape, key) ? !chooses(key) : isUnion)
    return derive(schema, { shape: { ...shape, ...Object.fromEntries(trusted.map(key => [key, TRUSTED])) } })
  }

  return {
    keys: [...new Set(defs.flatMap(def => Object.keys(def.shape ?? {})))],
    single: !isUnion && !preprocesses && (objects.length === 1 || (objects.length > 1 && !defs.some(def => def.in))),
    ruled: defs.some(def => def.type === 'pipe' || checksOf(def).length),
    tag: tags[0],
    keysOfOption: tag =>
      defs.flatMap(({ shape = {} }) => {
        const chooser = shape[tags[0]!]?._zod as { values?: Set<unknown> } | undefined
        return chooser?.values?.has(tag) === false ? [] : Object.keys(shape)
      }),
    trusting: (keys, rules) => validator(trust(root, keys, rules)),
  }
}
