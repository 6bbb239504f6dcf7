import type { Schema } from '../../api/schema.js'
import { type Check, type Def, MAX_DEPTH } from '../zod/def.js'
import { describe, type View } from '../zod/describe.js'
import type { Library } from './library.js'

interface Zod3 extends Schema {
  _def: {
    typeName: string
    description?: string
    checks?: { kind: string, value?: number, inclusive?: boolean, regex?: RegExp }[]
    shape?: () => Record<string, Zod3>
    unknownKeys?: string
    effect?: { type: string }
    defaultValue?: () => unknown
    getter?: () => Zod3
    value?: unknown
    values?: unknown
    discriminator?: string
    options?: Zod3[]
    items?: Zod3[]
    optionsMap?: Map<unknown, Zod3>
  }
  & Partial<Record<'minLength' | 'maxLength' | 'exactLength', { value: number } | null>>
  & Partial<Record<typeof LAYER_KEYS[number] | 'type' | 'catchall' | 'keyType' | 'valueType' | 'rest', Zod3>>
}

const LAYER_KEYS = ['schema', 'innerType', 'left', 'right', 'in', 'out'] as const

const stub = (typeName: string): Zod3 => ({ _def: { typeName } }) as Zod3
const TRANSFORM = stub('ZodTransform')
const UNKNOWN = stub('ZodUnknown')
const TRUSTED = { _parse: ({ data }: { data: unknown }) => ({ status: 'valid', value: data }) } as unknown as Zod3

export const zod3: Library = {
  describe: (schema, side) => describe(schema as Zod3, view, side),

  word: ({ message }) => message.replace(/^(Invalid enum value\..*?), received '.*'$/s, '$1'),

  layout(schema, validator) {
    const root = schema as Zod3
    const layers = [root]
    for (const layer of layers) if (layers.length < MAX_DEPTH ** 2) layers.push(...layersOf(layer))
    const objects = layers.filter(layer => layer._def.shape)
    if (!objects.length) return undefined
    const isUnion = layers.some(layer => layer._def.options)
    const tags = layers.flatMap(layer => layer._def.discriminator ?? [])

    function trust(layer: Zod3, keys: ReadonlySet<string>): Zod3 {
      const def: Record<string, unknown> = { ...layer._def }
      const { shape, options, optionsMap } = layer._def
      if (shape) {
        const chooses = (key: string, field: Zod3): boolean =>
          tags.includes(key) || (isUnion && field._def.typeName === 'ZodLiteral')
        const fields = Object.fromEntries(Object.entries(shape())
          .map(([key, field]) => [key, keys.has(key) && !chooses(key, field) ? TRUSTED : field]))
        def.shape = () => fields
      }
      for (const key of LAYER_KEYS) if (layer._def[key]) def[key] = trust(layer._def[key], keys)
      if (layer._def.typeName === 'ZodBranded') def.type = trust(layer._def.type!, keys)
      if (layer._def.getter) return trust(layer._def.getter(), keys)
      if (options) def.options = options.map(option => trust(option, keys))
      if (optionsMap) def.optionsMap = new Map([...optionsMap].map(([tag, option]) => [tag, trust(option, keys)]))
      return new (layer.constructor as new (def: object) => Zod3)(def)
    }

    return {
      keys: [...new Set(objects.flatMap(object => Object.keys(object._def.shape!())))],
      single: objects.length === 1 && !isUnion && !layers.some(layer => layer._def.effect?.type === 'preprocess'),
      ruled: layers.some(layer => layer._def.effect ?? layer._def.out),
      tag: tags[0],
      trusting: (keys, rules) => validator(trust(rules ? root : objects[0]!, keys)),
    }
  },
}

/** The schemas that are given the very value that this one is. */
function layersOf({ _def: def }: Zod3): Zod3[] {
  if (def.typeName === 'ZodBranded') return [def.type!]
  return def.getter ? [def.getter()] : def.options ?? LAYER_KEYS.flatMap(key => def[key] ?? [])
}

const view: View<Zod3> = ({ _def: def }) => ({ def: asZod4(def), meta: { description: def.description } })

function asZod4(def: Zod3['_def']): Def<Zod3> {
  const type = def.typeName.slice('Zod'.length).toLowerCase()
  const { innerType, options, discriminator, items, rest, keyType, valueType, left, right } = def
  const checks = (list: Check[]): Def['checks'] => list.map(check => ({ _zod: { def: check } }))
  switch (type) {
    case 'string': case 'number': return { type, checks: checks(def.checks!.map(check => asCheck(type, check))) }
    case 'array': {
      const [minimum, maximum, length] = [def.minLength, def.maxLength, def.exactLength].map(limit => limit?.value)
      return { type, element: def.type, checks: checks([{ check: 'length', minimum, maximum, length }]) }
    }
    case 'object': {
      const strips = def.unknownKeys === 'strip' && def.catchall!._def.typeName === 'ZodNever'
      const others = def.unknownKeys === 'passthrough' ? UNKNOWN : def.catchall
      return { type, shape: def.shape!(), catchall: strips ? undefined : others }
    }
    case 'literal': return { type, values: [def.value] }
    case 'enum': return { type, values: def.values as unknown[] }
    case 'nativeenum': return { type: 'enum', entries: def.values as Record<string, unknown> }
    case 'discriminatedunion': return { type: 'union', options, discriminator }
    case 'default': {
      // Zod 3 wraps a constant in this very function.
      const isConstant = String(def.defaultValue) === '() => def'
      return { type, innerType, defaultValue: isConstant ? def.defaultValue!() : undefined }
    }
    case 'lazy': return { type, innerType: def.getter!() }
    case 'branded': return { type: 'lazy', innerType: def.type }
    case 'pipeline': return { type: 'pipe', in: def.in, out: def.out }
    case 'effects': return def.effect!.type === 'transform'
      ? { type: 'pipe', in: def.schema, out: TRANSFORM }
      : { type: 'lazy', innerType: def.schema }
    default: return { type, innerType, options, items, rest, keyType, valueType, left, right }
  }
}

function asCheck(type: string, { kind, value, inclusive, regex }: NonNullable<Zod3['_def']['checks']>[number]): Check {
  const isText = type === 'string'
  switch (kind) {
    case 'min': return isText ? { check: 'min_length', minimum: value } : { check: 'greater_than', value, inclusive }
    case 'max': return isText ? { check: 'max_length', maximum: value } : { check: 'less_than', value, inclusive }
    case 'length': return { check: 'length_equals', length: value }
    case 'int': return { check: 'number_format', format: 'safeint' }
    case 'multipleOf': return { check: 'multiple_of', value }
    default: return { check: 'string_format', format: kind, pattern: regex }
  }
}
