/** What stops start-up: a resource that asks for more than its table or its driver has. */
import type { AdaptedResource } from '../runtime/app/adapter.js'
import type { Mapping } from './mapping.js'

export function checkMapping(mapping: Mapping, { definition }: AdaptedResource): void {
  const { model: { name, idField, foreignKeys, source }, columns, key, tableName } = mapping
  const fail = (option: string, problem: string): never => {
    throw new Error(`Resource "${name}", key "${option}": ${problem}`)
  }
  if (!columns.has(idField) && key.length < 2) {
    const advice = key[0] ? `Set idField: '${key[0]}'.` : 'Name a unique column.'
    fail('idField', `the table "${tableName}" has no column "${idField}". ${advice}`)
  }
  const missing = Object.keys(foreignKeys).find(field => !columns.has(field))
  if (missing) fail('relationships', `the table "${tableName}" has no column for the foreign key "${missing}".`)

  for (const option of source.kind === 'adapter' ? ['filters', 'sortable', 'search'] as const : []) {
    for (const path of definition[option] ?? []) {
      try {
        checkPath(mapping, path)
      } catch (error) {
        fail(option, (error as Error).message)
      }
    }
  }
}

function checkPath(mapping: Mapping, path: string): void {
  const [head = '', ...rest] = path.split('.')
  const step = mapping.step(head)
  if (step) return rest.length > 0 ? checkPath(step.target, rest.join('.')) : undefined
  if (mapping.columns.has(path) || (mapping.columns.has(head) && mapping.kindOf(path))) return
  throw new Error(`"${path}" is neither a column of the table "${mapping.tableName}" nor a path that its schema describes.`)
}

/** The error for a resource that can't do without a transaction, on a driver that has none. */
export function transactionError({ model, definition }: AdaptedResource): Error | undefined {
  const [operation] = Object.entries(definition.customOperations ?? {}).find(([, { transaction }]) => transaction) ?? []
  const option = model.bulk ? 'bulk' : operation && `customOperations.${operation}.transaction`
  if (!option) return undefined
  return new Error(
    `Resource "${model.name}", key "${option}": it needs a transaction that can wait for other work, and this Drizzle `
    + 'driver has none. For SQLite, drizzle-orm/libsql has one.',
  )
}
