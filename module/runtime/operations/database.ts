/** `ctx.db` and `hydro.db`. They use the same reads and writes as a request, but as a trusted caller. */
import type { Database, GetOptions, Id, ListOptions, Page } from '../../api/context.js'
import { NotFoundError } from '../../api/errors.js'
import type { Filter } from '../../api/filter.js'
import type { QueryPlan } from '../../protocol/query.js'
import type { RecordPlan } from '../../protocol/write.js'
import type { MaybePromise } from '../../utils/maybe.js'
import { asServerError, parseServerFilter } from '../app/server-filter.js'
import { Operation, type RequestContext } from '../context/operation.js'
import { present } from '../read/present.js'
import { stringifyValues } from '../values/json.js'
import type { DataRecord } from '../values/records.js'
import { checkDraft } from '../write/check.js'
import { transaction } from '../write/commits.js'
import { Draft } from '../write/draft.js'
import { executeWrite, withWriteTransaction } from '../write/execute.js'
import { lockNamedRecords, namedRecords } from '../write/locks.js'
import { addRecord } from '../write/records.js'
import { stepFor } from '../write/step.js'

/** One record by its id, or many by a filter. */
type Selector = Id | { where: Filter }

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
    list: async (name: string, options: ListOptions = {}) => list(await start(name, 'list'), options),
    get: async (name: string, id: Id, options?: GetOptions) => get(await start(name, 'get'), id, options),
    count: async (name: string, where?: Filter) => count(await start(name, 'list'), where),
    create: async (name: string, data: object) => written(await create(await start(name, 'create'), data)),
    update: async (name: string, selector: Selector, data: object) =>
      written(await update(await start(name, 'update'), selector, data)),
    delete: async (name: string, selector: Selector) => written(await remove(await start(name, 'delete'), selector)),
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

async function list(operation: Operation, options: ListOptions): Promise<Page<DataRecord>> {
  checkOptions(operation, options, ['where', 'sort', 'include', 'page', 'itemsPerPage'])
  const { sort, include, page, itemsPerPage } = options
  const { resource } = operation
  const { source, model } = resource
  const where = 'where' in options ? parseServerFilter(resource, options.where!, 'The filter') : undefined
  const { query, projection } = planQuery(operation, { sort, include })
  operation.query = query

  if (page === undefined && itemsPerPage === undefined) {
    const items = await present(operation, await source.all(operation, { where }), projection)
    return { items, total: items.length, hasMore: false }
  }
  const [number, size] = [page ?? 1, itemsPerPage ?? model.pagination.default]
  if (![number, size].every(value => Number.isSafeInteger(value) && value > 0)) {
    throw new Error('db.list() needs whole numbers above 0 as "page" and "itemsPerPage".')
  }
  const offset = (number - 1) * size
  query.pagination = { page: number, itemsPerPage: size, offset }
  const { items, total = (await source.all(operation, { where })).length } = await source.list(operation, { where })
  return { items: await present(operation, items, projection), total, hasMore: offset + items.length < total }
}

async function get(operation: Operation, id: Id, options: GetOptions = {}): Promise<DataRecord | null> {
  checkOptions(operation, options, ['include', 'lock'])
  const { include, lock = true } = options
  operation.setId(parseId(operation, id))
  // Reading a record and then writing it must be safe in a transaction, also where several can write at once.
  const locks = lock && operation.request.app.store.locksReads()
  const record = await operation.resource.source.get(operation, operation.id, { lock: locks && 'ifPossible' })
  if (!record) return null
  const projection = include === undefined ? undefined : planQuery(operation, { include }).projection
  return (await present(operation, [record], projection))[0]!
}

function count(operation: Operation, filter?: Filter): MaybePromise<number> {
  const { resource } = operation
  return resource.source.count(
    operation,
    filter === undefined ? filter : parseServerFilter(resource, filter, 'The filter'),
  )
}

async function create(operation: Operation, data: object): Promise<DataRecord> {
  const draft = new Draft(operation.request)
  await addData(draft, operation, data)
  await executeWrite(await checkDraft(draft), { root: operation })
  return resultOf(operation)
}

async function update(operation: Operation, selector: Selector, data: object): Promise<unknown> {
  const updates = await change(operation, selector, (draft, item) => addData(draft, item, data))
  if (typeof selector === 'object') return { count: updates.length }
  if (!updates[0]) throw new NotFoundError(`${operation.resource.name} "${selector}" was not found.`)
  return resultOf(updates[0])
}

async function remove(operation: Operation, selector: Selector): Promise<{ count: number }> {
  return { count: (await change(operation, selector, (draft, item) => draft.steps.push(stepFor(item)))).length }
}

/** Locks and writes the selected records, in one transaction if their source has one. Returns their operations. */
function change(
  operation: Operation,
  selector: Selector,
  addStep: (draft: Draft, item: Operation) => unknown,
): Promise<Operation[]> {
  const { resource, request, name } = operation
  return withWriteTransaction(request.app, resource.source.capabilities.joinsTransaction, async (transaction) => {
    const items = (await lockSelected(operation, selector)).map(record => operation.forEntity(name, record))
    const draft = new Draft(request)
    for (const item of items) await addStep(draft, item)
    if (items[0]) await executeWrite(await checkDraft(draft), { root: items[0], transaction })
    return items
  })
}

async function lockSelected(operation: Operation, selector: Selector): Promise<DataRecord[]> {
  const { resource } = operation
  if (typeof selector === 'object' && selector !== null) {
    checkOptions(operation, selector, ['where'])
    const where = parseServerFilter(resource, selector.where, 'The filter')
    return resource.source.all(operation.forOperation('list'), { where, lock: true })
  }
  const id = parseId(operation, selector)
  const record = await resource.source.get(operation.forOperation('get', id), id, { lock: true })
  return record ? [record] : []
}

async function addData(draft: Draft, operation: Operation, data: object): Promise<void> {
  const { resource: { engine, model }, name, entity, params } = operation
  const route = { resource: model.id, operation: name, id: entity && { text: params.id, value: operation.id } }
  const plan =
    engine.planWrite({ route, writable: { trusted: true } }, stringifyValues(data, operation.request.app.hasBigInts))
  const record = plan.members[0] as RecordPlan
  draft.addPlan(plan)
  if (record.links) await lockNamedRecords(draft, namedRecords(operation.resource, [record], entity))
  await addRecord(draft, operation, record)
}

async function resultOf(operation: Operation): Promise<DataRecord> {
  const result = operation.result as DataRecord
  return result && (await present(operation, [result], undefined))[0]!
}

function planQuery({ resource, name }: Operation, params: object): QueryPlan {
  const route = { resource: resource.model.id, operation: name }
  return asServerError(`db.${name}("${resource.name}")`, () => resource.engine.planQuery(route, params))
}

function parseId({ resource, name }: Operation, id: unknown): unknown {
  if (typeof id !== 'string' && typeof id !== 'number' && typeof id !== 'bigint') {
    throw new Error(`db.${name}("${resource.name}") needs an id, and got ${typeof id}.`)
  }
  return resource.engine.parseId(resource.model.id, String(id)).value
}

/** Ignoring a misspelt option could read or delete more records than were meant. */
function checkOptions({ name }: Operation, options: object, known: string[]): void {
  const unknown = Object.keys(options).find(key => !known.includes(key))
  if (unknown) throw new Error(`db.${name}() has no option "${unknown}". It takes ${known.join(', ')}.`)
}
