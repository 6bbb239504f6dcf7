/** Turns the errors of Drizzle and its drivers into the ones that the store would give. */
import { isHydroError } from '../api/errors.js'
import { ConstraintError, type ConstrainedTable, explain } from '../store/faults.js'
import { unreachable } from '../store/postgres/errors.js'
import type { Mapping } from './mapping.js'

const UNREACHABLE = /^(?:ECONN(?:REFUSED|RESET)|ENOTFOUND|EAI_AGAIN|ETIMEDOUT|EPIPE|PROTOCOL_CONNECTION_LOST|CONNECTION_CLOSED)$/

/** Drizzle's own error is dropped, because it quotes the bound values, which mustn't reach the log. */
export function translate(error: unknown, mapping: Mapping): unknown {
  if (!(error instanceof Error) || isHydroError(error)) return error
  if (error.cause instanceof Error) return translate(error.cause, mapping)
  if ('code' in error && UNREACHABLE.test(String(error.code))) return unreachable(error)
  return mapping.source.dialect.translate(error)
}

export function readError(error: unknown, mapping: Mapping): unknown {
  const translated = translate(error, mapping)
  return translated instanceof ConstraintError ? translated.cause : translated
}

/** `written` are the fields that the statement set; a delete has none. */
export function writeError(error: unknown, mapping: Mapping, written?: string[]): unknown {
  const translated = translate(error, mapping)
  if (!(translated instanceof ConstraintError)) return translated
  return explain(translated, constrainedTable(mapping, translated.constraint.columns ?? []), written)
}

/** `reported` are the names of columns in the database, which Drizzle's `casing` may have changed. */
function constrainedTable(mapping: Mapping, reported: string[]): ConstrainedTable {
  const { source: { dialect, table }, model, fields } = mapping
  const letters = (name: string): string => name.replaceAll('_', '').toLowerCase()
  const columns = reported.flatMap((name) => {
    const [field] = [...fields].find(([, column]) => column.name === name)
      ?? [...fields].find(([, column]) => letters(column.name) === letters(name))
      ?? []
    return field ? { name, field } : []
  })

  const { uniqueConstraints, indexes } = dialect.keysOf(table)
  const keys: [name: string | undefined, fields: string[]][] = [
    // MySQL names a key after its column, unless it is given a name.
    ...[...fields].flatMap(([field, { name, uniqueName }]): typeof keys => [[name, [field]], [uniqueName, [field]]]),
    ...uniqueConstraints.map((key): typeof keys[0] => [key.getName(), mapping.fieldsOf(key.columns)]),
    ...indexes.map(({ config }): typeof keys[0] => [config.name, mapping.fieldsOf(config.columns)]),
    ['PRIMARY', mapping.primaryKey],
  ]
  const known = keys
    .map(([name, key]) => [name, key.filter(field => fields.has(field))] as const)
    .filter(([name, key]) => name && key.length > 0)
  const unique = Object.assign(Object.create(null) as object, Object.fromEntries(known)) as ConstrainedTable['unique']
  return { resource: model.name, columns, unique, references: Object.keys(model.foreignKeys) }
}
