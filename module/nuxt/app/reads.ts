import { type AsyncData, type NuxtApp, type NuxtError, onNuxtReady, useAsyncData, useNuxtApp } from '#app'
import type { Resources } from '#hydro-resources'
import { computed, getCurrentScope, type MaybeRefOrGetter, onScopeDispose, reactive, toValue } from 'vue'
import type { Id } from '../../api/context.js'
import { HydroError } from '../../client/error.js'
import { type Query, readQuery } from '../../client/query.js'
import type { Has, Models } from '../../client/types/model.js'
import type { Page } from '../../client/types/query.js'
import type { IdOf } from '../../client/types/record.js'
import type { Needs } from '../../client/types/stray.js'
import type { Problem } from '../../protocol/problem.js'
import { sessionOf, type View } from './client.js'
import { asNuxtError, keepLive } from './live.js'
import type { CursorIn, Item, ItemQuery, Offering, PageQuery, Reactive } from './queries.js'

type All = Models<Resources>
type Read<T> = AsyncData<T | undefined, NuxtError<Problem> | undefined>

/** All but `live` are those of `useAsyncData`. */
interface ReadOptions<Live = boolean> {
  /** Follows every change, by whomever. */
  live?: Live
  lazy?: boolean
  server?: boolean
  immediate?: boolean
}

type OptionsFor<M> = ReadOptions<Has<M, 'live'> extends true ? boolean : false | Needs<'live: true'>>

type Calls = Record<string, {
  list: (query: Query) => Promise<unknown>
  get: (id: Id, query: Query) => Promise<unknown>
  watch: (...args: unknown[]) => () => void
}>

/** A page of records. It is fetched again when the query changes, and after a write through `useHydroClient()`. */
export function useResourceList<Path extends Offering<All, 'list'>, const Written = unknown>(
  path: Path,
  query?: Reactive<Written, PageQuery<All, All[Path]>>,
  options?: OptionsFor<All[Path]>,
): Read<Page<All[Path], Item<All, All[Path], Written>, CursorIn<Written>>> {
  return useRead(() => ({ path }), query, options) as never
}

/** One record, kept up to date as a list is. While there is no id, it is null. */
export function useResource<Path extends Offering<All, 'get'>, const Written = unknown>(
  path: Path,
  id: MaybeRefOrGetter<IdOf<All[Path]> | null | undefined>,
  query?: Reactive<Written, ItemQuery<All, All[Path]>>,
  options?: OptionsFor<All[Path]>,
): Read<Item<All, All[Path], Written> | null> {
  return useRead(() => ({ path, id: toValue(id) === '' ? null : toValue(id) ?? null }), query, options) as never
}

function useRead(showing: View['showing'], written: unknown, options: ReadOptions<unknown> = {}) {
  const { lazy, server, immediate, live } = options
  const app = useNuxtApp()
  const { client, views } = sessionOf(app)
  // `reactive` unwraps the refs inside a filter.
  const query = (): Query => reactive(Object.fromEntries(
    Object.entries(toValue(written) ?? {}).map(([name, value]) => [name, toValue(value)]),
  ))
  const address = computed(() => {
    try {
      return JSON.stringify([showing(), readQuery(query())])
    } catch (error) {
      // The read throws it again, and so it ends up in `error`.
      return JSON.stringify([showing(), String(error)])
    }
  })
  const first = address.value
  const key = claimKey(app, `hydro:${first}`)

  const read = useAsyncData(() => address.value === first ? key : key + address.value, async (_, context) => {
    // Refs that change together give one request: the earlier reads are aborted by now.
    await Promise.resolve()
    const { path, id } = showing()
    const calls = (client as Calls)[path]!
    try {
      const asked = { ...query(), signal: context?.signal }
      return id === undefined ? await calls.list(asked) : id === null ? null : await calls.get(id, asked)
    } catch (error) {
      throw error instanceof HydroError ? asNuxtError(error) : error
    }
  }, { lazy, server, immediate })

  if (import.meta.client && live) {
    keepLive(app, read, () => address.value, (...listening) => {
      const { path, id } = showing()
      if (id === null || !isValid(query)) return undefined
      return (client as Calls)[path]!.watch(...id === undefined ? [] : [id], query(), ...listening)
    })
  } else if (import.meta.client) {
    const refetch = () => void (read.status.value === 'idle' || read.refresh())
    // Until the whole page is hydrated, Nuxt answers a refresh from its payload.
    const view = { showing, refresh: () => app.isHydrating ? onNuxtReady(refetch) : refetch() }
    views.add(view)
    if (getCurrentScope()) onScopeDispose(() => views.delete(view))
  }
  return read
}

/** The read itself reports a query that can't be sent. */
function isValid(query: () => Query): boolean {
  try {
    return readQuery(query()) !== undefined
  } catch {
    return false
  }
}

const claimed = new WeakMap<NuxtApp, Set<string>>()

/**
 * Nuxt fetches a shared key with the handler of whoever used it first, whose query may have changed since.
 * So each read has its own. The server and the browser count alike, as they set up the same components.
 */
function claimKey(app: NuxtApp, stem: string): string {
  const keys = claimed.get(app) ?? new Set()
  let number = 0
  while (keys.has(stem + number)) number++
  const key = stem + number
  claimed.set(app, keys.add(key))
  if (import.meta.client && getCurrentScope()) onScopeDispose(() => keys.delete(key))
  return key
}
