import type { AnyRecord, Auth } from '../api/context.js'
import { open } from '../engine/answer.js'
import type { Plan } from '../protocol/plan.js'
import { filterText } from './filters.js'
import type { Execution } from './instance.js'
import { Addressed } from './pipeline/addressed.js'
import { run } from './pipeline/run.js'
import { noRequest, Visit } from './pipeline/visit.js'
import { copyOf, dataText } from './records.js'
import type { App } from './setup/app.js'

export async function execute(
  app: App,
  execution: Execution,
  caller: { auth?: Auth | null, state?: AnyRecord } = {},
): Promise<unknown> {
  const { resource, action, params: { values, filter, include, ...rest } = {} } = execution
  if ('where' in rest) throw new Error('execute() takes its filter as "filter", and has no "where".')
  const params = copyOf({
    ...rest,
    appends: rest.appends ?? (include as string[]),
    filterByTk: rest.filterByTk ?? (rest.resourceKey as string),
    associatedIndex: (rest.associatedIndex ?? rest.associatedKey) as string,
    filter: filter === undefined ? filter : (JSON.parse(filterText(filter, 'execute()')) as AnyRecord),
  })
  const plan = open<Plan>(app.engine.planAction(resource, action, JSON.stringify(params)))
  await app.open()
  const visit = new Visit(app, noRequest(), caller.auth, caller.state)
  return run(
    new Addressed(visit, plan, {
      params: () => params,
      content: () => [dataText(values)],
      header: () => undefined,
    }),
  )
}
