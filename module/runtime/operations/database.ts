import type { Database, Id, ListOptions, Page } from '../api/context.js'
import { NotFoundError } from '../api/errors.js'
import type { Filter } from '../api/filter.js'
import { open } from '../engine/answer.js'
import type { QueryPlan } from '../protocol/query.js'
import type { Key } from '../protocol/route.js'
import type { RecordPlan, WritePlan } from '../protocol/write.js'
import type { MaybePromise } from '../utils/maybe.js'
import { asBug, serverFilter } from './filters.js'
import { Call } from './pipeline/call.js'
import type { Visit } from './pipeline/visit.js'
import { present } from './read/present.js'
import { dataText } from './records.js'
import type { Row } from './records.js'
import { carryOut } from './write/carry-out.js'
import { Draft } from './write/draft.js'
import { addRecord } from './write/records.js'
import { stepFor } from './write/step.js'
import { transaction } from './write/transaction.js'

type Records = Id | { where: Filter }

/** `ctx.db` and `hydro.db`. Each call runs on a trusted visit, through the same reads and writes as a request. */
export function database(trustedVisit: () => Visit): Database {
  async function begin(name: string, operation: string): Promise<Call> {
    const visit = trustedVisit()
    await visit.app.open()
    return new Call(visit, visit.app.resource(name), operation)
  }

  const db = {
    list: async (name: string, options: ListOptions = {}) => list(await begin(name, 'list'), options),
    get: async (name: string, id: Id, options?: ListOptions) => get(await begin(name, 'get'), id, options),
    count: async (name: string, where?: Filter) => count(await begin(name, 'list'), where),
    create: async (name: string, data: object) => create(await begin(name, 'create'), data),
    update: async (name: string, records: Records, data: object) =>
      update(await begin(name, 'update'), records, data),
    delete: async (name: string, records: Records) => remove(await begin(name, 'delete'), records),
    async transaction(run: (db: Database) => MaybePromise<unknown>) {
      const { app } = trustedVisit()
      if (!app.resources.some(resource => resource.stored)) {
        throw new Error('db.transaction() needs a resource in the built-in store.')
      }
      await app.open()
      return transaction(app, () => run(db))
    },
  } as Database
  return db
}

function reading(call: Call, params: object): QueryPlan {
  const route = JSON.stringify({ resource: call.target.model.id, operation: call.operation })
  return asBug(`db.${call.operation}("${call.resource}")`, call.visit.app.engine.replan(route, JSON.stringify(params)))
}

function keyOf({ visit, target, resource, operation }: Call, id: unknown): Key {
  if (typeof id !== 'string' && typeof id !== 'number') {
    throw new Error(`db.${operation}("${resource}") needs an id, and got ${typeof id}.`)
  }
  return JSON.parse(visit.app.engine.key(target.model.id, String(id))) as Key
}

/** An option that was passed over could widen what is read or deleted. */
function checkOptions({ operation }: Call, options: object, known: string[]): void {
  const stray = Object.keys(options).find(key => !known.includes(key))
  if (stray) throw new Error(`db.${operation}() has no option "${stray}". It takes ${known.join(', ')}.`)
}

async function list(call: Call, options: ListOptions): Promise<Page<Row>> {
  checkOptions(call, options, ['where', 'sort', 'include', 'page', 'itemsPerPage'])
  const { where, sort, include, page, itemsPerPage } = options
  const { source, model } = call.target
  const bounds = { rows: 'where' in options ? serverFilter(call.target, where!, 'The filter') : undefined }
  const { query, projection: shape } = reading(call, { sort, include })
  call.query = query

  if (page === undefined && itemsPerPage === undefined) {
    const items = await present(call, await source.all(call, bounds), shape)
    return { items, total: items.length, hasMore: false }
  }
  const [number, size] = [page ?? 1, itemsPerPage ?? model.pagination.default]
  if (![number, size].every(value => Number.isSafeInteger(value) && value > 0)) {
    throw new Error('db.list() needs whole numbers above 0 as "page" and "itemsPerPage".')
  }
  const offset = (number - 1) * size
  query.pagination = { page: number, itemsPerPage: size, offset }
  const { items, total = (await source.all(call, bounds)).length } = await source.list(call, bounds)
  return { items: await present(call, items, shape), total, hasMore: offset + items.length < total }
}

async function get(about: Call, id: Id, options: ListOptions = {}): Promise<Row | null> {
  checkOptions(about, options, ['include'])
  const { include } = options
  const call = about.about('get', keyOf(about, id).value)
  const record = await call.target.source.get(call, call.id, {})
  return (
    record
    && (await present(call, [record], include === undefined ? undefined : reading(call, { include }).projection))[0]!
  )
}

async function count(call: Call, where?: Filter): Promise<number> {
  const { target, visit } = call
  const rows = where === undefined ? undefined : serverFilter(target, where, 'The filter')
  if (target.stored) return visit.app.store.count(target.model.id, rows)
  return (await target.source.list(call, { rows })).total ?? (await target.source.all(call, { rows })).length
}

async function create(call: Call, data: object): Promise<Row> {
  const draft = new Draft(call.visit)
  await addData(draft, call, data)
  await finish(draft, call, false)
  return written(call)
}

function update(about: Call, records: Records, data: object): Promise<unknown> {
  return change(
    about,
    records,
    (draft, call) => addData(draft, call, data),
    (calls) => {
      if (typeof records === 'object') return { count: calls.length }
      if (!calls[0]) throw new NotFoundError(`${about.resource} "${records}" was not found.`)
      return written(calls[0])
    },
  )
}

function remove(about: Call, records: Records): Promise<unknown> {
  return change(about, records, (draft, call) => draft.steps.push(stepFor(call)), calls => ({ count: calls.length }))
}

/** Loads the records and changes them, in one transaction where they are in the store. */
function change(
  about: Call,
  records: Records,
  add: (draft: Draft, call: Call) => unknown,
  answer: (calls: Call[]) => unknown,
): Promise<unknown> {
  const { target, visit, operation } = about
  const run = async (): Promise<unknown> => {
    const calls = (await selected(about, records)).map(entity =>
      Object.assign(about.about(operation, entity[target.model.idField]), { entity }))
    const draft = new Draft(visit)
    for (const call of calls) await add(draft, call)
    if (calls[0]) await finish(draft, calls[0], target.stored)
    return answer(calls)
  }
  return target.stored ? transaction(visit.app, run) : run()
}

async function selected(about: Call, records: Records): Promise<Row[]> {
  const { source } = about.target
  if (typeof records === 'object' && records !== null) {
    checkOptions(about, records, ['where'])
    return source.all(about.about('list'), {
      rows: serverFilter(about.target, records.where, 'The filter'),
      lock: true,
    })
  }
  const id = keyOf(about, records).value
  return [await source.get(about.about('get', id), id, { lock: true }) ?? []].flat()
}

async function addData(draft: Draft, call: Call, data: object): Promise<void> {
  const id = call.entity && { text: call.params.id, value: call.id }
  const route = { resource: call.target.model.id, operation: call.operation, id }
  const request = JSON.stringify({ route, writable: { trusted: true } })
  const { members, violations } = open<WritePlan>(call.visit.app.engine.planWrite(request, dataText(data)))
  draft.add('', violations)
  await addRecord(draft, call, members[0] as RecordPlan)
}

async function finish(draft: Draft, call: Call, enclosed: boolean): Promise<void> {
  await draft.check()
  await carryOut(draft.steps, { top: call, enclosed })
}

async function written(call: Call): Promise<Row> {
  return (call.result && (await present(call, [call.result as Row], undefined))[0]) as Row
}
