import { newId } from '../engine/index.js'
import type { ColumnMeta, TableMeta } from '../protocol/store.js'
import { type Codec, codecs } from './codecs.js'
import { whyRefused } from './column-limits.js'
import type { Parameter, RawRow } from './driver.js'
import { unstorable } from './faults.js'
import { restoreJsonValues } from './json-values.js'
import type { StoredRecord } from './types.js'

/** A given id moves the counter, which must keep room to count in. */
const MAX_COUNTED_ID = 2 ** 52

const JSON_WITH_BIGINTS: Codec = {
  ...codecs.json,
  encode: value => codecs.json.encode(withBigIntsAsText(value)),
}

type Column = Omit<ColumnMeta, 'codec'> & { codec: Codec }

/** The values of a write, and the position of each one's column. */
export interface Cells {
  positions: number[]
  values: Parameter[]
}

/** Turns one table's records into rows and back. */
export class Rows {
  /** The positions of the columns that hold JSON. */
  readonly jsonColumns: number[]
  readonly #columns: Column[]
  readonly #known: Set<string>
  readonly #jsonFields: string[]
  /** The positions of the columns that may hold more digits than their fields. */
  readonly #finer: number[]
  /** The text of those columns, for the records that have been read. */
  readonly #exact = new WeakMap<StoredRecord, RawRow>()

  constructor(readonly meta: TableMeta) {
    const json = JSON.stringify(meta.jsonSchema ?? null).includes('"x-hydro-bigint"') ? JSON_WITH_BIGINTS : codecs.json
    const columns = meta.columns.map(column => ({ ...column, codec: column.codec === 'json' ? json : codecs[column.codec] }))
    this.#finer = columns.flatMap(({ isFiner }, at) => isFiner ? [at] : [])
    this.#columns = meta.extra === 'kept' ? columns.slice(0, -1) : columns
    this.jsonColumns = columns.flatMap(({ codec }, at) => codec === json ? [at] : [])
    this.#known = new Set([...this.#columns.map(({ field }) => field), ...meta.relationships])
    this.#jsonFields = this.#columns.filter(({ codec }) => codec === json).map(({ field }) => field)
  }

  readonly read = (row: RawRow): StoredRecord => this.#read(row, false)

  /** For a record that is about to be mended or deleted: a value that its field can't hold is given as it is stored. */
  readonly readLeniently = (row: RawRow): StoredRecord => this.#read(row, true)

  /** The column's own text for a field of a record that was read here, if the field's value may be coarser. */
  exactText(record: StoredRecord, field: string): string | undefined {
    const at = this.#finer.find(at => this.#columns[at]!.field === field)
    return at === undefined ? undefined : this.#exact.get(record)?.[at] as string | undefined ?? undefined
  }

  #read(row: RawRow, isLenient: boolean): StoredRecord {
    const record: StoredRecord = {}
    const columns = this.#columns
    let at = 0
    for (; at < columns.length; at++) {
      const column = columns[at]!
      const cell = row[at]!
      try {
        if (cell !== null) record[column.field] = column.codec.decode(cell)
        else if (!column.omitsNull) record[column.field] = null
      } catch (cause) {
        if (!isLenient || this.meta.key.includes(column.field)) throw this.#unreadable(row, column, cause as Error)
        record[column.field] = String(cell)
      }
    }
    const extra = row[at] ? this.extraOf(JSON.parse(row[at] as string)) : undefined
    const whole = extra ? { ...record, ...extra } : record
    const { jsonSchema } = this.meta
    if (jsonSchema) restoreJsonValues(whole, [...this.#jsonFields, ...Object.keys(extra ?? {})], jsonSchema)
    if (this.#finer.length > 0) this.#exact.set(whole, row)
    return whole
  }

  #unreadable(row: RawRow, { field }: Column, cause: Error): Error {
    const { resource, key } = this.meta
    const id = key.map(part => String(row[this.#columns.findIndex(column => column.field === part)])).join(', ')
    const reason = cause instanceof SyntaxError ? 'it is not JSON' : cause.message
    const advice = key.includes(field) ? 'Give the field a type that holds it' : 'Update that field, or delete the record'
    return new Error(
      `"${field}" of the stored ${resource} ${JSON.stringify(id)} can't be read: ${reason}. ${advice}.`,
      { cause },
    )
  }

  /** A new record, with its id and stamps. It leaves out only what the database fills in. */
  created(record: StoredRecord, now: Date): Cells {
    const cells: Cells = { positions: [], values: [] }
    this.#columns.forEach((column, at) => {
      let value = valueOf(record, column.field)
      if (column.computed) {
        const isId = value != null && this.meta.key.includes(column.field)
        if (isId) throw unstorable(column.field, 'The database gives each record its id, so leave it out')
        return
      }
      if (column.generated) value ??= column.generated === 'newId' ? newId() : column.codec.stamp?.(now)
      if (column.defaulted && (value === undefined || (value === null && column.autoIncrement))) return
      cells.positions.push(at)
      cells.values.push(encode(column, value))
    })
    return this.withExtra(cells, this.extraOf(record))
  }

  /** The fields that change. `updatedAt` is stamped if anything does. */
  changed(changes: StoredRecord, now: Date): Cells {
    const cells: Cells = { positions: [], values: [] }
    const given = this.#columns.map(({ field, computed }) => computed ? undefined : valueOf(changes, field))
    if (given.every(value => value === undefined) && !this.extraOf(changes)) return cells
    this.#columns.forEach((column, at) => {
      const value = given[at] === undefined && column.generated === 'changeTime' ? column.codec.stamp?.(now) : given[at]
      if (value === undefined || column.computed) return
      cells.positions.push(at)
      cells.values.push(encode(column, value))
    })
    return cells
  }

  /** The keys that a loose schema accepts without naming them, if there are any. */
  extraOf(record: StoredRecord): StoredRecord | undefined {
    if (this.meta.extra === 'dropped') return undefined
    const entries = Object.entries(record).filter(([key, value]) => value !== undefined && !this.#known.has(key))
    if (entries[0] && this.meta.extra === 'refused') {
      throw unstorable(entries[0][0], 'The table has no column for this key')
    }
    return entries.length ? Object.fromEntries(entries) : undefined
  }

  withExtra(cells: Cells, extra: StoredRecord | undefined): Cells {
    if (this.meta.extra !== 'kept') return cells
    const value = extra ? codecs.json.encode(extra) : null
    if (value === undefined) throw unstorable(undefined, `The store needs ${codecs.json.needs} in every key`)
    return { positions: [...cells.positions, this.#columns.length], values: [...cells.values, value] }
  }
}

function withBigIntsAsText(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value)
  if (Array.isArray(value)) return value.map(withBigIntsAsText)
  if (Object.prototype.toString.call(value) !== '[object Object]') return value
  return Object.fromEntries(Object.entries(value as object).map(([key, member]) => [key, withBigIntsAsText(member)]))
}

/** A field named `constructor` or `valueOf` must not find what every object inherits. */
function valueOf(record: StoredRecord, field: string): unknown {
  return Object.hasOwn(record, field) ? record[field] : undefined
}

function encode(column: Column, value: unknown): Parameter {
  const { field, codec, notNull, autoIncrement } = column
  if (value === undefined || value === null) {
    if (notNull) throw unstorable(field, 'The store needs a value here')
    return null
  }
  const cell = codec.encode(value)
  if (cell == null) throw unstorable(field, `The store needs ${codec.needs} here`)
  const refusal = whyRefused(column, cell)
  if (refusal) throw unstorable(field, refusal)
  if (autoIncrement && typeof cell === 'number' && cell > MAX_COUNTED_ID) {
    throw unstorable(field, `An id can be at most ${MAX_COUNTED_ID}`)
  }
  return cell
}
