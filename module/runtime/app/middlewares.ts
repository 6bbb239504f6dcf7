import { appliesTo } from '../../api/middleware.js'
import type { Handler, Middleware, MiddlewareOptions } from '../../api/middleware.js'

/** A `middlewares` option as a list, with each `Middleware` as the plain options that it stands for. */
export function middlewareOptions(written: unknown): (Handler | MiddlewareOptions)[] {
  return [written ?? []].flat().map((middleware) => {
    if (typeof (middleware as Partial<Middleware> | undefined)?.getHandler !== 'function') {
      return middleware as Handler
    }
    return { ...middleware, handler: (middleware as Middleware).getHandler() }
  })
}

/** The handlers that apply to an operation. A middleware whose `only` lists `alias` applies too. */
export function handlersFor(written: unknown, operation: string, alias?: string): Handler[] {
  return middlewareOptions(written).flatMap((middleware) => {
    if (typeof middleware === 'function') return middleware
    return appliesTo(middleware, operation) || (alias && middleware.only?.includes(alias)) ? middleware.handler : []
  })
}
