/** MySQL and MariaDB. */
import { type Column, type SQL, sql } from 'drizzle-orm'
import { getTableConfig, type MySqlTable } from 'drizzle-orm/mysql-core'
import type { FieldKind } from '../../protocol/model.js'
import { busy, ConstraintError } from '../../store/faults.js'
import {
  any,
  custom,
  decimal,
  type Dialect,
  isJson,
  jsonKind,
  jsonPath,
  numberKind,
  searchPattern,
  type Subject,
} from './dialect.js'

type Kind = ConstraintError['constraint']['kind']

/** By the server's error numbers. */
const CONSTRAINTS: [Kind, number[]][] = [
  ['unique', [1062, 1586]],
  ['reference', [1216, 1217, 1451, 1452]],
  ['required', [1048, 1364]],
  ['check', [3819, 4025]],
  ['value', [1264, 1265, 1292, 1366, 1406]],
  ['trigger', [1644]],
  ['forbidden', [1142, 1143]],
]
const BUSY = [1205, 1213]

function plain(kind: FieldKind, value: SQL): Subject {
  return { kind, value, bind: operand => kind === 'bigInt' ? sql`cast(${operand} as decimal(65))` : sql`${operand}` }
}

/** As bytes, text minds case and trailing spaces, and sorts by code point. Equality can still use an index. */
function text(value: SQL, declared: FieldKind | undefined): Subject {
  const bind: Subject['bind'] = operand => sql`cast(${operand} as binary)`
  return {
    kind: declared === 'day' || declared === 'dateTime' || declared === 'date' ? declared : 'text',
    value,
    ordered: sql`cast(${value} as binary)`,
    bind,
    oneOf: values => sql`${value} in ${values.map(bind)}`,
  }
}

function column(column: Column, declared: FieldKind | undefined): Subject {
  const { columnType: type, dataType } = column
  const value = sql`${column}`
  if (type === 'MySqlCustomColumn') return custom(column, declared)
  if (type.startsWith('MySqlDecimal')) return decimal(column, declared, 'decimal(65, 30)')
  if (/^MySql(?:DateTime|Timestamp)/.test(type)) {
    const bind: Subject['bind'] = time => sql`cast(${String(time).replace('T', ' ').slice(0, -1)} as datetime(3))`
    return { kind: 'dateTime', value, bind }
  }
  if (type.startsWith('MySqlDate')) return { kind: 'day', value, bind: day => sql`cast(${day} as date)` }
  // By way of text, a `float` of 0.1 is the 0.1 that a record shows.
  if (type === 'MySqlFloat') return plain('number', sql`(cast(${value} as char) + 0e0)`)
  if (dataType === 'json') return plain(jsonKind(declared), value)
  if (dataType === 'number' || dataType === 'bigint') return plain(numberKind(column, declared), value)
  if (dataType === 'boolean') return plain('boolean', value)
  return text(type === 'MySqlTime' ? sql`cast(${value} as char)` : value, declared)
}

export const mysql: Dialect = {
  name: 'MySQL',
  keysOf: table => getTableConfig(table as MySqlTable),
  column,
  inside(json, keys, kind) {
    const member = sql`json_extract(${json}, ${jsonPath(keys)})`
    const unlessNull = (value: SQL): SQL => sql`(case when json_type(${member}) <> 'NULL' then ${value} end)`
    if (isJson(kind)) return plain(kind, unlessNull(member))
    const value = unlessNull(sql`json_unquote(${member})`)
    if (kind === 'boolean') return plain(kind, sql`(${value} = 'true')`)
    if (kind === 'integer' || kind === 'bigInt') return plain(kind, sql`cast(${value} as decimal(65))`)
    return kind === 'number' ? plain(kind, sql`(${value} + 0e0)`) : text(value, kind)
  },
  search: (value, search) =>
    sql`convert(${value} using utf8mb4) collate utf8mb4_bin regexp ${searchPattern(search, '\\z')}`,
  isBlankJson: json => sql`(json_type(${json}) = 'ARRAY' and json_length(${json}) = 0
    or json_type(${json}) = 'STRING' and length(json_unquote(${json})) = 0)`,
  holdsAny: (json, values) => any(values.map(value => sql`json_contains(${json}, ${JSON.stringify(value)})`)),
  holdsOnly: (json, values) => sql`(json_type(${json}) = 'ARRAY' and json_contains(${JSON.stringify(values)}, ${json}))`,
  translate(error) {
    const { errno = Number(/\(errno (\d+)\)/.exec(error.message)?.[1]) } = error as { errno?: number }
    if (BUSY.includes(errno)) return busy(error)
    const [kind] = CONSTRAINTS.find(([, numbers]) => numbers.includes(errno)) ?? []
    if (!kind) return error
    // The message starts with the caller's value, so the name is the last thing in it that looks like one.
    const lastOf = (pattern: RegExp): string | undefined => [...error.message.matchAll(pattern)].at(-1)?.[1]
    if (kind === 'unique') return new ConstraintError({ kind, index: lastOf(/for key '(?:[^'.]*\.)?([^']*)'/g) }, error)
    const name = lastOf(/(?:FOREIGN KEY \(|[Cc]olumn |Field )(?:`[^`]*`\.)*['`]([^'`]*)/g)
    return new ConstraintError({ kind, columns: name ? [name] : [] }, error)
  },
}
