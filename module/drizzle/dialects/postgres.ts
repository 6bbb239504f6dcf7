import { type Column, type SQL, sql } from 'drizzle-orm'
import { getTableConfig, type PgTable } from 'drizzle-orm/pg-core'
import type { DatabaseError } from 'pg'
import type { FieldKind } from '../../protocol/model.js'
import { translate } from '../../store/postgres/errors.js'
import {
  custom,
  decimal,
  type Dialect,
  isJson,
  jsonKind,
  NEVER,
  numberKind,
  type Scalar,
  searchPattern,
  type Subject,
} from './dialect.js'

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/

/** Every value is bound as text, because the drivers differ in what they make of any other. */
function cast(value: Scalar, type: string): SQL {
  return sql`cast(cast(${String(value)} as text) as ${sql.raw(type)})`
}

/** One bound value, however long the list is. */
function arrayOf(values: Scalar[], type: string): SQL {
  return cast(`{${values.map(value => `"${String(value).replace(/["\\]/g, '\\$&')}"`).join(',')}}`, `${type}[]`)
}

function typed(kind: FieldKind, value: SQL, type: string): Subject {
  return {
    kind,
    value,
    bind: operand => cast(operand, type),
    oneOf: values => sql`${value} = ${values.length > 1 ? sql`any(${arrayOf(values, type)})` : cast(values[0]!, type)}`,
  }
}

function text(value: SQL, declared: FieldKind | undefined): Subject {
  if (declared === 'dateTime' || declared === 'date') {
    return typed('dateTime', sql`cast(${value} as timestamptz)`, 'timestamptz')
  }
  return { ...typed(declared === 'day' ? 'day' : 'text', value, 'text'), ordered: sql`${value} collate "C"` }
}

/** An operand that the column's own type can't hold would be an error, and a wider type would keep its index unused. */
function integer(kind: FieldKind, value: SQL): Subject {
  const fits = (operand: Scalar): boolean => /^-?\d{1,18}$/.test(String(operand))
  const as = (operands: Scalar[]): Subject => typed(kind, value, operands.every(fits) ? 'bigint' : 'numeric')
  return { kind, value, bind: operand => as([operand]).bind(operand), oneOf: values => as(values).oneOf!(values) }
}

/** A type that is sorted and searched as text, but has values of its own, and an index for them. */
function restricted(column: Column, isValue: (value: string) => boolean, oneOf: (values: Scalar[]) => SQL): Subject {
  return {
    ...text(sql`cast(${column} as text)`, undefined),
    oneOf(operands) {
      const values = [...new Set(operands)].filter(operand => isValue(String(operand)))
      return values.length > 0 ? oneOf(values) : NEVER
    },
  }
}

function column(column: Column, declared: FieldKind | undefined): Subject {
  const { columnType: type, dataType } = column
  const value = sql`${column}`
  if (type === 'PgCustomColumn') return custom(column, declared)
  if (type === 'PgArray') return typed(jsonKind(declared), sql`to_jsonb(${value})`, 'jsonb')
  if (type === 'PgJson' || type === 'PgJsonb') return typed(jsonKind(declared), sql`cast(${value} as jsonb)`, 'jsonb')
  if (type === 'PgUUID') return restricted(column, uuid => UUID.test(uuid), typed('text', value, 'uuid').oneOf!)
  if (type.startsWith('PgEnum')) {
    return restricted(column, name => column.enumValues!.includes(name), names => sql`${value} in ${names}`)
  }
  if (type.startsWith('PgNumeric')) return decimal(column, declared, 'numeric')
  if (type.startsWith('PgDate')) return typed('day', value, 'date')
  if (type.startsWith('PgTimestamp')) {
    return typed('dateTime', value, column.getSQLType().endsWith('zone') ? 'timestamptz' : 'timestamp')
  }
  // By way of text, a `real` of 0.1 is the 0.1 that a record shows.
  if (type === 'PgReal') return typed('number', sql`cast(cast(${value} as text) as float8)`, 'float8')
  if (type === 'PgDoublePrecision') return typed('number', value, 'float8')
  if (dataType === 'number' || dataType === 'bigint') return integer(numberKind(column, declared), value)
  if (dataType === 'boolean') return typed('boolean', value, 'boolean')
  return text(type === 'PgText' || type === 'PgVarchar' ? value : sql`cast(${value} as text)`, declared)
}

export const postgres: Dialect = {
  name: 'PostgreSQL',
  keysOf: table => getTableConfig(table as PgTable),
  column,
  inside(json, keys, kind) {
    const path = arrayOf(keys, 'text')
    if (isJson(kind)) return typed(kind, sql`nullif(${json} #> ${path}, 'null')`, 'jsonb')
    const value = sql`(${json} #>> ${path})`
    const type = { integer: 'numeric', bigInt: 'numeric', number: 'float8', boolean: 'boolean' }[kind as string]
    return type ? typed(kind, sql`cast(${value} as ${sql.raw(type)})`, type) : text(value, kind)
  },
  search: (value, search) => sql`cast(${value} as text) collate "C" ~ ${searchPattern(search, '$')}`,
  isBlankJson: json => sql`${json} in ('[]', '""')`,
  holdsAny: (json, values) => sql`${json} @> any(${arrayOf(values.map(value => JSON.stringify(value)), 'jsonb')})`,
  holdsOnly: (json, values) =>
    sql`(jsonb_typeof(${json}) = 'array' and ${json} <@ ${cast(JSON.stringify(values), 'jsonb')})`,
  translate(error) {
    // postgres.js has other names for these than node-postgres.
    const { constraint_name: constraint, column_name: column } = error as Error & Record<string, string>
    if (constraint ?? column) Object.assign(error, { constraint, column })
    return 'severity' in error && error.severity ? translate(error as DatabaseError) : error
  },
}
