/** `ctx.db` and `hydro.db`. They use the same reads and writes as a request, but as a trusted caller. */
import type { AggregateOptions, Database, DeletedOption, DeleteOptions, GetOptions, Id, ListOptions } from '../../../api/context.js'
import type { Filter } from '../../../api/filter.js'
import type { MaybePromise } from '../../../utils/maybe.js'
import { Operation, type RequestContext } from '../../context/operation.js'
import type { DataRecord } from '../../values/records.js'
import { transaction } from '../../write/commits.js'
import { aggregate, count, get, list } from './reads.js'
import { create, remove, type Selector, update, upsert } from './writes.js'

/** `onWrite` is called after each write that succeeds. */
export function createDatabase(newTrustedRequest: () => RequestContext, onWrite?: () => unknown): Database {
  function written<T>(result: T): T {
    onWrite?.()
    return result
  }

  async function start(resourceName: string, operationName: string): Promise<Operation> {
    const request = newTrustedRequest()
    await request.app.open()
    return new Operation(request, request.app.resource(resourceName), operationName)
  }

  const db = {
    list: async (name: string, options?: ListOptions) => list(await start(name, 'list'), options),
    get: async (name: string, id: Id, options?: GetOptions) => get(await start(name, 'get'), id, options),
    count: async (name: string, where?: Filter, options?: DeletedOption) =>
      count(await start(name, 'list'), where, options),
    aggregate: async (name: string, options?: AggregateOptions) => aggregate(await start(name, 'list'), options),
    create: async (name: string, data: object) => written(await create(await start(name, 'create'), data)),
    update: async (name: string, selector: Selector, data: object, options?: DeletedOption) =>
      written(await update(await start(name, 'update'), selector, data, options)),
    upsert: async (name: string, where: DataRecord, data: object) =>
      written(await upsert(await start(name, 'update'), where, data)),
    delete: async (name: string, selector: Selector, options?: DeleteOptions) =>
      written(await remove(await start(name, 'delete'), selector, options)),
    async sql(parts: TemplateStringsArray, ...values: unknown[]) {
      if (!Array.isArray(parts?.raw)) throw new Error('db.sql is a template tag: write db.sql`select … ${value}`.')
      const { app } = newTrustedRequest()
      if (!app.usesStore) throw new Error('db.sql needs a resource in the built-in store.')
      await app.open()
      return written(await app.store.sql(parts, values))
    },
    async transaction(run: (db: Database) => MaybePromise<unknown>) {
      const { app } = newTrustedRequest()
      if (!app.usesStore) throw new Error('db.transaction() needs a resource in the built-in store.')
      await app.open()
      return written(await transaction(app, () => run(db)))
    },
  } as Database
  return db
}
