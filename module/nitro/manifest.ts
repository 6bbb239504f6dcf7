import type { Nitro } from 'nitropack/types'
import { relative } from 'pathe'
import { configFiles, type Project, resourceFiles } from './scan.js'
import type { Build } from './server/manifest.js'

const quote = JSON.stringify

/** The source of `#hydro-manifest`, which tells the server what the build has found. `server/manifest.ts` types it. */
export async function manifestSource(nitro: Nitro, project: Project, build: Build, options: string): Promise<string> {
  const imports = ['import { useRuntimeConfig } from \'nitropack/runtime\'']
  const load = (path: string) => {
    const name = `file${imports.length}`
    imports.push(`import * as ${name} from ${quote(path)}`)
    return `{ path: ${quote(relative(nitro.options.rootDir, path))}, exports: ${name} }`
  }
  const resources = resourceFiles(project).map(load)
  const configs = configFiles(project).map(load)

  const sessions = (await nitro.unimport?.getImports())
    ?.find(({ name, from }) => name === 'getUserSession' && from.includes('nuxt-auth-utils'))
  if (sessions) imports.push(`import { getUserSession } from ${quote(sessions.from)}`)

  const routes = [...nitro.scannedHandlers, ...nitro.options.handlers]
    .filter(({ route, middleware }) => route && !middleware)
    .map(({ route, method }) => ({ route, method }))

  return `${imports.join('\n')}

export default {
  build: ${quote(build)},
  options: ${options},
  resources: [${resources.join(', ')}],
  configs: [${configs.join(', ')}],
  routes: ${quote(routes)},
  runtimeConfig: useRuntimeConfig(),
  getUserSession: ${sessions ? 'getUserSession' : 'undefined'},
}
`
}
