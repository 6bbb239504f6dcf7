/** `hydro.execute()`: runs an operation as a request would, without HTTP. */
import type { ActionParams, AnyRecord } from '../../api/context.js'
import type { App } from '../app/app.js'
import type { InputReader } from '../context/input.js'
import { deepCopy } from '../context/origins.js'
import { RootOperation } from '../context/root.js'
import { stringifyFilter, stringifyValues } from '../values/json.js'
import { type Caller, noRequestInfo, RequestState } from './request.js'
import { run } from './run.js'
import { runUpsert, type Start } from './upsert.js'

export interface Execution {
  /** `posts`, or `posts.tags` with the parent's id in `params.associatedIndex`. */
  resource: string
  action: string
  params?: ActionParams
}

export async function execute(app: App, execution: Execution, { auth, state }: Caller = {}): Promise<unknown> {
  const { resource, action, params: { values, filter, include, ...rest } = {} } = execution
  if ('where' in rest) throw new Error('execute() takes its filter as "filter", and has no "where".')
  const params = deepCopy({
    ...rest,
    appends: rest.appends ?? (include as string[]),
    filterByTk: rest.filterByTk ?? (rest.resourceKey as string),
    associatedIndex: (rest.associatedIndex ?? rest.associatedKey) as string,
    filter: filter === undefined ? filter : (JSON.parse(stringifyFilter(filter, 'execute()')) as AnyRecord),
  })
  const plan = app.engine.planExecution(resource, action, params)
  await app.open()

  const start: Start = (plan, reader) => {
    const endpoint = app.endpoints.find(plan)
    const request = new RequestState(app, noRequestInfo(), { auth, state, hasMiddleware: endpoint.hasMiddleware })
    return new RootOperation(request, endpoint, plan, reader)
  }
  const reader: InputReader =
    { params: () => params, body: () => stringifyValues(values, app.hasBigInts), header: () => undefined }
  return (plan.variant === 'upsert' ? (await runUpsert(start, plan, reader))[1] : await run(start(plan, reader))).value
}
