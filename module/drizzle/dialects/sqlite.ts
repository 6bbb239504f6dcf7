import { type Column, type SQL, sql } from 'drizzle-orm'
import { getTableConfig, type SQLiteTable } from 'drizzle-orm/sqlite-core'
import { limitExceededError } from '../../engine/index.js'
import type { FieldKind } from '../../protocol/model.js'
import { translated } from '../../store/sqlite/errors.js'
import {
  any,
  custom,
  decimal,
  type Dialect,
  isJson,
  jsonKind,
  jsonPath,
  numberKind,
  type Scalar,
  type Search,
  type Subject,
} from './dialect.js'

const D1_PATTERN_BYTES = 50

function plain(kind: FieldKind, value: SQL): Subject {
  const read = (item: SQL): SQL => kind === 'bigInt' ? sql`cast(${item} as numeric)` : item
  const bind = (operand: Scalar): SQL => read(sql`${typeof operand === 'boolean' ? Number(operand) : operand}`)
  // SQLite may read a fraction in JSON as a neighbouring number.
  const isInexact = (operand: Scalar): boolean => typeof operand === 'number' && !Number.isSafeInteger(operand)
  return {
    kind,
    value,
    bind,
    /** D1 binds at most 100 values, so a list is bound as one. */
    oneOf(values) {
      if (values.length === 1) return sql`${value} = ${bind(values[0]!)}`
      const [inexact, exact] = [values.filter(isInexact), values.filter(operand => !isInexact(operand))]
      return any([
        sql`${value} in (select ${read(sql`value`)} from json_each(${JSON.stringify(exact)}))`,
        ...inexact.length > 0 ? [sql`${value} in ${inexact}`] : [],
      ])
    },
  }
}

function text(value: SQL, declared: FieldKind | undefined): Subject {
  // This also reads what `CURRENT_TIMESTAMP` writes, and times with an offset.
  if (declared === 'dateTime' || declared === 'date') return plain('dateTime', sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${value})`)
  return plain(declared === 'day' ? 'day' : 'text', sql`${value} collate binary`)
}

function column(column: Column, declared: FieldKind | undefined): Subject {
  const { columnType: type, dataType } = column
  const value = sql`${column}`
  if (type === 'SQLiteCustomColumn') return custom(column, declared)
  if (type === 'SQLiteBigInt') return plain('bigInt', sql`cast(cast(${value} as text) as integer)`)
  if (type.startsWith('SQLiteNumeric')) return decimal(column, declared, 'numeric')
  if (dataType === 'date') {
    const unit = (column as Column & { mode?: string }).mode === 'timestamp' ? 1000 : 1
    return { kind: 'dateTime', value, bind: time => sql`${Math.ceil(Date.parse(time as string) / unit)}` }
  }
  if (dataType === 'json') return plain(jsonKind(declared), sql`cast(${value} as text)`)
  if (dataType === 'number') return plain(numberKind(column, declared), value)
  return dataType === 'boolean' ? plain('boolean', value) : text(value, declared)
}

function glob({ letters, atStart, atEnd }: Search): string {
  const parts = letters.map(cases => cases.length > 1 || '*?['.includes(cases[0]!) ? `[${cases.join('')}]` : cases[0])
  return `${atStart ? '' : '*'}${parts.join('')}${atEnd ? '' : '*'}`
}

/** `lower()` knows only ASCII, so the other cases of the wanted letters are first replaced by one of them. */
function searchWithoutPattern(value: SQL, { letters, atStart, atEnd }: Search): SQL {
  const char = (letter: string): SQL => sql.raw(`char(${letter.codePointAt(0)})`)
  const replacements = new Map(letters.flatMap(([first, ...others]) =>
    others.filter(other => other > '\x7F').map(other => [other, first!] as const)))
  const replaced = [...replacements].reduce((text, [from, to]) => sql`replace(${text}, ${char(from)}, ${char(to)})`, value)
  const [held, wanted] = [sql`lower(${replaced})`, sql`lower(${letters.map(([first]) => first).join('')})`]
  if (atEnd) return sql`substr(${held}, ${sql.raw(String(-letters.length))}) = ${wanted}`
  return sql`instr(${held}, ${wanted}) ${atStart ? sql`= 1` : sql`> 0`}`
}

/** Whether the item `_held` is one of the values. To SQLite `true` is 1, so the types must match too. */
function isAmong(values: unknown[]): SQL {
  const item = (alias: string): SQL => sql.raw(`${alias}.atom, replace(${alias}.type, 'real', 'integer')`)
  return sql`(${item('_held')}) in (select ${item('_wanted')} from json_each(${JSON.stringify(values)}) _wanted)`
}

export const sqlite: Dialect = {
  name: 'SQLite',
  keysOf: table => getTableConfig(table as SQLiteTable),
  column,
  inside(json, keys, kind) {
    if (isJson(kind)) return plain(kind, sql`nullif(${json} -> ${jsonPath(keys)}, 'null')`)
    const value = sql`json_extract(${json}, ${jsonPath(keys)})`
    if (kind === 'bigInt') return plain(kind, sql`cast(${value} as integer)`)
    return kind === 'integer' || kind === 'number' || kind === 'boolean' ? plain(kind, value) : text(value, kind)
  },
  search(value, search, { mayBeD1 }) {
    const pattern = glob(search)
    const isTooLong = mayBeD1 && new TextEncoder().encode(pattern).length > D1_PATTERN_BYTES
    return isTooLong ? searchWithoutPattern(value, search) : sql`${value} glob ${pattern}`
  },
  isBlankJson: json => sql`json(${json}) in ('[]', '""')`,
  holdsAny: (json, values) =>
    sql`(json_type(${json}) <> 'object' and exists (select 1 from json_each(${json}) _held where ${isAmong(values)}))`,
  holdsOnly: (json, values) => sql`(json_type(${json}) = 'array'
    and not exists (select 1 from json_each(${json}) _held where (${isAmong(values)}) is not true))`,
  translate(error) {
    // libSQL and D1 put their own codes around SQLite's message.
    const message = error.message.replace(/^(?:[A-Z\d_]+: |SQLite error: )+/, '').replace(/: SQLITE_\w+(?: \(.*\))?$/, '')
    if (/^(?:too many SQL variables|variable number must be|Expression tree is too large)/.test(message)) {
      return limitExceededError('The query has more conditions or values than the database takes.')
    }
    const code = /SQLITE_CONSTRAINT_TRIGGER/.exec(`${'code' in error && String(error.code)} ${error.message}`)?.[0]
    const bare = Object.assign(new Error(message, { cause: error }), { code })
    try {
      return translated(() => {
        throw bare
      })
    } catch (translation) {
      return translation === bare ? error : translation
    }
  },
}
