import { type Column, type SQL, sql, type Table } from 'drizzle-orm'
import type { ColumnTest } from '../../protocol/filter.js'
import type { FieldKind } from '../../protocol/model.js'
import type { Driver } from '../database.js'

export type Scalar = string | number | boolean
export type Search = Extract<ColumnTest, { test: 'search' }>

/** A column, or a value inside JSON, as a filter or a sort sees it. */
export interface Subject {
  kind: FieldKind
  /** For a list or for JSON, this is of the database's JSON type. */
  value: SQL
  /** What it is compared and sorted by, if that is not `value`. */
  ordered?: SQL
  /** A value of its kind, to compare `ordered` with. */
  bind: (value: Scalar) => SQL
  /** Set where there is a better way than a list of bound values. */
  oneOf?: (values: Scalar[]) => SQL
}

/** The keys of a table, as `getTableConfig` gives them. */
export interface TableKeys {
  primaryKeys: { columns: Column[] }[]
  foreignKeys: { reference: () => { foreignTable: Table } }[]
  uniqueConstraints: { columns: Column[], getName: () => string | undefined }[]
  indexes: { config: { name?: string, columns: unknown[] } }[]
}

/** How one kind of database spells the engine's primitive tests, and what its errors mean. */
export interface Dialect {
  name: 'SQLite' | 'PostgreSQL' | 'MySQL'
  keysOf: (table: Table) => TableKeys
  /** `declared` is the field's kind in the schema, which may say more than the column's type. */
  column: (column: Column, declared: FieldKind | undefined) => Subject
  /** The value at a path inside JSON. The keys come from the schema. */
  inside: (json: SQL, keys: string[], kind: FieldKind) => Subject
  search: (value: SQL, search: Search, driver: Driver) => SQL
  isBlankJson: (json: SQL) => SQL
  holdsAny: (json: SQL, values: unknown[]) => SQL
  holdsOnly: (json: SQL, values: unknown[]) => SQL
  /** The driver's error as one of hydro's, or as it is. */
  translate: (error: Error) => unknown
}

export const NEVER = sql`1 = 0`

export function all(parts: SQL[]): SQL {
  return join(parts, sql`and`) ?? sql`1 = 1`
}

export function any(parts: SQL[]): SQL {
  return join(parts, sql`or`) ?? NEVER
}

/** SQL's unknown counts as false. */
export function not(condition: SQL): SQL {
  return sql`(${condition}) is not true`
}

/** A balanced tree, because SQLite limits the depth of an expression. */
function join(parts: SQL[], operator: SQL): SQL | undefined {
  if (parts.length < 2) return parts[0]
  const half = parts.length >> 1
  return sql`(${join(parts.slice(0, half), operator)} ${operator} ${join(parts.slice(half), operator)})`
}

export function isJson(kind: FieldKind | undefined): boolean {
  return kind === 'json' || typeof kind === 'object'
}

export function jsonKind(declared: FieldKind | undefined): FieldKind {
  return typeof declared === 'object' ? declared : 'json'
}

/** The kind of a column whose values Drizzle gives as numbers or as `BigInt`s. */
export function numberKind({ dataType }: Column, declared: FieldKind | undefined): FieldKind {
  return dataType === 'bigint' ? 'bigInt' : declared === 'integer' ? 'integer' : 'number'
}

export function isDecimal(value: Scalar): boolean {
  return /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,3})?$/i.test(String(value))
}

/** A `numeric` column, which Drizzle may give as text. It is compared as a number all the same. */
export function decimal(column: Column, declared: FieldKind | undefined, type: string): Subject {
  return {
    kind: column.dataType === 'string' ? 'text' : numberKind(column, declared),
    value: sql`${column}`,
    bind: value => isDecimal(value) ? sql`cast(${String(value)} as ${sql.raw(type)})` : sql`null`,
  }
}

/** A `customType`, whose own function turns a value into what the column holds. */
export function custom(column: Column, declared: FieldKind | undefined): Subject {
  const kind = declared === undefined || isJson(declared) ? 'text' : declared
  const typed = (value: Scalar): unknown => kind === 'date' ? new Date(value as string) : kind === 'bigInt' ? BigInt(value) : value
  return { kind, value: sql`${column}`, bind: value => sql`${sql.param(typed(value), column)}` }
}

/** `$."a"."b"`, as SQLite and MySQL take it. */
export function jsonPath(keys: string[]): string {
  return `$${keys.map(key => `.${JSON.stringify(key)}`).join('')}`
}

/** A regular expression for the text, in any letter case. `end` is the anchor for the very end. */
export function searchPattern({ letters, atStart, atEnd }: Search, end: string): string {
  const parts = letters.map(cases => cases.length > 1 ? `[${cases.join('')}]` : cases[0]!.replace(/[!-/:-@[-`{-~]/, '\\$&'))
  // MySQL refuses an empty pattern.
  return `${atStart || letters.length === 0 ? '^' : ''}${parts.join('')}${atEnd && letters.length > 0 ? end : ''}`
}
