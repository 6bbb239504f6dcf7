import manifest from '#hydro-manifest'
import type { NitroApp } from 'nitropack/types'
import { waitingCommand } from '../../commands/handover.js'
import { createRuntime } from '../../runtime/hydro.js'
import type { Serve } from '../../transport/exchange.js'
import { isPostgres } from '../../utils/database-url.js'
import { h3Middleware } from '../../transport/h3.js'
import { optionsOf } from './config.js'
import { wontLast } from './database.js'
import { provideHydro } from './instance.js'
import { takenBy } from './routes.js'
import { sessionsOf } from './sessions.js'

const { build: { stage, debug, serverless, root, listsBetterSqlite }, getUserSession, routes, runtimeConfig } = manifest
const development = stage === 'development'
const command = waitingCommand()
const base = runtimeConfig.app.baseURL.replace(/\/+$/, '')

// This runs on import: a mistake stops the server before it listens, and later files may call `useHydro()` at once.
export const runtime = start()
const { hydro, serve, owns, prefix } = runtime
provideHydro(hydro)

/** The dev server outlives a failed start. Each request tries again, and shows the cause in place of its answer. */
const serveOrExplain: Serve = (incoming) => {
  if (!owns(incoming.method, incoming.url) || runtime.app().isOpen) return serve(incoming)
  return hydro.ready().then(() => serve(incoming)!)
}

let h3App: NitroApp['h3App']

export const middleware = h3Middleware(development ? serveOrExplain : serve, {
  base,
  taken: takenBy(routes, prefix),
  handle: event => h3App.handler(event),
  isServerless: serverless !== undefined,
})

export default function plugin({ hooks, h3App: app }: NitroApp): void {
  h3App = app
  hooks.hook('close', () => hydro.close())
  // A build shouldn't need the database unless a page that it renders does. A test opens its own.
  if (stage === 'prerender' || stage === 'test') return
  // The app's own plugins, which may define more resources, run first.
  if (command) command(import('../../commands/maintenance.js').then(({ maintenanceOf }) => maintenanceOf(runtime.app(), provideHydro)))
  else Promise.resolve().then(() => hydro.ready()).catch(stop)
}

function start() {
  try {
    const options = optionsOf(manifest)
    if (options.auth?.provider === 'nuxt-auth-utils' && options.auth.enabled !== false && !getUserSession) {
      throw new Error(
        'hydro.auth.provider is "nuxt-auth-utils", but the app lacks that module. Install it and list it under `modules`.',
      )
    }
    const stored = options.resources?.some(({ schema, provider, processor }) => schema && !provider && !processor)
    if (serverless && stored && !isPostgres(options.database.url)) console.warn(`[hydro] ${wontLast(serverless)}`)
    const host = {
      development,
      root,
      base,
      listsBetterSqlite,
      namesLibrary: true,
      serverless,
      mount: (name: string) => manifest.useStorage().getMount(`${name}:key`).base ? manifest.useStorage(name) : undefined,
      devServer: manifest.devServer,
      debug: debug ? (line: string) => console.debug(`[hydro] ${line}`) : undefined,
      sessions: getUserSession && sessionsOf(getUserSession, runtimeConfig.session),
    }
    // Under a command, a plugin that uses the store must not start the migration. So it waits for good.
    const created = createRuntime(options, host, command && (() => new Promise(() => {})))
    return { ...created, prefix: options.prefix }
  } catch (error) {
    // Left uncaught, the message would come under its line of source, which in a minified build is the whole server.
    if (stage === 'production' && !command) stop(error)
    throw error
  }
}

function stop(error: unknown): void {
  console.error('[hydro] The API could not start:', error)
  // A function has no supervisor to tell, and its next request tries the database again.
  if (!development && !serverless) process.exit(1)
}
