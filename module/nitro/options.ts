import type { HydroOptions } from '../api/options.js'

/** The `hydro` key of `nuxt.config.ts` or `nitro.config.ts`. */
export interface ModuleOptions extends Omit<HydroOptions, 'resources' | 'migrations' | 'seed' | 'storage'> {
  /** The name of the Nitro storage mount that keeps the files. `.data/hydro-files` unless set. */
  storage?: string
  /** The folder of the resource files, from the project's root. The default is `server/resources`. */
  resourcesDir?: string
}

/**
 * `docsPath: undefined` turns the docs page off, but merging drops what is undefined.
 * So this looks at what was `written`, the most important first.
 */
export function keepDocsOff(merged: ModuleOptions, written: (ModuleOptions | undefined)[]): ModuleOptions {
  const decisive = written.map(options => options?.openapi).find(openapi => openapi && 'docsPath' in openapi)
  if (!decisive || decisive.docsPath !== undefined) return merged
  return { ...merged, openapi: { ...merged.openapi, docsPath: false } }
}
