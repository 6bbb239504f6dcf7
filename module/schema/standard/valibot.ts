import type { Schema, StandardResult } from '../../api/schema.js'
import { after, type MaybePromise } from '../../utils/maybe.js'
import { DATE_SCHEMA } from '../iso-date.js'
import type { JsonSchema } from '../types.js'
import { type Library, standardJsonSchema } from './library.js'

/** A schema, or an action in a pipe. */
interface Item {
  'kind': string
  'type': string
  'entries'?: Record<string, Item>
  'options'?: Item[]
  'key'?: string
  'pipe'?: Item[]
  'default'?: unknown
  '~run': (dataset: Dataset, config: object) => MaybePromise<Dataset>
}

interface Dataset {
  value: unknown
  typed?: boolean
  issues?: unknown[]
}

interface Conversion {
  valibotSchema: Item
  valibotAction: Item
  referenceMap: { get: (schema: Item) => unknown }
  jsonSchema: JsonSchema
}

const KEEPS_TYPE = /^(?:trim|normalize|brand|flavor|readonly|sort_items|filter_items|to_\w+_(?:case|value))/

const TRUSTED: Item = { 'kind': 'schema', 'type': 'optional', '~run': ({ value }) => ({ value, typed: true }) }

export const valibot: Library = {
  advice: 'Wrap the schema in toStandardJsonSchema() from @valibot/to-json-schema.',

  describe: (schema, side) => standardJsonSchema(schema, side, {
    errorMode: 'ignore',
    overrideSchema({ valibotSchema, jsonSchema }: Conversion) {
      if (typeof valibotSchema.default === 'function') delete jsonSchema.default
      if (side === 'output' && valibotSchema.type === 'object') jsonSchema.additionalProperties = false
      return valibotSchema.type === 'date' ? { ...jsonSchema, ...DATE_SCHEMA } : undefined
    },
    overrideAction: ({ valibotAction: { kind, type } }: Conversion) =>
      side === 'output' && kind === 'transformation' && !KEEPS_TYPE.test(type) ? {} : undefined,
  }),

  word(issue) {
    const { received } = issue as { received?: string }
    const plain = issue.message.replace(` but received ${received}`, '').replace(`: Received ${received}`, '')
    // Translations place the value in their own way.
    return received?.startsWith('"') ? plain.replaceAll(received, '"…"') : plain
  },

  layout(schema, validator) {
    const root = unwrap(schema)
    const objects = root && objectsOf(root)
    if (!objects) return undefined
    return {
      keys: [...new Set(objects.flatMap(object => Object.keys(object.entries!)))],
      single: !root.options,
      ruled: root.pipe?.slice(1).some(item => item.kind !== 'metadata') === true || root.pipe?.[0]!.pipe !== undefined,
      tag: root.key,
      trusting(keys, rules) {
        const copy = trust(rules ? root : objects[0]!, keys, [])
        const validate = (value: unknown): unknown => copy['~run']({ value }, configOf(root))
        return validator({ '~standard': { version: 1, vendor: 'valibot', validate: validate as () => StandardResult } })
      },
    }
  },
}

/** `toStandardJsonSchema` hides the schema, but looks it up among the definitions right after converting those. */
function unwrap(schema: Schema): Item | undefined {
  if ('~run' in schema) return schema as unknown as Item
  let root: Item | undefined
  try {
    standardJsonSchema(schema, 'input', {
      errorMode: 'ignore',
      definitions: { first: { kind: 'schema', type: 'any' } },
      overrideSchema({ referenceMap }: Conversion) {
        referenceMap.get = item => void (root ??= item)
      },
    })
  } catch {
    // The description has failed in the same way, and says so.
    return undefined
  }
  return root?.['~run'] && root
}

/** The global configuration, such as the language, is handed only to a schema's own `~run`. */
function configOf(root: Item): object {
  const run = root['~run']
  let config = {}
  try {
    root['~run'] = (dataset, given) => {
      config = given
      return dataset
    }
    void (root as unknown as Schema)['~standard'].validate(undefined)
  } finally {
    root['~run'] = run
  }
  return config
}

function objectsOf(item: Item): Item[] | undefined {
  if (item.pipe) return item.pipe.slice(1).some(step => step.kind === 'schema') ? undefined : objectsOf(item.pipe[0]!)
  if (item.entries) return [item]
  const options = item.type === 'variant' ? item.options!.map(objectsOf) : [undefined]
  return options.every(objects => objects !== undefined) ? options.flat() : undefined
}

function trust(item: Item, keys: ReadonlySet<string>, tags: string[]): Item {
  if (item.pipe) {
    const steps = [trust(item.pipe[0]!, keys, tags), ...item.pipe.slice(1).filter(step => step.kind !== 'metadata')]
    return { ...steps[0]!, '~run': (dataset, config) => runPipe(steps, dataset, config) }
  }
  if (item.options) return { ...item, options: item.options.map(option => trust(option, keys, [...tags, item.key!])) }
  const entries = Object.entries(item.entries!)
    .map(([key, field]) => [key, keys.has(key) && !tags.includes(key) ? TRUSTED : field] as const)
  return { ...item, entries: Object.fromEntries(entries) }
}

/** A pipe keeps its steps in a closure, so a copy needs its own loop. */
function runPipe([step, ...rest]: Item[], dataset: Dataset, config: object): MaybePromise<Dataset> {
  if (!step) return dataset
  if (dataset.issues && step.kind !== 'validation') return { ...dataset, typed: false }
  return after(step['~run'](dataset, config), next => runPipe(rest, next, config))
}
