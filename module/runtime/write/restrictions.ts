/**
 * The engine applies `readOnly`, blacklists and write rules to the keys that were sent. A schema can then turn one key
 * into another, as `z.preprocess(snakeToCamel, …)` turns `is_admin` into `isAdmin`. This applies them to its output.
 */
import { isDeepStrictEqual } from 'node:util'
import type { Restrictions } from '../../protocol/write.js'
import type { CompiledSchema, Outcome } from '../../schema/index.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { stringify } from '../../utils/stringify.js'
import { deepCopy } from '../context/origins.js'
import { type DataRecord, isPlainObject } from '../values/records.js'

/** Each costs another validation. */
const MAX_KEYS_TO_TRY = 8

export interface RestrictedOutcome extends Outcome {
  /** The fields with a write rule that the schema set from what the client sent. */
  guarded?: string[]
}

export interface Restricted {
  schema: CompiledSchema
  /** The fields that the schema outputs. */
  fieldNames: string[]
  restrictions: Restrictions
}

type Validate = (body: DataRecord) => MaybePromise<Outcome>

/**
 * Validates a body, and undoes the client's influence on blocked fields. A default, or a value that the schema derives
 * from fields that the client may write, is kept. To tell them apart, the body is validated again without the keys
 * that may have been renamed.
 */
export async function validateRestricted(
  sent: DataRecord,
  validate: Validate,
  restricted: Restricted,
): Promise<RestrictedOutcome> {
  const { schema, restrictions } = restricted
  const suspects = suspectKeys(sent, restricted)
  // A schema may change its input in place.
  const run: Validate = body => validate(suspects.length > 0 ? deepCopy(body) : { ...body })
  const outcome = await run(sent)
  if (outcome.violations.length > 0 || !isPlainObject(outcome.value)) return outcome

  const value = { ...outcome.value }
  const isSet = (field: string): boolean => value[field] !== undefined && !isDefault(schema, field, value[field])
  const blocked = restrictions.blocked.filter(field => field in sent || isSet(field))
  const guarded = restrictions.guarded.filter(isSet)
  let baseline: DataRecord = outcome.value
  if (suspects.length > 0 && blocked.length + guarded.length > 0) {
    const withoutSuspects = await validateWithout(suspects, sent, run, restrictions.blocked)
    if (withoutSuspects.violations.length > 0) return withoutSuspects
    baseline = withoutSuspects.value as DataRecord
  }
  for (const field of blocked) {
    if (baseline[field] === undefined) delete value[field]
    else value[field] = baseline[field]
  }
  const isClients = (field: string): boolean =>
    !hasComputedDefault(schema, field) || !isDeepStrictEqual(value[field], baseline[field])
  return { value, violations: [], guarded: guarded.filter(isClients) }
}

/** The sent keys that aren't simply a field which the client may write, in any spelling. */
function suspectKeys(sent: DataRecord, { fieldNames, restrictions: { blocked, guarded } }: Restricted): string[] {
  const restricted = new Set([...blocked, ...guarded].map(normalize))
  const free = new Set(fieldNames.map(normalize).filter(name => !restricted.has(name)))
  return Object.keys(sent).filter((key) => {
    if (blocked.includes(key)) return false
    const member = sent[key]
    // A schema may flatten a nested object.
    if (holdsKey(member, restricted)) return true
    return fieldNames.includes(key)
      ? restricted.has(normalize(key)) && !guarded.includes(key)
      : !free.has(normalize(key))
  })
}

function holdsKey(value: unknown, keys: Set<string>): boolean {
  return isPlainObject(value) && Object.keys(value).some(key => keys.has(normalize(key)) || holdsKey(value[key], keys))
}

/**
 * Validates without the suspects, apart from those that the schema requires. A blocked field's alias always goes, at
 * any depth.
 */
async function validateWithout(
  suspects: string[],
  sent: DataRecord,
  validate: Validate,
  blocked: string[],
): Promise<Outcome> {
  const isAlias = (key: string): boolean => blocked.some(field => normalize(field) === normalize(key))
  const withoutAliases = (value: unknown): unknown => isPlainObject(value)
    ? Object.fromEntries(
        Object.entries(value).flatMap(([key, member]) => isAlias(key) ? [] : [[key, withoutAliases(member)]]),
      )
    : value
  const without = (keys: string[]): DataRecord =>
    Object.fromEntries(Object.entries(sent).flatMap(([key, value]) =>
      keys.includes(key) ? [] : [[key, suspects.includes(key) ? withoutAliases(value) : value]]))
  const others = suspects.filter(key => !isAlias(key))
  const withoutAll = await validate(without(suspects))
  if (withoutAll.violations.length === 0 || others.length === 0 || others.length > MAX_KEYS_TO_TRY) return withoutAll

  const removed = suspects.filter(isAlias)
  let outcome = await validate(without(removed))
  for (const key of others.length > 1 ? others : []) {
    const attempt = await validate(without([...removed, key]))
    if (attempt.violations.length > 0) continue
    removed.push(key)
    outcome = attempt
  }
  return outcome
}

function isDefault(schema: CompiledSchema, field: string, value: unknown): boolean {
  const json = stringify(value)
  // In a pipe, the default may be in the schema that comes last.
  const output = (schema.description.output?.properties as Record<string, DataRecord> | undefined)?.[field]
  return [output, ...inputProperties(schema, field).map(({ property }) => property)]
    .some(property => property?.default !== undefined && JSON.stringify(property.default) === json)
}

/** As with `.default(() => new Date())`: the field needn't be sent, and yet the schema names no constant for it. */
function hasComputedDefault(schema: CompiledSchema, field: string): boolean {
  const { output } = schema.description
  const mayBeAbsent = isPlainObject(output?.properties) && !(output.required as string[] | undefined)?.includes(field)
  const properties = inputProperties(schema, field)
  return !mayBeAbsent && properties.length > 0
    && properties.every(({ property, required }) => !required && !('default' in property))
}

/** How the input declares a field, in any spelling and in any option of a union. */
function inputProperties(
  { description: { input } }: CompiledSchema,
  field: string,
): { property: DataRecord, required: boolean }[] {
  const objects = [input, input?.anyOf, input?.oneOf, input?.allOf].flat().filter(isPlainObject)
  return objects.flatMap(({ properties, required }) =>
    Object.entries((properties ?? {}) as Record<string, unknown>)
      .filter(([name]) => normalize(name) === normalize(field))
      .map(([name, property]) => ({
        property: isPlainObject(property) ? property : {},
        required: Array.isArray(required) && required.includes(name),
      })))
}

/** `is_admin`, `is-admin` and `IsAdmin` are all `isadmin`. */
function normalize(key: string): string {
  return key.replace(/[\s_.-]/g, '').toLowerCase()
}
