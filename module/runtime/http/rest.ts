/** The steps that a request, a live query and a call of the client inside the server have in common. */
import type { Route } from '../../protocol/route.js'
import type { Incoming, Outgoing } from '../../transport/exchange.js'
import type { App } from '../app/app.js'
import { RootOperation } from '../context/root.js'
import { type Caller, RequestState } from '../operations/request.js'
import { run } from '../operations/run.js'
import { runUpsert, type Start } from '../operations/upsert.js'
import { answer } from './answer.js'
import { download } from './download.js'
import { HttpInputReader, type HttpRequestInfo } from './request.js'

/** Starts the operation of a request whose caller is known. An upsert may start several. */
export class Starter {
  #request?: RequestState

  constructor(
    private readonly app: App,
    private readonly info: HttpRequestInfo,
    private readonly caller: Caller,
    private readonly base?: string,
  ) {}

  readonly start: Start = (plan, reader) => {
    const endpoint = this.app.endpoints.find(plan)
    const { app, info, caller, base } = this
    this.#request = new RequestState(app, info, { ...caller, base, hasMiddleware: endpoint.hasMiddleware })
    return new RootOperation(this.#request, endpoint, plan, reader)
  }

  /** Whether anything has asked who the caller is. */
  get dependsOnCaller(): boolean {
    return this.info.wasInspected || this.#request?.dependsOnCaller === true
  }
}

/** Runs the operation of a REST URL, and answers with its result. */
export async function runRest(app: App, start: Start, plan: Route, incoming: Incoming): Promise<Outgoing | Response> {
  const reader = new HttpInputReader(app, incoming)
  if (plan.variant === 'upsert') return answer(...await runUpsert(start, plan, reader), incoming)
  if (plan.variant === 'download') return download(() => start(plan, reader), incoming)
  const operation = start(plan, reader)
  return answer(operation, await run(operation), incoming)
}
