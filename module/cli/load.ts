/** Loads the app in the working directory, or the one that `--app` names. */
import { existsSync, rmSync } from 'node:fs'
import { pathToFileURL } from 'node:url'
import { resolve } from 'pathe'
import type { HydroOptions } from '../api/options.js'
import { takeFromServer } from '../commands/handover.js'
import type { Maintenance } from '../commands/maintenance.js'
import { frameworkIn, newBuildFolder } from './framework.js'

export async function loadApp(file?: string): Promise<Maintenance> {
  if (file) return maintenanceFor(await optionsIn(resolve(file)))
  const root = resolve('.')
  const framework = frameworkIn(root)
  if (!framework) {
    throw new Error('There is no nuxt.config or nitro.config here. Run hydro in the app\'s folder, or use --app FILE.')
  }

  const folder = newBuildFolder(root, 'command')
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
  const { buildServer } = await import('./build.js')
  const entry = await buildServer(framework, root, folder)
  return takeFromServer(() => import(pathToFileURL(entry).href))
}

export async function maintenanceFor(options: HydroOptions): Promise<Maintenance> {
  const [{ maintenanceOf }, { createRuntime }] = await Promise.all([import('../commands/maintenance.js'), import('../runtime/hydro.js')])
  // `hydro check` judges the rules that production has.
  return maintenanceOf(createRuntime(options, { development: false }).app())
}

async function optionsIn(path: string): Promise<HydroOptions> {
  if (!existsSync(path)) throw new Error(`There is no file ${path}.`)
  // Node's own loader can't run TypeScript on every version that hydro supports.
  const { createJiti } = await import('jiti')
  const jiti = createJiti(import.meta.url, { interopDefault: false })
  const options = await (await jiti.import<{ default?: unknown }>(path)).default
  if (typeof options === 'object' && options && !('fetch' in options)) return options
  throw new Error(`${path} must export the options of createHydro() as its default, and not an instance.`)
}
