/** Which resources a write may change besides its own, for live queries to know. */
import { getTableName } from 'drizzle-orm'
import type { Mapping } from './mapping.js'

export function onSameTable({ tableName }: Mapping, all: Mapping[]): string[] {
  return all.filter(other => other.tableName === tableName).map(({ model }) => model.name)
}

/** Only the database knows what a foreign key does on a delete, so each one that is declared anywhere counts. */
export function reachedByCascade({ tableName }: Mapping, all: Mapping[]): string[] {
  const referredTo = ({ model, source: { dialect, table } }: Mapping): (string | undefined)[] => [
    ...dialect.keysOf(table).foreignKeys.map(key => getTableName(key.reference().foreignTable)),
    ...Object.values(model.foreignKeys).map(id => all.find(target => target.model.id === id)?.tableName),
  ]
  const tables = new Set([tableName])
  for (const table of tables) {
    for (const other of all) if (referredTo(other).includes(table)) tables.add(other.tableName)
  }
  return all.filter(other => tables.has(other.tableName)).map(({ model }) => model.name)
}
