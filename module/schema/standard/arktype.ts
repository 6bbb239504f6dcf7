import type { Schema } from '../../api/schema.js'
import { DATE_SCHEMA } from '../iso-date.js'
import type { JsonSchema } from '../types.js'
import { type Library, standardJsonSchema } from './library.js'

interface Type extends Schema {
  kind: string
  inner: { in?: Type, morphs?: unknown[], predicate?: { predicate: unknown }[], structure?: { undeclared?: string } }
  props: { key: PropertyKey }[]
  merge: (fields: object) => Type
  onUndeclaredKey: (behaviour: string) => Type
  narrow: (predicate: unknown) => Type
  pipe: (...steps: unknown[]) => Type
}

export const arktype: Library = {
  describe(schema, side) {
    const { object, steps } = split(schema as Type)
    // Narrowing changes no field, but ArkType forgets them all after it.
    const described = steps.every(isNarrowing) ? object : schema
    return standardJsonSchema(described, side, {
      fallback: ({ code, base }: { code: string, base: JsonSchema }) => code === 'date' ? DATE_SCHEMA : base,
    })
  },

  word: ({ message }) => message.replace(/ \(was .*\)/s, ''),

  layout(schema, validator) {
    const { object, steps } = split(schema as Type)
    if (!object.inner?.structure) return undefined
    const keys = object.props.map(({ key }) => key).filter(key => typeof key === 'string')
    const predicates = object.inner.predicate ?? []
    return {
      keys,
      single: true,
      ruled: predicates.length + steps.length > 0,
      trusting(trusted, rules) {
        // A merge keeps only the fields.
        const fields = object
          .merge(Object.fromEntries(keys.filter(key => trusted.has(key)).map(key => [`${key}?`, 'unknown'])))
          .onUndeclaredKey(object.inner.structure?.undeclared ?? 'ignore')
        if (!rules) return validator(fields)
        const narrowed = predicates.reduce((type, { predicate }) => type.narrow(predicate), fields)
        return validator(steps.length ? narrowed.pipe(...steps) : narrowed)
      },
    }
  },
}

/** The type that a pipe begins with, and the steps after it. */
function split(type: Type): { object: Type, steps: unknown[] } {
  if (type.kind !== 'morph') return { object: type, steps: [] }
  const [object, ...steps] = [...type.inner.in ? [type.inner.in] : [], ...type.inner.morphs ?? []]
  return { object: object as Type, steps }
}

function isNarrowing(step: unknown): boolean {
  return Object.keys((step as Partial<Type>).inner ?? {}).join() === 'predicate'
}
