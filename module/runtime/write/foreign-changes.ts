/** Tells live queries of changes to a provider's records, which the store doesn't see. */
import type { App } from '../app/app.js'
import type { Resource } from '../app/resource.js'
import type { Change } from './commits.js'

/** The commit listener of an app that has live queries and providers. */
export async function announceProcessorWrites(changes: Change[]): Promise<void> {
  const { app } = changes[0]!.operation.request
  const resources = new Set(changes.map(({ operation }) => operation.resource))
  for (const resource of resources) if (!resource.source.capabilities.joinsTransaction) await notify(app, resource)
}

export async function notify(app: App, { name }: Resource): Promise<void> {
  if (app.settings.hasLiveQueries) await app.store.changes.announce(name)
}
