import type { Nuxt } from '@nuxt/schema'

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null

/**
 * With `debug`, a module reads `nuxt.options` through proxies, and a function's proxy has no source text.
 * This puts the functions themselves back into `options`; a property's descriptor still holds the real value.
 */
export function unproxied<Options>(options: Options, nuxt: Nuxt): Options {
  const originals = new Map<unknown, unknown>()
  const collect = (seen: unknown, real: unknown): void => {
    if (seen === real) return
    if (typeof real === 'function') originals.set(seen, real)
    else if (isObject(real) && isObject(seen)) for (const key of Object.keys(real)) collect(seen[key], real[key])
  }
  collect(Reflect.get(nuxt.options, 'hydro'), Object.getOwnPropertyDescriptor(nuxt.options, 'hydro')?.value)

  const restore = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(restore)
    if (!isObject(value) || Object.getPrototypeOf(value) !== Object.prototype) return originals.get(value) ?? value
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, restore(item)]))
  }
  return originals.size ? restore(options) as Options : options
}
