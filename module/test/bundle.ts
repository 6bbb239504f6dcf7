/** Bundles an app's server into one module, once for each folder. */
import { execFile } from 'node:child_process'
import { readFileSync, rmSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { dirname, join } from 'pathe'
import { frameworkIn, newBuildFolder } from '../cli/framework.js'

const BUILDER = join(dirname(fileURLToPath(import.meta.url)), 'builder.js')

const bundles = new Map<string, Promise<string>>()

/** Gives the module's source. No file is kept, since a test's process may be ended without notice. */
export function bundleOf(root: string): Promise<string> {
  if (!bundles.has(root)) bundles.set(root, build(root))
  return bundles.get(root)!
}

async function build(root: string): Promise<string> {
  const framework = frameworkIn(root)
  if (!framework) {
    throw new Error(`There is no nuxt.config or nitro.config in ${root}. Give createTestHydro() the app's folder as rootDir.`)
  }
  const folder = newBuildFolder(root, 'test')
  try {
    // A process of its own keeps the test's globals and fake timers from the build, and Nuxt's from the test.
    await new Promise<void>((resolve, reject) => {
      const options = { cwd: root, env: { ...process.env, NODE_ENV: 'test' }, maxBuffer: Infinity }
      execFile(process.execPath, [BUILDER, framework, root, folder], options, (error, _, stderr) => {
        if (error) reject(new Error(`The app in ${root} could not be built.\n${stderr.trim() || error.message}`))
        else resolve()
      })
    })
    return readFileSync(join(folder, 'server/index.mjs'), 'utf8')
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
