/** For work that is often done at once, as SQLite's is. Such work costs no promise, and may also throw at once. */

export type MaybePromise<T> = T | Promise<T>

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

export function all<T>(values: MaybePromise<T>[]): MaybePromise<T[]> {
  return values.some(value => value instanceof Promise) ? Promise.all(values) : values as T[]
}

/** For what the app's functions give. An ORM's query is often no `Promise`, and only has a `then`. */
export function promised<T>(value: unknown): MaybePromise<T> {
  const isThenable = typeof (value as Partial<PromiseLike<T>> | undefined)?.then === 'function'
  return (isThenable ? Promise.resolve(value) : value) as MaybePromise<T>
}
