/** `@muffe/hydro/test`. Nuxt's test environment passes this folder through Vite, and gives it a browser's globals. */
import { resolve } from 'pathe'
import { frameworkIn } from '../cli/framework.js'
import type { Hydro } from '../core/index.js'
import { bundleOf } from './bundle.js'
import { startCopy } from './copy.js'

// A build can outlast the timeout of a test or a hook, and an import has none. `createTestHydro` reports a failure.
if (frameworkIn(resolve('.'))) await bundleOf(resolve('.')).catch(() => {})

/**
 * The app's resources and config, on a new SQLite database in memory. Instances share no data.
 * `rootDir` is the folder of the Nuxt or Nitro app, and defaults to the working directory.
 */
export async function createTestHydro(options: { rootDir?: string } = {}): Promise<Hydro> {
  if (typeof options !== 'object' || Object.keys(options).some(key => key !== 'rootDir')) {
    throw new TypeError('createTestHydro() takes only { rootDir }. Other options go under `$test` in the app\'s config.')
  }
  const root = resolve(options.rootDir ?? '.')
  const { app, hydro } = await startCopy(root, await bundleOf(root))
  // The app's plugins may have something to close too.
  const close = (): Promise<void> => app.hooks.callHook('close')
  try {
    await hydro.ready()
  } catch (error) {
    await close()
    throw error
  }
  return { ...hydro, close }
}
