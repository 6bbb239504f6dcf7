import { fileURLToPath } from 'node:url'
import { BroadcastChannel } from 'node:worker_threads'
import type { Nitro } from 'nitropack/types'
import { normalize } from 'pathe'
import { channelName, type Notices } from './server/dev/notices.js'

/** Below the app's base URL. */
export const OVERVIEW_ROUTE = '/__hydro__'

const runtimeFile = (name: string) => normalize(fileURLToPath(new URL(`server/dev/${name}.js`, import.meta.url)))

/** Adds what only the dev server has: the overview page, and the lines that it prints. */
export function addDevServer(nitro: Nitro, origin: () => string = () => ''): void {
  nitro.options.handlers.push({ route: OVERVIEW_ROUTE, method: 'get', handler: runtimeFile('handler') })
  nitro.options.plugins.push(runtimeFile('plugin'))

  // Each edit starts a new worker, which can't know what the last one said. So the printing is done here.
  let printed = new Set<string>()
  const channel = new BroadcastChannel(channelName(nitro.options.rootDir))
  channel.unref()
  channel.onmessage = (message) => {
    const { docsPath, sqliteLibrary, warnings, paths } = (message as { data: Notices }).data
    const docs = docsPath ? [`API docs: ${origin()}${docsPath}`] : []
    const facts = sqliteLibrary ? [...docs, `SQLite library: ${sqliteLibrary}`] : docs
    facts.push(...paths)
    for (const line of facts) if (!printed.has(line)) console.info(`[hydro] ${line}`)
    for (const line of warnings) if (!printed.has(line)) console.warn(`[hydro] ${line}`)
    printed = new Set([...facts, ...warnings])
  }
  nitro.hooks.hook('close', () => channel.close())
}
