/** A form's values, and the way from a record to them and back to a body. */
import { HydroError } from '../../module/client/index.js'
import { isPlain } from '../../module/client/query.js'
import { segment } from '../../module/client/request.js'
import type { AdminField } from '../../module/protocol/admin.js'
import type { Row } from '../app/api.js'
import { asText } from '../app/values.js'
import { editedTime, timeEntry } from './times.js'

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
  if (value == null) return field.kind === 'textList' ? [] : ''
  if (field.kind === 'textList' && Array.isArray(value) && value.every(item => typeof item === 'string')) return value
  if (choicesOf(field).length) return JSON.stringify(value)
  if (field.kind === 'time') return timeEntry(value)
  return isJson(field) ? JSON.stringify(value, null, 2) : asText(value).replace(/\r\n?/g, '\n')
}

/** A list of text is edited as JSON only while it holds something else, such as a null. */
const isJson = ({ kind }: AdminField) => kind === 'json' || kind === 'list' || kind === 'textList'

export const differs = (one: unknown, other: unknown): boolean => JSON.stringify(one) !== JSON.stringify(other)

/** The body of a create, or an operation's input. An empty entry is left out, unless the field needs something. */
export function newBody(fields: AdminField[], draft: Draft): Row {
  const isSent = ({ name, kind, required, nullable, default: preset }: AdminField) =>
    draft[name]!.length > 0 || ((required || preset !== null) && (nullable || kind === 'textList'))
  return bodyOf(fields.filter(isSent), draft)
}

/** `record` has the stored values, for what a control can't hold of them. */
export function bodyOf(fields: AdminField[], draft: Draft, record: Row = {}): Row {
  return Object.fromEntries(fields.map(field => [field.name, valueOf(field, draft[field.name]!, record[field.name])]))
}

/** Text that isn't of the field's kind is sent as it is, and gets the schema's own message. */
function valueOf(field: AdminField, entry: Entry, stored: unknown): unknown {
  // A reference that starts with a slash is read as a path.
  if (Array.isArray(entry)) return entry.map(id => field.references && id.startsWith('/') ? `/${field.references}${segment(id)}` : id)
  const isChosen = choicesOf(field).length > 0
  if (entry === '') return field.kind === 'text' && !isChosen && !field.clearable && !field.nullable ? '' : null
  if (isChosen || isJson(field)) return parseJson(field, entry)
  if (field.kind === 'time') return editedTime(entry, stored)
  if (field.kind === 'text' && typeof stored === 'string') return withLineEnds(entry, stored)
  const isNumber = (field.kind === 'integer' || field.kind === 'number') && entry.trim() !== '' && Number.isFinite(Number(entry))
  return isNumber ? Number(entry) : entry
}

/** A text area ends every line with LF. Each line gets its stored end back, and a new line gets that of the first. */
function withLineEnds(text: string, stored: string): string {
  if (!stored.includes('\r')) return text
  const parts = stored.split(/(\r\n|\r|\n)/)
  const ends = new Map<string, string[]>()
  for (let index = parts.length - 3; index >= 0; index -= 2) {
    const line = parts[index]!
    if (!ends.has(line)) ends.set(line, [])
    ends.get(line)!.push(parts[index + 1]!)
  }
  const lines = text.split('\n')
  const last = lines.pop()!
  return lines.map(line => line + (ends.get(line)?.pop() ?? parts[1]!)).join('') + last
}

function parseJson({ name }: AdminField, text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (error) {
    throw violation(name, `This is not JSON. ${(error as Error).message}`, 'invalid_json')
  }
}

function violation(name: string, message: string, code: string): HydroError {
  const propertyPath = `/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`
  return new HydroError({ status: 422, violations: [{ propertyPath, message, code }] })
}

/**
 * The merge patch (RFC 7396) that puts `after` in the place of a field's `before`. In a patch, null removes a key.
 * So it leaves out the keys that stay, and can't set one to null.
 */
export function mergePatch(name: string, before: unknown, after: unknown): unknown {
  if (!isPlain(after)) return after
  const old = isPlain(before) ? before : {}
  const keys = Object.keys({ ...old, ...after }).filter(key => differs(old[key], after[key]))
  if (keys.some(key => after[key] === null)) {
    throw violation(name, 'A new null can\'t be saved while another field is cleared. Save one change, and then the other.', 'custom')
  }
  const patchOf = (key: string) => Object.hasOwn(after, key) ? mergePatch(name, old[key], after[key]) : null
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
