import type { TablesRequest, TablesResponse } from '../protocol/engine.js'
import type { LiveMeta, SqlUse, Watch } from '../protocol/live.js'
import type { Migration, MigrationRequest, Scan } from '../protocol/migration.js'
import type { Selection, Statement, StatementRequest, TableMeta } from '../protocol/store.js'
import { stringify } from '../utils/stringify.js'
import { decode, encode } from './messages.js'
import type { Name, Variant } from './messages.js'
import type { NativeTables } from './native.js'
import { knownSortKeys } from './sort-keys.js'

/** The tables of an app's resources in one database, and the SQL for them. `Engine.tables` makes one. */
export class Tables {
  readonly #native: NativeTables

  constructor(native: NativeTables) {
    this.#native = native
  }

  /** Describes each resource's table, by the resource's index. A resource that isn't in the store has null. */
  meta(): (TableMeta | null)[] {
    return this.#call('meta', null)
  }

  /** The steps that make the database fit the resources, and the obstacles that no step can clear. */
  migration(request: MigrationRequest): Migration {
    return this.#call('migration', request)
  }

  /** The statements that read all of a resource's rows in batches. */
  scan(resource: number): Scan {
    return this.#call('scan', resource)
  }

  /** What live queries need of the tables. Null unless a resource has `live`. */
  live(): LiveMeta | null {
    return this.#call('live', null)
  }

  /** The rows that a read depends on. */
  watches(resource: number, selection: Selection): Watch[] {
    return this.#call('watches', { resource, selection: { ...selection, sort: knownSortKeys(selection.sort ?? []) } })
  }

  /** What a statement of the app's own reads or writes. */
  sqlUse(sql: string): SqlUse {
    return this.#call('sqlUse', sql)
  }

  /** Writes one statement for a resource's table. */
  statement(resource: number, request: StatementRequest): Statement {
    return JSON.parse(this.#native.statement(resource, stringify(withKnownSortKeys(request)))) as Statement
  }

  #call<N extends Name<TablesResponse>>(name: N, args: Variant<TablesRequest, N>): Variant<TablesResponse, N> {
    return decode<TablesResponse, N>(name, this.#native.call(encode(name, args)))
  }
}

function withKnownSortKeys(request: StatementRequest): StatementRequest {
  if (!('select' in request) || !request.select.sort) return request
  const sort = knownSortKeys(request.select.sort)
  return sort === request.select.sort ? request : { select: { ...request.select, sort } }
}
