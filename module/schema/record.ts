// PATCH and omitted keys, for whatever a library validates whole. Both rest on one thing: a copy of the schema that
// trusts some top-level keys, letting them through as they are, or be absent.
import { after, all, type MaybePromise } from '../utils/maybe.js'
import { pointer } from '../utils/pointer.js'
import { isFields } from './outcome.js'
import type { CompiledSchema, Fields, FinishOptions, JsonSchema, Outcome } from './types.js'

export type Validate = (value: unknown) => MaybePromise<Outcome>

export interface Layout {
  /** The top-level keys, of every option of a union. */
  keys: string[]
  /** It has one set of fields, so each key can be validated without the stored record. */
  single: boolean
  /** It has refinements or transforms around the fields. */
  ruled: boolean
  /** The key that chooses an option of a union. It is never trusted. */
  tag?: string
  /** The keys of the options that a value of the tag chooses. */
  keysOfOption?: (tag: unknown) => string[]
  /** Without `rules`, which only a single object is asked for, the copy has just the fields. */
  trusting: (keys: ReadonlySet<string>, rules: boolean) => Validate
}

type RecordChecks = Pick<CompiledSchema, 'checkMerged' | 'parserOf'> & {
  finish: (value: unknown, options: FinishOptions) => MaybePromise<Outcome>
}

const MAX_COPIES = 256

/** Without a `layout`, the library's schemas can't be taken apart. */
export function recordChecks(validate: Validate, output: JsonSchema | null, layout?: Layout): RecordChecks {
  const copies = new Map<string, Validate>()
  const isKey = (key: string): boolean => layout?.keys.includes(key) ?? true

  function trusting(keys: readonly string[], rules = true): Validate {
    if (!layout) return value => excusing(validate, value as Fields, keys)
    const name = JSON.stringify([rules, keys])
    let copy = copies.get(name)
    if (!copy) {
      if (copies.size === MAX_COPIES) copies.clear()
      copies.set(name, copy = layout.trusting(new Set(keys), rules))
    }
    return copy
  }

  function create(value: Fields, { omit, known }: FinishOptions): MaybePromise<Outcome> {
    return after(trusting(omit)({ ...value, ...select(known, isKey) }), outcome => ({
      ...outcome,
      value: isFields(outcome.value) ? select(outcome.value, key => !omit.includes(key)) : outcome.value,
    }))
  }

  // Key by key, so that the number of copies is that of the fields and not of their combinations.
  function patch(value: Fields, keys: string[]): MaybePromise<Outcome> {
    const fields = keys
      .filter(key => Object.hasOwn(value, key))
      .map(key =>
        trusting(keys.filter(other => other !== key), false)({ [key]: value[key] }))
    const rest = trusting(keys, false)(select(value, key => !isKey(key)))
    return after(all([...fields, rest]), outcomes => ({
      value: select(Object.assign({}, ...outcomes.map(outcome => outcome.value)), key => Object.hasOwn(value, key)),
      violations: outcomes.flatMap(outcome => outcome.violations),
    }))
  }

  function finish(value: unknown, options: FinishOptions): MaybePromise<Outcome> {
    if (!isFields(value)) return validate(value)
    if (!options.partial) return options.omit.length ? create(value, options) : after(validate(value), thawed)
    return layout?.single ? patch(value, layout.keys) : { value, violations: [] }
  }

  function checkMerged(input: unknown, stored: unknown, omit: readonly string[]): MaybePromise<Outcome> {
    if (!isFields(input)) return validate(input)
    const isSent = (key: string): boolean => Object.hasOwn(input, key)
    const untouched = storedFields(stored, layout?.keys, output, isSent)
    // `finish` has validated the keys of a single object already.
    const isKeptAsSent = (key: string): boolean => layout?.single || omit.includes(key)
    const isCleared = (key: string): boolean => omit.includes(key) && isAbsence(output, key, input[key])
    const merged = { ...untouched, ...select(input, key => !isCleared(key) && (isKey(key) || !isKeptAsSent(key))) }

    // Rules would take a field that is merely unknown for a missing one.
    const required = (output?.required ?? []) as string[]
    if (layout?.single && !isFields(stored) && !required.every(key => isSent(key) || omit.includes(key))) {
      return { value: input, violations: [] }
    }
    // A record that changes to another option of a union must bring the fields that this one requires.
    const switches =
      layout?.tag !== undefined && isSent(layout.tag) && isFields(stored) && stored[layout.tag] !== input[layout.tag]
    const trusted = (layout?.keys ?? [...Object.keys(untouched), ...omit]).filter(
      key => isKeptAsSent(key) || (!isSent(key) && (!switches || untouched[key] != null)),
    )
    // Those of the option that it leaves are cleared.
    const kept = switches ? layout.keysOfOption?.(input[layout.tag!]) : undefined
    const left = kept ? Object.keys(untouched).filter(key => !kept.includes(key) && !omit.includes(key)) : []
    const cleared = Object.fromEntries(left.map(key => [key, null]))
    return after(trusting(trusted)(merged), ({ value, violations }) => ({
      value: { ...cleared, ...select(input, isKeptAsSent), ...select(value, isSent) },
      violations,
    }))
  }

  function parserOf(keys: string[]): (record: Fields) => MaybePromise<Outcome> {
    const known = layout?.keys ?? Object.keys(output?.properties ?? {})
    const validate = trusting(known.filter(key => !keys.includes(key) && key !== layout?.tag), !layout?.single)
    const given = layout?.single ? keys : known
    return (record) => {
      const value: Fields = {}
      for (const key of given) {
        const isGiven = Object.hasOwn(record, key) && record[key] !== undefined
        if (isGiven && (keys.includes(key) || !isAbsence(output, key, record[key]))) value[key] = record[key]
      }
      return validate(value)
    }
  }

  return layout?.single && !layout.ruled ? { finish, parserOf } : { finish, parserOf, checkMerged }
}

/** The pipeline and hooks change `ctx.input`, even where the schema is read-only. */
function thawed(outcome: Outcome): Outcome {
  const { value } = outcome
  return isFields(value) && Object.isFrozen(value) ? { ...outcome, value: { ...value } } : outcome
}

/** The nearest thing to trusting keys: try again without those that the library objects to. */
function excusing(validate: Validate, value: Fields, keys: readonly string[], retry = true): MaybePromise<Outcome> {
  return after(validate(value), (outcome) => {
    const owners = outcome.violations.map(({ propertyPath, code }) =>
      retry && code === 'custom' ? undefined : keys.find(key => `${propertyPath}/`.startsWith(`${pointer(key)}/`)))
    const violations = outcome.violations.filter((_, index) => owners[index] === undefined)
    if (violations.length || !owners.length) return { ...outcome, violations }
    if (retry) {
      return excusing(validate, select(value, key => !owners.includes(key)), keys, false)
    }
    throw new Error(
      `The schema refuses the record because of "${owners[0]}", which the client did not send. `
      + 'Make that field optional, and have it accept its own output',
    )
  })
}

/** A copy of the stored fields that a PATCH leaves alone, shaped as validation would have given them. */
function storedFields(
  stored: unknown,
  keys: string[] | undefined,
  output: JsonSchema | null,
  isSent: (key: string) => boolean,
): Fields {
  if (!isFields(stored)) return {}
  const properties = output?.properties as Record<string, JsonSchema> | undefined
  const entries = (keys ?? Object.keys(properties ?? stored))
    .filter(key => !isSent(key) && stored[key] !== undefined && (stored[key] !== null || admitsNull(properties?.[key])))
    .map(key => [key, copy(stored[key])])
  return Object.fromEntries(entries) as Fields
}

/** A write clears an optional field with null, but the schema's rules know that field as missing. */
function isAbsence(output: JsonSchema | null, key: string, value: unknown): boolean {
  if (value !== null) return false
  const objects = [output, output?.anyOf, output?.oneOf, output?.allOf].flat().filter(isFields)
  const properties = objects.map(({ properties }) => (properties as Fields | undefined)?.[key]).filter(isFields)
  return properties.length > 0 && !properties.some(admitsNull)
}

function admitsNull(schema: JsonSchema = {}): boolean {
  const options = (schema.anyOf ?? schema.oneOf) as JsonSchema[] | undefined
  return options ? options.some(admitsNull) : [schema.type ?? 'null'].flat().includes('null')
}

function copy(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copy)
  if (value instanceof Date) return new Date(value)
  if (!isFields(value) || Object.getPrototypeOf(value) !== Object.prototype) return value
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, copy(member)]))
}

function select(fields: unknown, keep: (key: string) => boolean): Fields {
  return isFields(fields) ? Object.fromEntries(Object.entries(fields).filter(([key]) => keep(key))) : {}
}
