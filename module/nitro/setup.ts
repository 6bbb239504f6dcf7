import { fileURLToPath } from 'node:url'
import type { Nitro } from 'nitropack/types'
import { join, resolve } from 'pathe'
import type { Plugin } from 'rollup'
import { addDevServer } from './dev.js'
import { manifestSource } from './manifest.js'
import type { ModuleOptions } from './options.js'
import { configPaths, type Project } from './scan.js'
import type { Build } from './server/manifest.js'
import { shipFiles, shipSqliteFallback } from './ship.js'
import { sourceOf } from './source.js'
import { watchFiles } from './watch.js'

const DIST = resolve(fileURLToPath(new URL('..', import.meta.url)))

/** What `#hydro` stands for. It has no extension, so that TypeScript finds the declarations. */
export const ALIAS_PATH = join(DIST, 'nitro/server/alias')

interface SetUp extends Project {
  options: Omit<ModuleOptions, 'resourcesDir'>
  debug: boolean
  /** Where the dev server listens, if the host knows. */
  origin?: () => string
}

/** Puts hydro into a Nitro server, whether Nuxt has made that or not. */
export function setUp(nitro: Nitro, { options, debug, origin, ...project }: SetUp): void {
  checkHost(nitro)
  const { dev, preset, rootDir } = nitro.options
  const stage = dev ? 'development' : preset === 'nitro-prerender' ? 'prerender' : 'production'
  const inPlace = stage !== 'production'
  const build: Build = { stage, debug, root: inPlace ? rootDir : undefined }
  const optionsSource = sourceOf(options, 'hydro')

  nitro.options.virtual['#hydro-manifest'] = () => manifestSource(nitro, project, build, optionsSource)
  bundleRuntime(nitro, project)
  if (!inPlace) shipSqliteFallback(nitro)
  if (dev) addDevServer(nitro, origin)

  nitro.hooks.hook('rollup:before', (_, config) => {
    // Only now have all modules had their turn. Every plugin can use hydro, and every middleware runs before it.
    nitro.options.plugins.unshift(join(DIST, 'nitro/server/plugin.js'))
    nitro.options.handlers.push({ route: '', middleware: true, handler: join(DIST, 'nitro/server/middleware.js') })
    ;(config.plugins as Plugin[]).unshift(shipFiles(nitro, inPlace))
    if (dev) watchFiles(nitro, project)
  })
}

function checkHost({ meta, options }: Nitro): void {
  if (meta?.majorVersion > 2) throw new Error(`hydro runs on Nitro 2, and this is Nitro ${meta.version}.`)
  if (options.node) return
  throw new Error(
    `hydro can't run on the "${options.preset}" preset: its engine is a native Node.js addon, which workers and edge `
    + 'runtimes can\'t load. Choose a preset that runs Node.js, such as "node-server", "vercel" or "netlify".',
  )
}

/** Bundles one copy of hydro, however it is imported, so that the app's errors are of the runtime's own classes. */
function bundleRuntime({ options }: Nitro, { layers }: Project): void {
  options.alias['#hydro'] = ALIAS_PATH
  options.alias['@muffe/hydro/core'] = join(DIST, 'core/index.js')
  options.externals ??= { outDir: options.output.serverDir }
  options.externals.inline = [
    ...options.externals.inline ?? [],
    DIST,
    ...layers.flatMap(layer => [layer.resources, ...configPaths(layer)]),
  ]
  // A linked copy lies outside node_modules, where Nitro would rewrite it into slower, older JavaScript.
  const esbuild = (options.esbuild ??= {}).options ??= {}
  esbuild.exclude = [esbuild.exclude ?? /node_modules/, `${DIST}/**`].flat()
}
