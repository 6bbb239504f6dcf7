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

/** The page of records that a listing names. It follows the listing, the caller and, where it is live, the records. */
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

  // A related route may refuse an include that the resource's own list takes.
  watch(() => listing().path, () => (includesRefused = false), { flush: 'sync' })

  function withIncludes(query: Query): Query {
    const parents = resource().relationships.filter(({ kind, readable }) => kind === 'belongsTo' && readable)
    return includesRefused || !parents.length ? query : { ...query, include: parents.map(({ name }) => name) }
  }

  async function read(path: string, query: Query): Promise<Page<Row>> {
    const whole = withIncludes(query)
    try {
      return await collection(path).list(whole)
    } catch (cause) {
      if (whole === query || ![400, 401, 403].includes(statusOf(cause) ?? 0)) throw cause
      const bare = await collection(path).list(query)
      includesRefused = true
      return bare
    }
  }

  watch([resource, () => JSON.stringify(listing()), callerHeaders, reloads], async (_, __, onCleanup) => {
    if (!resource().endpoints.includes('list')) return
    const controller = new AbortController()
    const { signal } = controller
    onCleanup(() => controller.abort())
    const { path, query: unpaged, page: number, pageSize } = listing()
    const query = { ...unpaged, page: number, itemsPerPage: pageSize, signal }

    const show = (found?: Page<Row>, cause?: unknown) => {
      if (signal.aborted) return
      page.value = found
      error.value = cause
      loading.value = false
    }
    const readOnce = () => read(path, query).then(show, (cause: unknown) => show(undefined, cause))
    loading.value = true
    await readOnce()
    // If only the stream is refused, a plain request still gets the records.
    if (resource().live && page.value) collection(path).watch(withIncludes(query), show, { signal, onError: readOnce })
  }, { immediate: true })

  return { page, error, loading, reload: () => reloads.value++ }
}
