/** `watch` and `watchAggregate`. A custom operation of either name takes no function, and so still gets its calls. */
import type { Problem } from '../protocol/problem.js'
import { HydroError } from './error.js'
import type { LiveEvent } from './events.js'
import type { LiveConnection, Watcher } from './live.js'
import { aggregateQuery, type Query, readQuery } from './query.js'
import { isId, type OwnConnection, segment } from './request.js'

export interface WatchOptions {
  /** Gets each refusal, such as a 403 or the 404 of a deleted record. The query stays watched. */
  onError?: (error: HydroError) => void
  /** Stops it, as the returned function does. */
  signal?: AbortSignal
}

type Call = (...args: unknown[]) => unknown

/** A client's `LiveConnection`, whose code is loaded on first use. */
export class LazyLive {
  #live?: LiveConnection

  constructor(private readonly connection: OwnConnection) {}

  add(watcher: Watcher): () => void {
    const added = import('./live.js')
      .then(({ LiveConnection }) => (this.#live ??= new LiveConnection(this.connection)).add(watcher))
    added.catch(() => watcher.refused(new HydroError({ status: 503, detail: 'The code for live queries could not be loaded.' })))
    return () => {
      this.#live?.remove(watcher)
      added.then(() => this.#live!.remove(watcher), () => {})
    }
  }

  catchUp(): void {
    this.#live?.catchUp()
  }
}

export function watchCalls(live: LazyLive, path: string, operation: (key: string) => Call): Record<string, Call> {
  const call = (key: string, urlOf: (args: unknown[]) => string): Call => (...args) => {
    const at = args.findIndex(arg => typeof arg === 'function')
    if (at < 0) return operation(key)(...args)
    const [listener, options] = args.slice(at) as [(value: unknown) => void, WatchOptions?]
    const url = `/${path}${urlOf(args.slice(0, at))}`
    return watch(live, url, event => listener(copyOf(isId(args[0]) ? event.body : pageOf(event))), options)
  }
  return {
    watch: call('watch', ([first, second]) =>
      isId(first) ? segment(first) + readQuery(second as Query) : readQuery(first as Query)),
    watchAggregate: call('watchAggregate', ([query]) => `/_aggregate${aggregateQuery(query as Query)}`),
  }
}

function watch(
  live: LazyLive,
  url: string,
  listener: (event: LiveEvent) => void,
  { onError = error => console.error(`The live query ${url} was refused:`, error), signal }: WatchOptions = {},
): () => void {
  if (signal?.aborted) return () => {}
  const remove = live.add({
    url,
    result: event => event.status < 300 ? listener(event) : onError(errorOf(event)),
    refused: onError,
  })
  const stop = (): void => {
    signal?.removeEventListener('abort', stop)
    remove()
  }
  signal?.addEventListener('abort', stop)
  return stop
}

function pageOf({ body, total, hasMore, nextCursor }: LiveEvent): object {
  return { items: body, total, hasMore, nextCursor }
}

/** Each listener gets its own copy, as each caller of `list` or `get` does. */
function copyOf(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value))
}

function errorOf({ status, body }: LiveEvent): HydroError {
  return new HydroError({ ...body as Partial<Problem> | null, status })
}
