import { resolve } from 'node:path'
import type { HydroOptions } from '../../core/options.js'
import type { AnyResource } from '../../core/resource.js'
import type { AppFile, Manifest } from './manifest.js'

const CONFIG_KEYS = ['auth', 'middlewares', 'actions'] as const
const DEFAULT_DATABASE = '.data/hydro.sqlite'

/** The options that hold code. */
export type HydroConfig = Pick<HydroOptions, typeof CONFIG_KEYS[number]>

/** Types the default export of `server/hydro.config.ts`. */
export function defineHydroConfig(config: HydroConfig): HydroConfig {
  return config
}

/** The options that the server runs with: the build's, then each `hydro.config.ts`, then the environment's. */
export function optionsOf({ options, configs, resources, build }: Manifest): HydroOptions {
  const merged = configs.map(configIn).reduce(merge, { ...options, resources: resources.map(resourceIn) })
  let url = process.env.NUXT_HYDRO_DATABASE_URL ?? process.env.NITRO_HYDRO_DATABASE_URL ?? merged.database?.url
  // The dev server may be started from any folder, and should always find the same data.
  if (build.root) url = anchored(url ?? DEFAULT_DATABASE, build.root)
  return url === undefined ? merged : { ...merged, database: { ...merged.database, url } }
}

function anchored(url: string, root: string): string {
  const path = url.replace(/^(?:file:(?!\/\/)|sqlite:(?:\/\/)?)/, '')
  return !path || path === ':memory:' || path.includes('://') ? url : resolve(root, path)
}

function merge(base: HydroOptions, { auth, middlewares, actions }: HydroConfig): HydroOptions {
  return {
    ...base,
    ...auth && { auth: { ...base.auth, ...auth, policies: { ...base.auth?.policies, ...auth.policies } } },
    ...middlewares && { middlewares: [base.middlewares ?? [], middlewares].flat() },
    ...actions && { actions: { ...base.actions, ...actions } },
  }
}

function configIn({ path, exports: { default: config } }: AppFile): HydroConfig {
  if (typeof config !== 'object' || !config) throw new Error(`${path} must have \`export default defineHydroConfig({ ... })\`.`)
  const stray = Object.keys(config).find(key => !(CONFIG_KEYS as readonly string[]).includes(key))
  if (stray === undefined) return config
  throw new Error(
    `${path} has the key "${stray}", but takes only ${CONFIG_KEYS.join(', ')}. `
    + 'Other options go under `hydro` in nuxt.config.ts or nitro.config.ts.',
  )
}

function resourceIn({ path, exports: { default: resource } }: AppFile): AnyResource {
  if (typeof resource === 'object' && resource && 'name' in resource) return resource as AnyResource
  throw new Error(
    `${path} must have \`export default defineResource({ name, ... })\`. `
    + 'If it is not a resource, move it out of that folder or start its name with "_".',
  )
}
