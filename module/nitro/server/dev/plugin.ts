import manifest from '#hydro-manifest'
import { BroadcastChannel } from 'node:worker_threads'
import { runtime } from '../plugin.js'
import { channelName, type Notices } from './notices.js'
import { overviewOf } from './overview.js'
import { pathLines } from './resource-paths.js'

export default function plugin(): void {
  // The app's own plugins run first. If hydro can't start, its main plugin says why.
  Promise.resolve().then(() => runtime.hydro.ready()).then(announce, () => {})
}

function announce(): void {
  const { docsPath, resources } = overviewOf(runtime.app(), manifest.runtimeConfig.app.baseURL)
  const channel = new BroadcastChannel(channelName(manifest.build.root!))
  const warnings = resources.flatMap(({ warning }) => warning ?? [])
  channel.postMessage({
    docsPath,
    sqliteLibrary: runtime.app().store.sqliteLibrary(),
    warnings,
    paths: pathLines(runtime.app()),
  } satisfies Notices)
  channel.close()
}
