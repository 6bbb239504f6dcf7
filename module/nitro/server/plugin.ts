import manifest from '#hydro-manifest'
import type { NitroApp } from 'nitropack/types'
import { createRuntime } from '../../runtime/hydro.js'
import type { Serve } from '../../transport/exchange.js'
import { h3Middleware } from '../../transport/h3.js'
import { optionsOf } from './config.js'
import { isPostgres, wontLast } from './database.js'
import { provideHydro } from './instance.js'
import { takenBy } from './routes.js'
import { sessionsOf } from './sessions.js'

const { build: { stage, debug, serverless }, getUserSession, routes, runtimeConfig } = manifest
const development = stage === 'development'

// This runs on import: a mistake stops the server before it listens, and later files may call `useHydro()` at once.
export const runtime = start()
const { hydro, serve, owns, prefix } = runtime
provideHydro(hydro)

let failure: unknown

/** The dev server outlives a failed start, and shows its cause in place of each answer. */
const serveOrExplain: Serve = (incoming) => {
  if (failure && owns(incoming.method, incoming.url)) throw failure
  return serve(incoming)
}

export const middleware = h3Middleware(
  development ? serveOrExplain : serve,
  runtimeConfig.app.baseURL.replace(/\/+$/, ''),
  takenBy(routes, prefix),
)

export default function plugin({ hooks }: NitroApp): void {
  hooks.hook('close', () => hydro.close())
  // A build shouldn't need the database unless a page that it renders does.
  if (stage === 'prerender') return
  // The app's own plugins, which may define more resources, run first.
  Promise.resolve()
    .then(() => hydro.ready())
    .catch((error: unknown) => {
      stop(error)
      failure = error
    })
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
    const created = createRuntime(options, {
      development,
      debug: debug ? line => console.debug(`[hydro] ${line}`) : undefined,
      sessions: getUserSession && sessionsOf(getUserSession, runtimeConfig.session),
    })
    return { ...created, prefix: options.prefix }
  } catch (error) {
    // Left uncaught, the message would come under its line of source, which in a minified build is the whole server.
    if (stage === 'production') stop(error)
    throw error
  }
}

function stop(error: unknown): void {
  console.error('[hydro] The API could not start:', error)
  // A function has no supervisor to tell, and its next request tries the database again.
  if (!development && !serverless) process.exit(1)
}
