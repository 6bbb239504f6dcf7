import type { Outline } from './outline.js'
import type { Connection } from './request.js'
import { resources } from './resource.js'
import type { Client, OperationsOption } from './types/client.js'

export { HydroError } from './error.js'
export type { StoredFile } from '../api/file.js'
export type { Violation } from '../protocol/problem.js'
export type { Client, CreateInput, ListQuery, ResourceRecord, UpdateInput } from './types/client.js'

/**
 * A client for a hydro API. `Resources` is the type of a list of the definitions, or of a module that exports them.
 *
 * @example
 * import type * as resources from './server/resources.js'
 * const api = createClient<typeof resources>({ baseURL: 'https://example.com/api' })
 */
export function createClient<Resources = unknown>(
  options: Connection & OperationsOption<Resources>,
): Client<Resources> {
  const { operations, ...connection } = options as Connection & { operations?: Record<string, Outline['operations']> }
  return resources({ ...connection, outline: path => ({ operations: operations?.[path] }) }) as Client<Resources>
}
