import type { ActionParams } from '../../../api/context.js'
import { HydroError } from '../../../api/errors.js'
import type { Content } from '../../../engine/index.js'
import type { NocobasePlan } from '../../../protocol/nocobase.js'
import type { Route } from '../../../protocol/route.js'
import type { Incoming } from '../../../transport/exchange.js'
import type { App } from '../../app/app.js'
import type { Endpoint } from '../../app/endpoints.js'
import { isPlainObject } from '../../values/records.js'
import { HttpInputReader } from '../request.js'

/** Reads the parameters and the body of a request by NocoBase's URLs, in the form that a REST request has them. */
export class NocobaseInputReader extends HttpInputReader {
  constructor(app: App, incoming: Incoming, private readonly plan: NocobasePlan) {
    super(app, incoming)
  }

  override params(route: Route): ActionParams {
    return { ...this.app.engine.actionParams(route, `?${this.plan.query}`), ...this.plan.params }
  }

  /** A filter in the body would be ignored, and the action would then reach more records than were meant. */
  async refuseFilterInBody(): Promise<void> {
    const { app: { engine, settings }, incoming, plan } = this
    if (plan.input !== 'urlFilter' || incoming.method === 'GET' || incoming.method === 'HEAD') return
    // This action takes no body, so one that can't be read is no error.
    const body =
      await incoming.body(settings.limits.bodyBytes).then(content => engine.parseBody(content)).catch(() => {})
    if (isPlainObject(body) && body.filter != null) {
      throw new HydroError(400, 'Bad Request', 'This action reads "filter" from the URL, and not from the body.')
    }
  }

  override async body(route: Route, endpoint: Endpoint): Promise<Content> {
    const { input, query, params: { values } } = this.plan
    const { engine } = this.app
    if (input === 'body') return super.body(route, endpoint)
    if (input === 'links') {
      return engine.nocobaseLinks(
        route,
        values === undefined ? await super.body(route, endpoint) : JSON.stringify(values),
      )
    }
    return input === 'query' && endpoint.action?.input ? engine.queryAsInput(route, `?${query}`) : ''
  }
}
