/** How one resource lies in one table: the columns of its fields, its key, and its relationships. */
import { type Column, getTableColumns, getTableName, type Table } from 'drizzle-orm'
import type { Context } from '../api/context.js'
import type { FieldKind, Link, ResourceModel } from '../protocol/model.js'
import type { DataRecord } from '../runtime/values/records.js'
import { unstorable } from '../store/faults.js'
import type { Connection } from './connection.js'
import { type Dialect, isDecimal } from './dialects/dialect.js'
import { asColumnTime, asIsoTime, holdsTimeAsText } from './times.js'

/** What `fromDrizzle` was given. */
export interface Target {
  table: Table
  dialect: Dialect
  connect: (ctx: Context) => Connection
}

interface Step {
  link: Link
  target: Mapping
  junction?: Mapping
}

export class Mapping {
  /** All of the table's columns, by their names in JavaScript. */
  readonly columns: Map<string, Column>
  /** Those that records have. A column that the schema leaves out is neither sent nor written. */
  readonly fields: Map<string, Column>
  /** The id or, in a junction that has none, the fields of the primary key. */
  readonly key: string[]
  readonly primaryKey: string[]
  readonly #kinds: Map<string, FieldKind>
  readonly #removable: string[]
  /** The fields that the schema takes as ISO times, and that Drizzle gives as other text. */
  readonly #isoTimes: string[]

  /** `mappingOf` takes a resource's id, and gives undefined unless `fromDrizzle` reads that resource. */
  constructor(
    readonly source: Target,
    readonly model: ResourceModel,
    private readonly mappingOf: (resource: number) => Mapping | undefined,
  ) {
    const { kinds = {}, removable = [] } = model.source.kind === 'adapter' ? model.source : {}
    this.#kinds = new Map(Object.entries(kinds) as [string, FieldKind][])
    this.#removable = removable
    this.columns = new Map(Object.entries(getTableColumns(source.table)))
    const [composite] = source.dialect.keysOf(source.table).primaryKeys
    this.primaryKey = this.fieldsOf(composite?.columns ?? [...this.columns.values()].filter(({ primary }) => primary))
    this.key = this.columns.has(model.idField) ? [model.idField] : this.primaryKey
    const named = new Set([...model.fieldNames, ...this.key, ...Object.keys(model.foreignKeys)])
    this.fields = new Map([...this.columns].filter(([field]) => model.fieldNames.length === 0 || named.has(field)))
    this.#isoTimes = [...this.fields]
      .filter(([field, column]) => holdsTimeAsText(column) && this.kindOf(field) === 'dateTime')
      .map(([field]) => field)
  }

  get tableName(): string {
    return getTableName(this.source.table)
  }

  kindOf(path: string): FieldKind | undefined {
    return this.#kinds.get(path)
  }

  /** A constraint may hold copies of the table's columns, so they are matched by name. */
  fieldsOf(columns: unknown[]): string[] {
    return columns.flatMap(column =>
      [...this.columns].find(([, { name }]) => name === (column as Partial<Column>).name)?.[0] ?? [])
  }

  /** Undefined if there is no such relationship. Throws if SQL can't follow it. */
  step(name: string): Step | undefined {
    if (!Object.hasOwn(this.model.relationships, name)) return undefined
    const { link, target } = this.model.relationships[name]!
    const reach = (resource: number): Mapping => {
      const mapping = this.mappingOf(resource)
      if (mapping?.source.dialect === this.source.dialect) return mapping
      throw new Error(
        `${this.model.name} can't be filtered or sorted through "${name}". That needs fromDrizzle() on the same `
        + 'database for the related resource, and for a junction too.',
      )
    }
    return { link, target: reach(target), junction: link.kind === 'belongsToMany' ? reach(link.through) : undefined }
  }

  /** The columns to select. `wanted` may have paths inside JSON. */
  selection(wanted?: string[]): Record<string, Column> {
    const isWanted = (field: string): boolean =>
      !wanted || this.key.includes(field) || wanted.some(path => path === field || path.startsWith(`${field}.`))
    return Object.fromEntries([...this.fields].filter(([field]) => isWanted(field)))
  }

  /** Changes a row into the record that the schema describes. */
  toRecord(row: DataRecord): DataRecord {
    for (const field of this.#isoTimes) if (field in row) row[field] = asIsoTime(row[field])
    if (!this.#removable.some(field => row[field] === null)) return row
    const isKept = ([field, value]: [string, unknown]): boolean => value !== null || !this.#removable.includes(field)
    return Object.fromEntries(Object.entries(row).filter(isKept))
  }

  /** The values to write. The database's own generated columns are left to it. */
  toRow(input: DataRecord): DataRecord {
    const row: DataRecord = {}
    for (const [field, value] of Object.entries(input)) {
      const column = this.fields.get(field)
      if (value === undefined) continue
      if (!column && this.model.fieldNames.includes(field)) {
        throw new Error(
          `"${field}" of ${this.model.name} has no column in the table "${this.tableName}". `
          + 'Add one, or delete the field from ctx.input in a hook.',
        )
      }
      if (!column || column.generated || column.generatedIdentity?.type === 'always') continue
      if (typeof value === 'string') checkText(field, value, column)
      row[field] = holdsTimeAsText(column) ? asColumnTime(value, column) : value
    }
    return row
  }
}

/** SQLite would take such text and give back something else, and the other databases wouldn't name the field. */
function checkText(field: string, text: string, { dataType, columnType }: Column): void {
  if (dataType !== 'string') return
  if (text.includes('\0')) throw unstorable(field, 'Text can\'t hold a NUL character')
  if (/Numeric|Decimal/.test(columnType) && !isDecimal(text)) throw unstorable(field, 'This must be a decimal number')
}
