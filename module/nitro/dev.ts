import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { BroadcastChannel } from 'node:worker_threads'
import type { Nitro } from 'nitropack/types'
import { normalize } from 'pathe'
import { channelName, type Notices } from './server/dev/notices.js'
import { digestOf } from './server/dev/view-as.js'

/** Below the app's base URL. */
export const DEVTOOLS_ROUTE = '/__hydro__'

/** Whoever has this may act as any caller. It lasts as long as the process, and no HTTP answer of hydro's has it. */
const TOKEN = randomBytes(18).toString('base64url')

/** Ends a link to the data browser. A fragment is never sent to a server. */
export const TOKEN_FRAGMENT = `#token=${TOKEN}`

const runtimeFile = (name: string) => normalize(fileURLToPath(new URL(`server/dev/${name}.js`, import.meta.url)))

/** For the manifest: an import, and the expression that makes the runtime's `DevServer`. */
export const DEV_SERVER_SOURCE = {
  imports: `import { createDevServer } from ${JSON.stringify(runtimeFile('view-as'))}`,
  value: `createDevServer(${JSON.stringify(digestOf(TOKEN))})`,
}

/** Adds what only the dev server has: the route of the DevTools tab, and the lines that it prints. */
export function addDevServer(nitro: Nitro, origin: () => string = () => ''): void {
  nitro.options.handlers.push({ route: DEVTOOLS_ROUTE, method: 'get', handler: runtimeFile('handler') })
  nitro.options.plugins.push(runtimeFile('plugin'))

  // Each edit starts a new worker, which can't know what the last one said. So the printing is done here.
  let printed = new Set<string>()
  const channel = new BroadcastChannel(channelName(nitro.options.rootDir))
  channel.unref()
  channel.onmessage = (message) => {
    const { adminPath, docsPath, sqliteLibrary, warnings, paths } = (message as { data: Notices }).data
    const facts = [
      ...docsPath ? [`API docs: ${origin()}${docsPath}`] : [],
      `Data browser: ${origin()}${adminPath}${TOKEN_FRAGMENT}`,
      ...sqliteLibrary ? [`SQLite library: ${sqliteLibrary}`] : [],
      ...paths,
    ]
    for (const line of facts) if (!printed.has(line)) console.info(`[hydro] ${line}`)
    for (const line of warnings) if (!printed.has(line)) console.warn(`[hydro] ${line}`)
    printed = new Set([...facts, ...warnings])
  }
  nitro.hooks.hook('close', () => channel.close())
}
