import type { ActionParams } from '../../api/context.js'
import { open } from '../../engine/answer.js'
import type { NocobasePlan } from '../../protocol/nocobase.js'
import type { Route } from '../../protocol/route.js'
import type { Incoming } from '../../transport/exchange.js'
import { HttpSender } from '../http/request.js'
import type { Addressed, Content } from '../pipeline/addressed.js'
import type { App } from '../setup/app.js'

/** Gives the pipeline an action's parameters and body as it would get those of a REST request. */
export class ActionSender extends HttpSender {
  constructor(
    app: App,
    incoming: Incoming,
    readonly action: NocobasePlan,
  ) {
    super(app, incoming)
  }

  override params(route: Route): ActionParams {
    const { query, params } = this.action
    return { ...(JSON.parse(this.app.engine.params(JSON.stringify(route), `?${query}`)) as ActionParams), ...params }
  }

  override async content(call: Addressed): Promise<Content> {
    const { input, query, params: { values } } = this.action
    const { engine } = this.app
    if (input === 'body') return super.content(call)
    const route = JSON.stringify(call.route)
    if (input === 'links') {
      const content: Content = values === undefined ? await super.content(call) : [JSON.stringify(values)]
      return [open<string>(engine.linkValues(route, ...content))]
    }
    if (input === 'nothing' || !call.course.action?.input) return ['']
    return [JSON.stringify(open(engine.queryInput(route, `?${query}`)))]
  }
}
