import { parseInstant } from '../engine/index.js'
import type { CodecName } from '../protocol/store.js'
import type { Cell, Parameter } from './driver.js'

/** Neither side sees a null. */
export interface Codec {
  /** What `encode` takes, for a message. */
  needs: string
  /** Gives nothing for a value that the column would change or refuse. */
  encode(value: unknown): Parameter | undefined
  decode(cell: NonNullable<Cell>): unknown
  /** The value of `createdAt` or `updatedAt`. */
  stamp?(now: Date): unknown
}

/** PostgreSQL holds no NUL, and UTF-8 no half of a surrogate pair. */
const UNSTORABLE = /[\0\p{Surrogate}]/u
const UNSTORABLE_IN_JSON = /(?<!\\)(?:\\\\)*\\u(?:0000|d[89a-f])/

export function isStorableText(value: unknown): value is string {
  return typeof value === 'string' && !UNSTORABLE.test(value)
}

function instantOf(value: unknown): number | null {
  return isStorableText(value) ? parseInstant(value) : null
}

function readDate(cell: NonNullable<Cell>): Date {
  const text = String(cell)
  // `Date` reads text without a zone as local time, and rolls 30 February over.
  const instant = text.length === 24 && text.endsWith('Z') ? Date.parse(text) : instantOf(text)
  if (instant === null || Number.isNaN(instant)) throw new TypeError('it is not an ISO date and time')
  return new Date(instant)
}

function writeDate(value: unknown): string | undefined {
  const date = value instanceof Date ? value : new Date(instantOf(value) ?? Number.NaN)
  const year = date.getUTCFullYear()
  return year >= 1 && year <= 9999 ? date.toISOString() : undefined
}

/**
 * In UTC and with its microseconds, so that neither the server's time zone nor the column's type changes the instant.
 */
function writeTimestampText(value: unknown): string | undefined {
  if (value === 'infinity' || value === '-infinity') return value
  if (typeof value !== 'string') return writeDate(value)
  // PostgreSQL's own text, which Drizzle passes on, has an offset without minutes.
  const text = value.replace(/(?<=:\d\d(?:\.\d+)?[-+]\d\d):?(\d\d)?$/, (_, minutes = '00') => `:${minutes}`)
  return writeDate(text)?.replace('Z', `${/\.\d{3}(\d{1,3})/.exec(text)?.[1] ?? ''}Z`)
}

function readNumber(cell: NonNullable<Cell>): number {
  const number = Number(cell)
  if (Number.isNaN(number) || cell === '') throw new TypeError('it is not a number')
  return number
}

/** `JSON.stringify` would turn what this refuses into null or `{}`, or leave it out. */
function isJson(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value)
  if (typeof value !== 'object') return typeof value === 'string' || typeof value === 'boolean'
  if (value instanceof Date) return !Number.isNaN(value.getTime())
  if (Array.isArray(value)) return Array.from(value).every(isJson)
  return value === null || (Object.prototype.toString.call(value) === '[object Object]'
    && Object.values(value).every(member => member === undefined || isJson(member)))
}

const TIME = 'a date and time in the years 1 to 9999'
const isoText = (now: Date): string => now.toISOString()

export const codecs: Record<CodecName, Codec> = {
  text: {
    needs: 'well-formed text with no NUL character',
    encode: value => isStorableText(value) ? value : undefined,
    decode: cell => typeof cell === 'string' ? cell : String(cell),
    stamp: isoText,
  },
  timestampText: {
    needs: TIME,
    encode: writeTimestampText,
    decode: String,
    stamp: isoText,
  },
  bigInt: {
    needs: 'a whole number that fits 64 bits',
    encode(value) {
      const isWhole = typeof value === 'bigint' || Number.isSafeInteger(value) || (typeof value === 'string' && /^-?\d{1,19}$/.test(value))
      return isWhole && BigInt.asIntN(64, BigInt(value as string)) === BigInt(value as string)
        ? String(value)
        : undefined
    },
    decode(cell) {
      if (!/^-?\d+$/.test(String(cell))) throw new TypeError('it is not a whole number')
      return BigInt(cell)
    },
    stamp: now => BigInt(now.getTime()),
  },
  integer: {
    needs: 'a safe integer',
    // A key may hold the id of a record whose id is a `BigInt`.
    encode: value => ['number', 'bigint'].includes(typeof value) && Number.isSafeInteger(Number(value)) ? Number(value) : undefined,
    decode(cell) {
      const number = readNumber(cell)
      if (Math.abs(number) > Number.MAX_SAFE_INTEGER) throw new TypeError('it is too large for a JavaScript number')
      return number
    },
    stamp: Number,
  },
  number: {
    needs: 'a finite number',
    encode: value => Number.isFinite(value) ? value as number : undefined,
    decode: readNumber,
    stamp: Number,
  },
  boolean: {
    needs: 'true or false',
    encode: value => typeof value === 'boolean' ? Number(value) : undefined,
    decode: cell => cell === 't' || (cell !== 'f' && readNumber(cell) !== 0),
  },
  day: {
    needs: 'a day in the years 1 to 9999',
    encode: value => instantOf(value) !== null && (value as string).length === 10 ? value as string : undefined,
    decode: cell => String(cell).slice(0, 10),
    stamp: now => isoText(now).slice(0, 10),
  },
  dateTime: {
    needs: `${TIME}, with an offset below 15 hours`,
    encode(value) {
      if (value instanceof Date) return writeDate(value)
      return instantOf(value) !== null && /^.{10}T\d\d:\S+$/.test(value as string) ? value as string : undefined
    },
    // Other programs write a space for the T.
    decode: cell => typeof cell === 'string' && cell[10] === 'T' ? cell : isoText(readDate(cell)),
    stamp: isoText,
  },
  timestamp: { needs: TIME, encode: writeDate, decode: cell => isoText(readDate(cell)), stamp: isoText },
  date: { needs: TIME, encode: writeDate, decode: readDate, stamp: now => now },
  json: {
    needs: 'plain JSON data with no NUL character',
    encode(value) {
      const text = isJson(value) ? JSON.stringify(value) : undefined
      return text?.includes('\\u') && UNSTORABLE_IN_JSON.test(text) ? undefined : text
    },
    decode: cell => typeof cell === 'string' ? JSON.parse(cell) : cell,
  },
}

/** Reads the values that a statement computed. */
export function decodeCells(cells: Cell[], names: CodecName[]): unknown[] {
  return names.map((name, at) => cells[at] === null ? null : codecs[name].decode(cells[at]!))
}
