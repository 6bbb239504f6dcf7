import { type Ref, ref, shallowRef, watch } from 'vue'
import type { Page } from '../../module/api/context.js'
import type { Query } from '../../module/client/query.js'
import type { AdminResource } from '../../module/protocol/admin.js'
import { collection, type Row, statusOf } from '../app/api.js'
import { callerHeaders } from '../app/caller.js'
import type { Listing } from './listing.js'

interface PageState {
  page: Ref<Page<Row> | undefined>
  error: Ref<unknown>
  loading: Ref<boolean>
  reload: () => void
}

/** The page of records that a listing names. It is read again when the listing or the caller changes. */
export function usePage(resource: () => AdminResource, listing: () => Listing): PageState {
  const page = shallowRef<Page<Row>>()
  const error = shallowRef<unknown>()
  const loading = ref(false)
  const reloads = ref(0)
  /** This caller may list the records, but not the related ones that give the links their labels. */
  let includesRefused = false

  // Nothing that one caller saw stays on the screen for the next.
  watch(callerHeaders, () => {
    page.value = undefined
    includesRefused = false
  }, { flush: 'sync' })

  async function read(path: string, query: Query, signal: AbortSignal): Promise<Page<Row>> {
    const parents = resource().relationships.filter(({ kind, readable }) => kind === 'belongsTo' && readable)
    const include = includesRefused ? [] : parents.map(({ name }) => name)
    try {
      return await collection(path).list({ ...query, include, signal })
    } catch (cause) {
      if (!include.length || ![400, 401, 403].includes(statusOf(cause) ?? 0)) throw cause
      const bare = await collection(path).list({ ...query, signal })
      includesRefused = true
      return bare
    }
  }

  watch([resource, () => JSON.stringify(listing()), callerHeaders, reloads], async (_, __, onCleanup) => {
    if (!resource().endpoints.includes('list')) return
    const { path, query, page: number, pageSize } = listing()
    const controller = new AbortController()
    const { signal } = controller
    onCleanup(() => controller.abort())
    loading.value = true
    const [found, cause] = await read(path, { ...query, page: number, itemsPerPage: pageSize }, signal)
      .then(found => [found] as const, (cause: unknown) => [undefined, cause] as const)
    if (signal.aborted) return
    page.value = found
    error.value = cause
    loading.value = false
  }, { immediate: true })

  return { page, error, loading, reload: () => reloads.value++ }
}
