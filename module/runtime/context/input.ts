import type { ActionParams } from '../../api/context.js'
import type { Content, Engine } from '../../engine/index.js'
import type { Route } from '../../protocol/route.js'
import type { ReadBudget } from '../../store/index.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { Endpoint } from '../app/endpoints.js'
import { chargeForCopy } from '../values/size.js'

export interface ReceivedFile {
  bytes: Uint8Array
  /** As the client gave it. It may be empty. */
  name: string
}

/** Reads an operation's parameters, body and headers from an HTTP request, or from the arguments of `execute()`. */
export interface InputReader {
  params: (route: Route) => ActionParams
  body: (route: Route, endpoint: Endpoint) => MaybePromise<Content>
  header: (name: string) => string | undefined
  /** Only a REST URL can lead to an upload. */
  file?: (maxBytes: number) => Promise<ReceivedFile>
}

export const NO_INPUT: InputReader = { params: () => ({}), body: () => '', header: () => undefined }

/**
 * A body that has been received. If receiving or parsing it failed, the error is thrown only when the content is
 * used. That is after the access checks, so a caller who may not write gets a 401 or 403 instead.
 */
export class BufferedBody {
  /** `parse` found an object or an array. */
  holdsRecords = false

  constructor(
    private readonly content: Content,
    private failure?: { error: unknown },
  ) {}

  /** The body as `ctx.action.params.values`, or undefined if it can't be parsed. */
  parse(engine: Engine, budget: ReadBudget | undefined): ActionParams['values'] {
    try {
      const values = engine.parseBody(this.content)
      chargeForCopy(budget, values)
      this.holdsRecords = typeof values === 'object' && values !== null
      return values as ActionParams['values']
    } catch (error) {
      this.failure ??= { error }
      return undefined
    }
  }

  /** Returns the content, or throws the error that receiving or parsing it caused. */
  unwrap(): Content {
    if (this.failure) throw this.failure.error
    return this.content
  }
}
