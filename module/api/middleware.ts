import type { AnyRecord, Anything, Context } from './context.js'
import { NotFoundError } from './errors.js'

export type Next = () => Promise<void>

/** A function of exactly one parameter runs and goes on. Any other decides, by calling `next` or not. */
export type Handler<T = AnyRecord> = (ctx: Context<T>, next: Next) => Anything

export interface MiddlewareOptions<T = AnyRecord> {
  /** Operations to run for. It wins over `except`. */
  only?: readonly string[]
  except?: readonly string[]
  handler: Handler<T>
}

export type MiddlewareOption<T = AnyRecord> = Handler<T> | MiddlewareOptions<T> | Middleware

/** A middleware that others can extend, even after it was put to use. */
export class Middleware {
  readonly only?: readonly string[]
  readonly except?: readonly string[]
  #handlers: Handler[]

  constructor(options: Handler | MiddlewareOptions) {
    const { handler, ...filters } = typeof options === 'function' ? { handler: options } : options
    Object.assign(this, filters)
    this.#handlers = [handler]
  }

  use(handler: Handler): this {
    this.#handlers = [...this.#handlers, handler]
    return this
  }

  disuse(handler: Handler): this {
    this.#handlers = this.#handlers.filter((other, index) => index === 0 || other !== handler)
    return this
  }

  getHandler(): Handler {
    return (ctx, next) => runOnion(this.#handlers, ctx, next)
  }

  canAccess(operation: string): boolean {
    return appliesTo(this, operation)
  }
}

export function appliesTo({ only, except }: Pick<MiddlewareOptions, 'only' | 'except'>, operation: string): boolean {
  const same = (name: string): boolean =>
    name.replace(/^destroy$/, 'delete') === operation.replace(/^destroy$/, 'delete')
  return only?.length ? only.some(same) : !except?.some(same)
}

/** Picks one of several handlers by a key. Without a key, or a handler for it, the answer is a 404. */
export function branch(
  handlers: Record<string, Handler>,
  keyOf: (ctx: Context) => string | null | undefined,
  { keyNotFound = notFound, handlerNotSet = notFound }: { keyNotFound?: Handler, handlerNotSet?: Handler } = {},
): Handler {
  return (ctx, next) => {
    const key = keyOf(ctx)
    const chosen = key ? (typeof key === 'string' && Object.hasOwn(handlers, key) ? handlers[key]! : handlerNotSet) : keyNotFound
    return runOnion([chosen], ctx, next)
  }
}

function notFound(): never {
  throw new NotFoundError()
}

export async function runOnion(handlers: readonly Handler[], ctx: Context, core: Next, depth = 0): Promise<void> {
  const handler = handlers[depth]
  if (!handler) return core()

  let inner: Promise<void> | undefined
  let running = false
  let failure: { error: unknown } | undefined
  const next: Next = () => {
    if (inner) throw new Error('A middleware called next() twice.')
    running = true
    inner = runOnion(handlers, ctx, core, depth + 1)
    inner.then(
      () => (running = false),
      (error: unknown) => {
        running = false
        failure = { error }
      },
    )
    return inner
  }

  await handler(ctx, next)
  if (handler.length === 1 && !inner) return next()
  // A middleware that forgot to await `next` must not answer before the work is done.
  if (running) await inner
  // One that caught an error must have an answer to give in its place.
  if (failure && ctx.result === undefined) throw failure.error
}
