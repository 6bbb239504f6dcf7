import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import type { HydroOptions } from '../api/options.js'
import type { AnyResource } from '../api/resource.js'
import type { Serve } from '../transport/exchange.js'
import { fetchHandler } from '../transport/fetch.js'
import { koaMiddleware } from '../transport/koa.js'
import { nodeHandler } from '../transport/node.js'
import { tracked } from '../transport/running.js'
import { isNamed } from './app/actions.js'
import { App, type AppParts, type Host } from './app/app.js'
import { callerOf } from './http/in-process/caller.js'
import { createClient } from './http/in-process/client.js'
import { createServe, owns } from './http/serve.js'
import type { Hydro } from './instance.js'
import { LiveHub } from './live/hub.js'
import { createDatabase } from './operations/db/index.js'
import { execute } from './operations/execute.js'
import { noRequestInfo, RequestState } from './operations/request.js'
import { createSource } from './sources/index.js'
import { openStore } from './startup/open.js'
import { runAfterCommitHooks } from './write/after-commit.js'
import { onCommit } from './write/commits.js'
import { announceProcessorWrites, notify } from './write/foreign-changes.js'

export type { Host }

export interface Runtime {
  hydro: Hydro
  serve: Serve
  owns: (method: string, url: string) => boolean
  app: () => App
}

/** The one runtime behind the Nuxt module, the Nitro module and `createHydro`. A command has its own `open`. */
export function createRuntime(initial: HydroOptions, host: Host = {}, open = openStore): Runtime {
  const parts: AppParts = {
    createSource,
    openStore: app => open(app, hydro),
    createClient: caller => createClient(current, live, caller),
  }
  let options = initial
  let app = createApp(options, host, parts)
  // Built on next use, so that resources that refer to each other can be added one at a time.
  const current = (): App => (app.options === options ? app : (app = createApp(options, host, parts, app.store)))
  const add = (more: HydroOptions): void => void (options = { ...options, ...more })
  const define = (resources: readonly AnyResource[]): void =>
    add({ resources: [...options.resources ?? [], ...resources] })

  const live = new LiveHub(current)
  const { serve, finished } = tracked(createServe(current, live))
  const hydro: Hydro = {
    fetch: fetchHandler(serve),
    handler: nodeHandler(serve),
    koa: () => koaMiddleware(serve),
    execute: (async (execution, caller) => execute(current(), execution, caller)) as Hydro['execute'],
    as: caller => parts.createClient(callerOf(caller)),
    use: middleware => add({ middlewares: [options.middlewares ?? [], middleware].flat() }),
    define: resource => define([resource]),
    import: async resources => define('directory' in resources ? await resourcesIn(resources.directory) : resources),
    isDefined: name => options.resources?.some(resource => isNamed(resource, name)) ?? false,
    registerAction: (name, action) => hydro.registerActions({ [name]: action }),
    registerActions: actions => add({ actions: { ...options.actions, ...actions } }),
    db: createDatabase(current, () => new RequestState(current(), noRequestInfo(), { trusted: true })),
    ready: async () => current().open(),
    async notify(name) {
      const resource = current().resource(name)
      await current().open()
      await notify(current(), resource)
    },
    async close() {
      await finished()
      live.close()
      await app.store.close()
    },
  }
  return { hydro, serve, app: current, owns: (method, url) => owns(current(), method, url) }
}

function createApp(options: HydroOptions, host: Host, parts: AppParts, store?: App['store']): App {
  const app = new App(options, host, parts, store)
  if (app.resources.some(({ hooks }) => hooks.afterCommit)) onCommit(app, runAfterCommitHooks)
  const hasProviders = app.resources.some(({ source }) => !source.capabilities.joinsTransaction)
  if (app.settings.hasLiveQueries && hasProviders) onCommit(app, announceProcessorWrites)
  return app
}

async function resourcesIn(directory: string | URL): Promise<AnyResource[]> {
  const folder = typeof directory === 'string' ? directory : fileURLToPath(directory)
  const files = (await readdir(folder)).filter(file => /(?<!\.d)\.[cm]?[jt]s$/.test(file)).sort()
  return Promise.all(
    files.map(async (file) => {
      const { default: resource } = (await import(pathToFileURL(join(folder, file)).href)) as {
        default?: AnyResource
      }
      if (!resource) {
        throw new Error(`${join(folder, file)} has no default export. Export defineResource({ … }) as its default.`)
      }
      return resource
    }),
  )
}
