// Builds and runs real apps, each in its own process and on a free loopback port.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { afterAll, vi } from 'vitest'
import { freePort } from './port.js'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
export const NUXT = join(ROOT, 'node_modules/nuxt/bin/nuxt.mjs')
export const NITRO = join(ROOT, 'node_modules/nitropack/dist/cli/index.mjs')
export const BUILD_TIMEOUT = 600_000

const folders = []
const children = []

afterAll(async () => {
  await Promise.all(children.map(child => child.stop()))
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 })
}, 120_000)

/** An empty folder that is removed after the file's tests. No package of the checkout can be found from it. */
export function outside(parent = tmpdir()) {
  mkdirSync(parent, { recursive: true })
  folders.push(mkdtempSync(join(parent, 'hydro-')))
  return folders.at(-1)
}

/** An app inside the checkout, where `@muffe/hydro` is the built package. */
export function createApp(files) {
  return write(outside(join(ROOT, '__test__/tmp')), files)
}

export function copyApp(source) {
  const app = createApp({})
  cpSync(join(ROOT, source), app, {
    recursive: true,
    filter: path => !/[\\/](?:\.nuxt|\.output|\.data|node_modules)$/.test(path),
  })
  return app
}

export function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
  return folder
}

/** The source of a resource file whose list is `items`. `extra` holds more keys of the definition. */
export function resourceFile(name, items = [], extra = '') {
  return `import { defineResource } from '#hydro'
import { z } from 'zod'

export default defineResource({
  name: '${name}',
  schema: z.object({ id: z.string() }),
  provider: { list: () => ${JSON.stringify(items.map(id => ({ id })))} },
  ${extra}
})
`
}

/** The source of a resource file that the built-in store serves. */
export const STORED_RESOURCE = `import { defineResource } from '#hydro'
import { z } from 'zod'

export default defineResource({ name: 'Loan', schema: z.object({ id: z.string().optional(), reader: z.string() }) })
`

export function launch(command, args, { cwd, env }) {
  // Nuxt and Nitro act differently when they notice a test run, or a package manager's settings for this checkout.
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(?:VITEST|TEST$|NODE_ENV$|NODE_PATH$|npm_config_(?:local_prefix|allow_scripts)$)/.test(name),
  )
  const child = spawn(command, args, {
    cwd,
    env: { ...Object.fromEntries(inherited), NO_COLOR: '1', NUXT_TELEMETRY_DISABLED: '1', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const running = {
    output: '',
    exited: once(child, 'close').then(([code]) => (running.code = code)),
    stop() {
      child.kill()
      return running.exited
    },
  }
  for (const stream of [child.stdout, child.stderr]) stream.on('data', text => (running.output += text))
  children.push(running)
  return running
}

/** Runs a script to its end, and gives its exit `code` and `output`. */
export async function attempt(cwd, args, env) {
  const child = launch(process.execPath, args, { cwd, env })
  await child.exited
  return child
}

export async function succeed(child) {
  const { exited } = await child
  if (await exited !== 0) throw new Error((await child).output)
  return child
}

/** Builds an app, and gives a copy of its `.output` that stands alone. */
export async function build(app, cli = NUXT) {
  await succeed(attempt(app, [cli, 'build']))
  const output = outside()
  cpSync(join(app, '.output'), output, { recursive: true, verbatimSymlinks: true })
  return output
}

export async function serveOutput(output, env, node = process.execPath) {
  const port = await freePort()
  return listening(port, launch(node, ['server/index.mjs'], { cwd: output, env: { ...address(port), ...env } }))
}

/** The dev server is started from another folder than the app's, as `nuxt dev <folder>` allows. */
export async function serveDev(app, cli = NUXT) {
  const port = await freePort()
  const noFork = cli.endsWith('nuxt.mjs') ? ['--no-fork'] : []
  const args = [cli, 'dev', app, '--host', '127.0.0.1', '--port', String(port), ...noFork]
  return listening(port, launch(process.execPath, args, { cwd: outside(), env: address(port) }))
}

export const address = port => ({ HOST: '127.0.0.1', PORT: String(port) })

async function listening(port, child) {
  const origin = `http://127.0.0.1:${port}`
  await eventually(() => 'code' in child || fetch(origin, { method: 'HEAD' }))
  if ('code' in child) throw new Error(child.output)
  return Object.assign(child, {
    origin,
    fetch: (path, init) => fetch(origin + path, init),
    json: async (path, init) => (await fetch(origin + path, init)).json(),
    send: (method, path, body, headers) =>
      fetch(origin + path, {
        method,
        headers: { 'content-type': 'application/json', ...headers },
        body: JSON.stringify(body),
      }),
  })
}

export const eventually = check => vi.waitFor(check, { timeout: 120_000, interval: 200 })
