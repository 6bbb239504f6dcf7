import manifest from '#hydro-manifest'
import { BroadcastChannel } from 'node:worker_threads'
import { runtime } from '../plugin.js'
import { channelName, type Notices } from './notices.js'
import { pathLines } from './resource-paths.js'

export default function plugin(): void {
  // The app's own plugins run first. If hydro can't start, its main plugin says why.
  Promise.resolve().then(() => runtime.hydro.ready()).then(announce, () => {})
}

function announce(): void {
  const { docsPath, resources } = runtime.app().engine.adminModel()!
  const root = manifest.runtimeConfig.app.baseURL.replace(/\/+$/, '') + runtime.app().settings.prefix
  const channel = new BroadcastChannel(channelName(manifest.build.root!))
  channel.postMessage({
    adminPath: `${root}/_admin`,
    docsPath: docsPath ? root + docsPath : undefined,
    sqliteLibrary: runtime.app().store.sqliteLibrary(),
    warnings: resources.flatMap(({ overview }) => overview.warning ?? []),
    paths: pathLines(runtime.app()),
  } satisfies Notices)
  channel.close()
}
