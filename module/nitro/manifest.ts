import type { Nitro } from 'nitropack/types'
import { relative } from 'pathe'
import { DEV_SERVER_SOURCE } from './dev.js'
import { configFiles, type Project, resourceFiles, scriptFiles, seedFile } from './scan.js'
import type { Build } from './server/manifest.js'

const quote = JSON.stringify

/** The source of `#hydro-manifest`, which tells the server what the build has found. `server/manifest.ts` types it. */
export async function manifestSource(nitro: Nitro, project: Project, build: Build, options: string): Promise<string> {
  const imports = ['import { useRuntimeConfig, useStorage } from \'nitropack/runtime\'']
  const shown = (path: string) => quote(relative(nitro.options.rootDir, path))
  const load = (path: string) => {
    const name = `file${imports.length}`
    imports.push(`import * as ${name} from ${quote(path)}`)
    return `{ path: ${shown(path)}, exports: ${name} }`
  }
  const resources = resourceFiles(project).map(load)
  const configs = configFiles(project).map(load)
  const scripts = [...scriptFiles(project)].map(([name, path]) => `[${quote(name)}, ${load(path)}]`)
  // A server seldom needs the seed, nor the libraries that make its data.
  const seedPath = seedFile(project)
  const seed = seedPath && `async () => ({ path: ${shown(seedPath)}, exports: await import(${quote(seedPath)}) })`

  const sessions = (await nitro.unimport?.getImports())
    ?.find(({ name, from }) => name === 'getUserSession' && from.includes('nuxt-auth-utils'))
  if (sessions) imports.push(`import { getUserSession } from ${quote(sessions.from)}`)

  const devServer = build.stage === 'development' ? DEV_SERVER_SOURCE : undefined
  if (devServer) imports.push(devServer.imports)

  const routes = [...nitro.scannedHandlers, ...nitro.options.handlers]
    .filter(({ route, middleware }) => route && !middleware)
    .map(({ route, method }) => ({ route, method }))

  return `${imports.join('\n')}

export default {
  build: ${quote(build)},
  options: ${options},
  resources: [${resources.join(', ')}],
  configs: [${configs.join(', ')}],
  scripts: [${scripts.join(', ')}],
  loadSeed: ${seed},
  routes: ${quote(routes)},
  devServer: ${devServer?.value},
  runtimeConfig: useRuntimeConfig(),
  useStorage,
  getUserSession: ${sessions ? 'getUserSession' : 'undefined'},
}
`
}
