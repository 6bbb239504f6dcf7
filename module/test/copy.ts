/** Runs a copy of a bundled server. Each copy has its own modules, and so its own `useHydro()`, plugins and storage. */
import { rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'pathe'
import * as errors from '../api/errors.js'
import { newBuildFolder } from '../cli/framework.js'

type Server = typeof import('../nitro/server/test.js')

/** The name of the global symbol under which a bundle finds `api/errors.ts`. */
export const ERRORS_KEY = 'hydro.test.errors'

/** Vitest rewrites an `import()` in the files that it loads, but not in one that Node requires. */
const IMPORTER = 'module.exports = () => import(\'./server.mjs\')\n'

export async function startCopy(root: string, source: string): Promise<Server> {
  const folder = newBuildFolder(root, 'test')
  const $fetch: unknown = Reflect.get(globalThis, '$fetch')
  try {
    const importer = join(folder, 'import.cjs')
    writeFileSync(importer, IMPORTER)
    writeFileSync(join(folder, 'server.mjs'), source)
    Reflect.set(globalThis, Symbol.for(ERRORS_KEY), errors)
    return await (createRequire(importer)(importer) as () => Promise<Server>)()
  } finally {
    // Nitro replaces it, and in Nuxt's test environment it belongs to the app's pages.
    if ($fetch) Reflect.set(globalThis, '$fetch', $fetch)
    rmSync(folder, { recursive: true, force: true })
  }
}
