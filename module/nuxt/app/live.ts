/** `{ live: true }`: once a read has its answer, by SSR or by a request, a live query keeps that answer current. */
import { type AsyncData, createError, type NuxtApp, type NuxtError, onNuxtReady } from '#app'
import { ref, watch } from 'vue'
import type { HydroError } from '../../client/error.js'
import type { WatchOptions } from '../../client/watch.js'

/** Undefined if there is nothing to watch. */
type Subscribe = (listener: (value: unknown) => void, options: WatchOptions) => (() => void) | undefined

/** `address` changes whenever the query does. */
export function keepLive(
  app: NuxtApp,
  read: AsyncData<unknown, unknown>,
  address: () => string,
  subscribe: Subscribe,
): void {
  const { data, error, status } = read
  // An answer that came during hydration would differ from the page that the server rendered.
  const isReady = ref(!app.isHydrating)
  if (!isReady.value) onNuxtReady(() => isReady.value = true)

  const show = (value: unknown): void => {
    if (JSON.stringify(value) !== JSON.stringify(data.value)) data.value = value
    error.value = undefined
    status.value = 'success'
  }
  const onError = (refusal: HydroError): void => {
    // The last answer is better than none while the server is in trouble.
    if (refusal.status < 500 && refusal.status !== 429) data.value = undefined
    error.value = asNuxtError(refusal)
    status.value = 'error'
  }
  // A request may bring an older answer than the stream did, so the stream starts anew after each.
  const settled = () => isReady.value && ['success', 'error'].includes(status.value) && address()
  watch(settled, (isSettled, _, onCleanup) => {
    const stop = isSettled && subscribe(show, { onError })
    if (stop) onCleanup(stop)
  }, { immediate: true, flush: 'sync' })
}

/** Only Nuxt's own kind of error gets from the server to the browser. */
export function asNuxtError({ status, type, title, detail, violations, message }: HydroError): NuxtError {
  return createError({ status, statusCode: status, message, data: { status, type, title, detail, violations } })
}
