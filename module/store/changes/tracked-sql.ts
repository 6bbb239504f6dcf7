/** `db.sql` in an app that has live queries. The tables that a statement names count as read, or as written. */
import type { Tables } from '../../engine/index.js'
import type { SqlUse } from '../../protocol/live.js'
import type { ChangeFeed } from './feed.js'
import { watchResource } from './observer.js'

export type SqlTracker = <T>(parts: readonly string[], run: () => Promise<T>) => Promise<T>

/** Stands for the tables that are no resource's. Only `db.sql` reaches them, and any statement of it may. */
const OTHER_TABLES = '(other tables)'

export function sqlTracker(tables: Tables, feed: ChangeFeed): SqlTracker {
  // A template gives the same array each time.
  const uses = new WeakMap<readonly string[], SqlUse>()
  return (parts, run) => {
    if (!uses.has(parts)) uses.set(parts, tables.sqlUse(parts.join(' ? ').toWellFormed()))
    const { writes, resources: named } = uses.get(parts)!
    const resources = [...named, OTHER_TABLES]
    if (!writes) {
      resources.forEach(watchResource)
      return run()
    }
    return feed.track(async (changes) => {
      const rows = await run()
      for (const resource of resources) changes.add(resource)
      return rows
    })
  }
}
