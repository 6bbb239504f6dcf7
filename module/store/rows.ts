import { newId } from '../engine/index.js'
import type { ColumnMeta, TableMeta } from '../protocol/store.js'
import { type Codec, codecs } from './codecs.js'
import type { Parameter, RawRow } from './driver.js'
import { unstorable } from './faults.js'
import { restoreJsonValues } from './json-values.js'
import type { StoredRecord } from './types.js'

/** A given id moves the counter, which must keep room to count in. */
const MAX_COUNTED_ID = 2 ** 52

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

  constructor(readonly meta: TableMeta) {
    const columns = meta.columns.map(column => ({ ...column, codec: codecs[column.codec] }))
    this.#columns = meta.extra === 'kept' ? columns.slice(0, -1) : columns
    this.jsonColumns = columns.flatMap(({ codec }, at) => codec === codecs.json ? [at] : [])
    this.#known = new Set([...this.#columns.map(({ field }) => field), ...meta.relationships])
    this.#jsonFields = this.#columns.filter(({ codec }) => codec === codecs.json).map(({ field }) => field)
  }

  readonly read = (row: RawRow): StoredRecord => {
    const record: StoredRecord = {}
    const columns = this.#columns
    let at = 0
    try {
      for (; at < columns.length; at++) {
        const column = columns[at]!
        const cell = row[at]!
        if (cell !== null) record[column.field] = column.codec.decode(cell)
        else if (!column.omitsNull) record[column.field] = null
      }
    } catch (cause) {
      const { resource } = this.meta
      throw new Error(
        `"${columns[at]!.field}" of a stored ${resource} can't be read: ${(cause as Error).message}`,
        { cause },
      )
    }
    const extra = row[at] ? this.extraOf(JSON.parse(row[at] as string)) : undefined
    const whole = extra ? { ...record, ...extra } : record
    const { jsonSchema } = this.meta
    if (jsonSchema) restoreJsonValues(whole, [...this.#jsonFields, ...Object.keys(extra ?? {})], jsonSchema)
    return whole
  }

  /** A new record, with its id and stamps. It leaves out only what the database fills in. */
  created(record: StoredRecord, now: Date): Cells {
    const cells: Cells = { positions: [], values: [] }
    this.#columns.forEach((column, at) => {
      let value = valueOf(record, column.field)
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
    const given = this.#columns.map(({ field }) => valueOf(changes, field))
    if (given.every(value => value === undefined) && !this.extraOf(changes)) return cells
    this.#columns.forEach((column, at) => {
      const value = given[at] === undefined && column.generated === 'changeTime' ? column.codec.stamp?.(now) : given[at]
      if (value === undefined) return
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

/** A field named `constructor` or `valueOf` must not find what every object inherits. */
function valueOf(record: StoredRecord, field: string): unknown {
  return Object.hasOwn(record, field) ? record[field] : undefined
}

function encode({ field, codec, notNull, scale, autoIncrement }: Column, value: unknown): Parameter {
  if (value === undefined || value === null) {
    if (notNull) throw unstorable(field, 'The store needs a value here')
    return null
  }
  const cell = codec.encode(value)
  if (cell === undefined) throw unstorable(field, `The store needs ${codec.needs} here`)
  if (typeof cell !== 'number') return cell
  if (scale !== null && Number(cell.toFixed(scale)) !== cell) {
    throw unstorable(field, `The column keeps only ${scale} decimal places`)
  }
  if (autoIncrement && cell > MAX_COUNTED_ID) throw unstorable(field, `An id can be at most ${MAX_COUNTED_ID}`)
  return cell
}
