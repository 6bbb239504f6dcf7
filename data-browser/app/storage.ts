import { type Ref, ref, watch } from 'vue'

/** A value that outlives a reload. Where the browser refuses storage, it lasts as long as the page. */
export function stored<T>(area: 'localStorage' | 'sessionStorage', name: string, initial: T): Ref<T> {
  const key = `hydro:${name}`
  const value = ref(attempt(() => JSON.parse(window[area].getItem(key)!) as T) ?? initial) as Ref<T>
  watch(value, now => attempt(() => window[area].setItem(key, JSON.stringify(now ?? null))), { flush: 'sync' })
  return value
}

/** Undefined if it throws. */
export function attempt<T>(run: () => T): T | undefined {
  try {
    return run()
  } catch {
    return undefined
  }
}
