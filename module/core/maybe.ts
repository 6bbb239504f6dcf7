/** For work that is often done at once, as SQLite's and most schemas' is. It then costs no promise, and may throw at once. */
import type { MaybePromise } from './context.js'

export type { MaybePromise }

/** `then` that stays synchronous for a plain value. */
export function after<T, U>(value: MaybePromise<T>, next: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return value instanceof Promise ? value.then(next) : next(value)
}

/** `catch` for work that may fail at once or later. */
export function attempt<T>(work: () => MaybePromise<T>, recover: (error: unknown) => MaybePromise<T>): MaybePromise<T> {
  let result
  try {
    result = work()
  } catch (error) {
    return recover(error)
  }
  return result instanceof Promise ? result.catch(recover) : result
}

/** For what the app's functions give. An ORM's query is often no `Promise`, and only has a `then`. */
export function promised<T>(value: unknown): MaybePromise<T> {
  return (typeof (value as Partial<PromiseLike<T>> | undefined)?.then === 'function' ? Promise.resolve(value) : value) as T
}
