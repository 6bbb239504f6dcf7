import { fileURLToPath } from 'node:url'
import type { Nitro } from 'nitropack/types'
import { join, resolve } from 'pathe'
import type { Plugin } from 'rollup'
import { listsBetter } from '../store/index.js'
import { addDevServer } from './dev.js'
import { manifestSource } from './manifest.js'
import type { ModuleOptions } from './options.js'
import { checkPreset, isServerless, warnOfPreset } from './presets.js'
import { type Project, searchedPaths } from './scan.js'
import type { Build } from './server/manifest.js'
import { shipFiles, shipSqliteFallback } from './ship.js'
import { sourceOf } from './source.js'
import { watchFiles } from './watch.js'

export const DIST = resolve(fileURLToPath(new URL('..', import.meta.url)))

/** What `#hydro` stands for. It has no extension, so that TypeScript finds the declarations. */
export const ALIAS_PATH = join(DIST, 'nitro/server/alias')

/** The entry of the server that the `hydro` command builds for itself. */
export const COMMAND_ENTRY = join(DIST, 'nitro/server/command.js')

/** The entry of the server that `createTestHydro` builds. */
export const TEST_ENTRY = join(DIST, 'nitro/server/test.js')

interface SetUp extends Project {
  options: Omit<ModuleOptions, 'resourcesDir'>
  debug: boolean
  /** Where the dev server listens, if the host knows. */
  origin?: () => string
}

/** Puts hydro into a Nitro server, whether Nuxt has made that or not. */
export function setUp(nitro: Nitro, { options, debug, origin, ...project }: SetUp): void {
  checkPreset(nitro)
  const { dev, preset, rootDir } = nitro.options
  const stage = stageOf(nitro)
  const inPlace = stage !== 'production'
  const serverless = isServerless(nitro) ? preset : undefined
  const build: Build =
    { stage, debug, root: inPlace ? rootDir : undefined, serverless, listsBetterSqlite: listsBetter(rootDir) }
  const optionsSource = sourceOf(options, 'hydro')

  nitro.options.virtual['#hydro-manifest'] = () => manifestSource(nitro, project, build, optionsSource)
  bundleRuntime(nitro, project)
  if (!inPlace) shipSqliteFallback(nitro)
  if (dev) addDevServer(nitro, origin)

  nitro.hooks.hook('rollup:before', (_, config) => {
    // Only now have all modules had their turn. Every plugin can use hydro, and every middleware runs before it.
    nitro.options.plugins.unshift(join(DIST, 'nitro/server/plugin.js'))
    nitro.options.handlers.push({ route: '', middleware: true, handler: join(DIST, 'nitro/server/middleware.js') })
    ;(config.plugins as Plugin[]).unshift(shipFiles(nitro, inPlace, Boolean(options.admin)))
    if (dev) watchFiles(nitro, project)
    if (!inPlace) warnOfPreset(nitro, project, options)
  })
}

function stageOf({ options: { dev, preset, entry } }: Nitro): Build['stage'] {
  if (dev) return 'development'
  if (preset === 'nitro-prerender') return 'prerender'
  if (entry && resolve(entry) === TEST_ENTRY) return 'test'
  return entry && resolve(entry) === COMMAND_ENTRY ? 'command' : 'production'
}

/** Bundles one copy of hydro, however it is imported, so that the app's errors are of the runtime's own classes. */
function bundleRuntime({ options }: Nitro, { layers }: Project): void {
  options.alias['#hydro'] = ALIAS_PATH
  options.alias['@muffe/hydro/core'] = join(DIST, 'core/index.js')
  options.externals ??= { outDir: options.output.serverDir }
  options.externals.inline = [
    ...options.externals.inline ?? [],
    DIST,
    ...layers.flatMap(searchedPaths),
  ]
  // A linked copy lies outside node_modules, where Nitro would rewrite it into slower, older JavaScript.
  const esbuild = (options.esbuild ??= {}).options ??= {}
  esbuild.exclude = [esbuild.exclude ?? /node_modules/, `${DIST}/**`].flat()
}
