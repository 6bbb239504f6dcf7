/** `ctx.db` and `hydro.db`. They use the same reads and writes as a request, but as a trusted caller. */
import type { AggregateOptions, Database, DeletedOption, DeleteOptions, FindOptions, GetOptions, Id, ListOptions } from '../../../api/context.js'
import type { Filter } from '../../../api/filter.js'
import type { MaybePromise } from '../../../utils/maybe.js'
import type { App } from '../../app/app.js'
import { Operation, type RequestContext } from '../../context/operation.js'
import type { DataRecord } from '../../values/records.js'
import { transaction } from '../../write/commits.js'
import { aggregate, count, findOne, get, list } from './reads.js'
import { create, remove, type Selector, update, upsert } from './writes.js'

/** `onWrite` is called after each write that succeeds. */
export function createDatabase(
  currentApp: () => App,
  newTrustedRequest: () => RequestContext,
  onWrite?: () => unknown,
): Database {
  function written<T>(result: T): T {
    onWrite?.()
    return result
  }

  async function start(resourceName: string, operationName: string): Promise<Operation> {
    const request = newTrustedRequest()
    await request.app.open()
    return new Operation(request, request.app.resource(resourceName), operationName)
  }

  const calls = {
    list: async (name: string, options?: ListOptions) => list(await start(name, 'list'), options),
    get: async (name: string, id: Id, options?: GetOptions) => get(await start(name, 'get'), id, options),
    findOne: async (name: string, where: Filter, options?: FindOptions) =>
      findOne(await start(name, 'list'), where, options),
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
  }

  const db = withResources(currentApp, calls, {
    ...calls,
    async sql(parts: TemplateStringsArray, ...values: unknown[]) {
      if (!Array.isArray(parts?.raw)) throw new Error('db.sql is a template tag: write db.sql`select … ${value}`.')
      const app = currentApp()
      if (!app.usesStore) throw new Error('db.sql needs a resource in the built-in store.')
      await app.open()
      return written(await app.store.sql(parts, values))
    },
    async transaction(run: (db: Database) => MaybePromise<unknown>) {
      const app = currentApp()
      if (!app.usesStore) throw new Error('db.transaction() needs a resource in the built-in store.')
      await app.open()
      return written(await transaction(app, () => run(db)))
    },
  }) as Database
  return db
}

type Calls = Record<string, (name: string, ...args: never[]) => unknown>

/** Puts the calls of each resource under its path, unless `db` or every object has a member of that name. */
function withResources(currentApp: () => App, calls: Calls, db: object): object {
  const callsOf = (path: string): object =>
    Object.fromEntries(Object.entries(calls).map(([name, call]) => [name, call.bind(undefined, path)]))
  let made: Map<string, object> | undefined
  return new Proxy(db, {
    get(target, key, receiver) {
      // A promise looks for `then` on whatever it resolves to.
      if (typeof key === 'symbol' || key in target || key === 'then') return Reflect.get(target, key, receiver) as unknown
      made ??= new Map()
      if (!made.has(key) && currentApp().resourceAt(key)) made.set(key, callsOf(key))
      return made.get(key)
    },
  })
}
