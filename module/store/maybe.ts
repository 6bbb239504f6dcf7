/** SQLite answers at once, so a caller on a hot path can skip the `await`. It may also throw at once. */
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
