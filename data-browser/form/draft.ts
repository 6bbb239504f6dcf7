/** A form's values, and the way from a record to them and back to a body. */
import { HydroError } from '../../module/client/index.js'
import { isPlain } from '../../module/client/query.js'
import type { AdminField } from '../../module/protocol/admin.js'
import type { Row } from '../app/api.js'
import { asText, isoTime, localTime } from '../app/values.js'

/** What a control holds. It is empty for no value. */
export type Entry = string | string[]
export type Draft = Record<string, Entry>

/** Each field's messages. Those that belong to no field are under `''`. */
export type Errors = Record<string, string[]>

/** The values of a field that is chosen from a list. Its entry is the value as JSON. */
export function choicesOf(field: AdminField): unknown[] {
  return field.kind === 'boolean' && !field.choices.length ? [true, false] : field.choices
}

/** A boolean that is never without a value. */
export const isSwitch = (field: AdminField): boolean =>
  field.kind === 'boolean' && !field.choices.length && !field.clearable && !field.hidden && (field.required || field.default !== null)

export function draftOf(fields: AdminField[], record: Row): Draft {
  return Object.fromEntries(fields.map(field => [field.name, entryOf(field, record[field.name])]))
}

/** The draft of a record that doesn't exist yet. */
export function newDraft(fields: AdminField[], preset: Row = {}): Draft {
  const defaults = fields.map(field => [field.name, field.default ?? (isSwitch(field) ? false : undefined)])
  return draftOf(fields, { ...Object.fromEntries(defaults), ...preset })
}

function entryOf(field: AdminField, value: unknown): Entry {
  if (field.kind === 'textList') return Array.isArray(value) ? value.map(String) : []
  if (value == null) return ''
  if (choicesOf(field).length) return JSON.stringify(value)
  if (field.kind === 'time') return localTime(value)
  return field.kind === 'json' || field.kind === 'list' ? JSON.stringify(value, null, 2) : asText(value)
}

export const differs = (one: unknown, other: unknown): boolean => JSON.stringify(one) !== JSON.stringify(other)

/** The body of a create, or an operation's input. An empty entry is left out, unless the field needs something. */
export function newBody(fields: AdminField[], draft: Draft): Row {
  const isSent = ({ name, kind, required, nullable, default: preset }: AdminField) =>
    draft[name]!.length > 0 || ((required || preset !== null) && (nullable || kind === 'textList'))
  return bodyOf(fields.filter(isSent), draft)
}

/** The body of an update: only what was edited, so that it undoes nobody else's change to another field. */
export function changedBody(fields: AdminField[], draft: Draft, before: Draft): Row {
  return bodyOf(fields.filter(({ name }) => differs(draft[name], before[name])), draft)
}

function bodyOf(fields: AdminField[], draft: Draft): Row {
  return Object.fromEntries(fields.map(field => [field.name, valueOf(field, draft[field.name]!)]))
}

/** Text that isn't of the field's kind is sent as it is, and gets the schema's own message. */
function valueOf(field: AdminField, entry: Entry): unknown {
  if (Array.isArray(entry)) return entry
  const isChosen = choicesOf(field).length > 0
  if (entry === '') return field.kind === 'text' && !isChosen && !field.clearable && !field.nullable ? '' : null
  if (isChosen || field.kind === 'json' || field.kind === 'list') return parseJson(field, entry)
  if (field.kind === 'time') return isoTime(entry)
  const isNumber = (field.kind === 'integer' || field.kind === 'number') && entry.trim() !== '' && Number.isFinite(Number(entry))
  return isNumber ? Number(entry) : entry
}

function parseJson({ name }: AdminField, text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    const propertyPath = `/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`
    const message = `This is not JSON. ${(error as Error).message}`
    throw new HydroError({ status: 422, violations: [{ propertyPath, message, code: 'invalid_json' }] })
  }
}

/** The merge patch (RFC 7396) that puts `after` in the place of `before`, and so also removes keys. */
export function mergePatch(before: unknown, after: unknown): unknown {
  if (!isPlain(before) || !isPlain(after)) return after
  const keys = Object.keys({ ...before, ...after })
  const patchOf = (key: string) => Object.hasOwn(after, key) ? mergePatch(before[key], after[key]) : null
  return Object.fromEntries(keys.map(key => [key, patchOf(key)]))
}

/** Sorts the violations of an error by the field that they are shown beside. */
export function errorsOf(error: unknown, fields: AdminField[], fallback: string): Errors {
  const errors = new Map<string, string[]>()
  for (const { propertyPath, message } of error instanceof HydroError ? error.violations : []) {
    const keys = propertyPath.split('/').slice(1).map(key => key.replaceAll('~1', '/').replaceAll('~0', '~'))
    const name = fields.some(field => field.name === keys[0]) ? keys.shift()! : ''
    errors.set(name, [...errors.get(name) ?? [], keys.length ? `${keys.join('.')}: ${message}` : message])
  }
  return errors.size ? Object.fromEntries(errors) : { '': [fallback] }
}
