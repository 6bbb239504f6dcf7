import type { HydroOptions } from '../../api/options.js'
import type { AnyResource } from '../../api/resource.js'
import { Engine } from '../../engine/index.js'
import type { Settings } from '../../protocol/model.js'
import { anchored, databaseUrl } from './database.js'
import type { AppFile, Manifest } from './manifest.js'

const CONFIG_KEYS = ['auth', 'middlewares', 'actions'] as const
const OPTIONS_IN_FILES = { migrations: 'files in server/hydro/migrations', seed: 'server/hydro/seed.ts' }

/** The options that hold code. */
export type HydroConfig = Pick<HydroOptions, typeof CONFIG_KEYS[number]>

/** Where the API is served, and where its records lie. */
interface Place {
  prefix: string
  database: { url: string }
}

/** Types the default export of `server/hydro.config.ts`. */
export function defineHydroConfig(config: HydroConfig): HydroConfig {
  return config
}

/** The options that the server runs with: the build's, then each `hydro.config.ts`, then the environment's. */
export function optionsOf({ options, configs, resources, scripts, loadSeed, build }: Manifest): HydroOptions & Place {
  const stray = Object.entries(OPTIONS_IN_FILES).find(([key]) => key in options)
  if (stray) throw new Error(`hydro.${stray[0]} is an option of createHydro(). In this app, use ${stray[1]}.`)
  const fromFiles: HydroOptions = { resources: resources.map(resourceIn) }
  if (scripts.length > 0) {
    fromFiles.migrations = Object.fromEntries(scripts.map(([name, file]) => [name, functionIn(file, 'defineMigration(async (db)')]))
  }
  if (loadSeed) fromFiles.seed = async hydro => functionIn(await loadSeed(), 'defineSeed(async (hydro)')(hydro)
  const merged = configs.map(configIn).reduce(merge, { ...options, ...fromFiles })
  const { prefix, database } = withDefaults(options)
  if (build.stage === 'test') return { ...merged, prefix, ...inMemory(options) }
  const url = databaseUrl({ database: { url: database.url } })!
  // The dev server may be started from any folder, and should always find the same data.
  return { ...merged, prefix, database: { ...options.database, url: build.root ? anchored(url, build.root) : url } }
}

/** A test gets none of the app's data, whatever the options and the environment name. */
function inMemory({ database }: HydroOptions): HydroOptions & Pick<Place, 'database'> {
  return { database: { url: ':memory:', sqlite: database?.sqlite }, storage: undefined }
}

/** The defaults are the engine's, so an empty one is asked for them. */
export function withDefaults({ prefix, publicPath, database }: HydroOptions): Settings {
  return new Engine({ options: { prefix, publicPath, database }, resources: [], development: false }).model.settings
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
  if (typeof config !== 'object' || !config) {
    throw new Error(`${path} must have \`export default defineHydroConfig({ ... })\`.`)
  }
  const stray = Object.keys(config).find(key => !(CONFIG_KEYS as readonly string[]).includes(key))
  if (stray === undefined) return config
  throw new Error(
    `${path} has the key "${stray}", but takes only ${CONFIG_KEYS.join(', ')}. `
    + 'Other options go under `hydro` in nuxt.config.ts or nitro.config.ts.',
  )
}

function functionIn({ path, exports: { default: run } }: AppFile, start: string): (argument: unknown) => unknown {
  if (typeof run === 'function') return run as (argument: unknown) => unknown
  throw new Error(`${path} must have \`export default ${start} => { ... })\`.`)
}

function resourceIn({ path, exports: { default: resource } }: AppFile): AnyResource {
  if (typeof resource === 'object' && resource && 'name' in resource) return resource as AnyResource
  throw new Error(
    `${path} must have \`export default defineResource({ name, ... })\`. `
    + 'If it is not a resource, move it out of that folder or start its name with "_".',
  )
}
