/** The program that builds an app's server for tests. It takes the framework, the app's folder and the output's. */
import type { Nitro } from 'nitropack/types'
import { join, normalize } from 'pathe'
import type { Plugin } from 'rollup'
import * as errors from '../api/errors.js'
import { buildServer } from '../cli/build.js'
import type { Framework } from '../cli/framework.js'
import { DIST, TEST_ENTRY } from '../nitro/setup.js'
import { ERRORS_KEY } from './copy.js'

const [framework, root, folder] = process.argv.slice(2) as [Framework, string, string]

/** The bundle throws the classes that the test imports, so that `instanceof` holds there. */
const sharedErrors: Plugin = {
  name: 'hydro:test-errors',
  load: id => normalize(id) === join(DIST, 'api/errors.js')
    ? `export const { ${Object.keys(errors).join(', ')} } = globalThis[Symbol.for(${JSON.stringify(ERRORS_KEY)})]`
    : null,
}

function adapt({ options, hooks }: Nitro): void {
  if (!options.virtual['#hydro-manifest']) throw new Error('This app doesn\'t use hydro. List it under `modules`.')
  // With a single file, a copy of that file shares nothing of the app with another.
  options.inlineDynamicImports = true
  // Nitro would write "production", and the app's code may pick its services by that.
  options.replace['process.env.NODE_ENV'] = '"test"'
  for (const mount of Object.keys(options.storage)) options.storage[mount] = { driver: 'memory' }
  hooks.hook('rollup:before', (_, { plugins }) => void (plugins as Plugin[]).unshift(sharedErrors))
}

try {
  await buildServer(framework, root, folder, { entry: TEST_ENTRY, readsDotenv: false, adapt })
  // A Nuxt module may have left a timer or a watcher running.
  process.exit(0)
} catch (error) {
  process.stderr.write(`${error instanceof Error ? error.message : error}\n`, () => process.exit(1))
}
