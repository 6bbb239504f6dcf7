/**
 * A file's key is the database's prefix, a dot, the time of the upload, and random digits. Nothing that a client sent
 * is part of it. Keys are stored, so their form may not change.
 */
import { isPlainObject } from './records.js'

/** What a file's column holds. */
export interface FileCell {
  key: string
  name: string
  type: string
  size: number
}

const KEY = /([\da-f]{16})\.([\da-f]{12})[\da-f]{24}/
const WHOLE_KEY = new RegExp(`^${KEY.source}$`)
const EACH_KEY = new RegExp(KEY, 'g')

export function newKey(prefix: string): string {
  const random = Buffer.from(crypto.getRandomValues(new Uint8Array(12))).toString('hex')
  return `${prefix}.${Date.now().toString(16).padStart(12, '0')}${random}`
}

/** When a key was made, if it is a key with this prefix. Few drivers could tell the age of an item. */
export function creationTimeOf(key: string, prefix: string): number | undefined {
  const [, found, time] = WHOLE_KEY.exec(key) ?? []
  return found === prefix ? Number.parseInt(time!, 16) : undefined
}

export function keysIn(text: string): string[] {
  return text.match(EACH_KEY) ?? []
}

/** Another program, or an earlier field of the same name, may have left anything in the column. */
export function isFileCell(value: unknown): value is FileCell {
  if (!isPlainObject(value)) return false
  const { key, name, type, size } = value
  return typeof key === 'string' && WHOLE_KEY.test(key) && typeof name === 'string'
    && typeof type === 'string' && /^[\w.+-]+\/[\w.+-]+$/.test(type) && Number.isSafeInteger(size)
}

/** The key is the version in the URL, so a browser or a cache never takes a new file for the old one. */
export function fileUrl(recordPath: string, field: string, key: string): string {
  return `${recordPath}/${field}?v=${key}`
}

/** The inverse of what a record makes of its cell. */
export function cellOf(file: unknown): FileCell | undefined {
  if (!isPlainObject(file)) return undefined
  const cell = { key: String(file.url).split('?v=').at(-1), name: file.name, type: file.type, size: file.size }
  return isFileCell(cell) ? cell : undefined
}
