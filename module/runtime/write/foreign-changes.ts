/** Tells live queries of changes to a provider's records, which the store doesn't see. */
import type { App } from '../app/app.js'
import type { Resource } from '../app/resource.js'
import type { Change } from './commits.js'

/** The commit listener of an app that has live queries and providers. */
export async function announceProcessorWrites(changes: Change[]): Promise<void> {
  const { app } = changes[0]!.operation.request
  const changed = new Set(changes.flatMap(({ operation: { resource, name } }) => {
    if (resource.source.capabilities.joinsTransaction) return []
    return resource.writeAdapter?.changedWith(resource.name, name === 'delete') ?? resource.name
  }))
  for (const name of changed) await notify(app, { name })
}

export async function notify(app: App, { name }: Pick<Resource, 'name'>): Promise<void> {
  if (app.settings.hasLiveQueries) await app.store.changes.announce(name)
}
