import { ADAPTER } from '../../api/adapter.js'
import type { Context } from '../../api/context.js'
import type { AnyResource } from '../../api/resource.js'
import type { ResourceModel } from '../../protocol/model.js'
import type { DataRecord } from '../values/records.js'

export interface AdaptedResource {
  readonly model: ResourceModel
  readonly definition: Partial<AnyResource>
}

/** Only the first `count` records for each value of `field`. */
export interface FirstOfEach {
  field: string
  count: number
}

/** What hydro's own providers, such as `fromDrizzle`'s, offer the runtime beyond the public functions. */
export interface Adapter {
  /** Called at start-up, with all resources by their ids. Throws if the resource asks for what can't be done. */
  attach: (resource: AdaptedResource, resources: AdaptedResource[]) => void
  /** Its `provider.list`. An app may have put a function of its own around that, and `all` mustn't bypass it. */
  readonly list: unknown
  /** The first records that `ctx.query` matches, in one statement and with no count. `limit` may be infinite. */
  all: (ctx: Context, limit: number, each?: FirstOfEach) => Promise<DataRecord[]>
  /** Inside a transaction, the resource's records that `read` loads stay locked until it ends. */
  locking: <T>(ctx: Context, read: () => T) => T
  hasTransactions: (ctx: Context) => boolean
  /** The resources that a write of this one may change, itself included. */
  changedWith: (resource: string, isDelete: boolean) => string[]
  /** Whether a write would join a transaction now. It depends on the driver, which may not be known at start-up. */
  isInTransaction: (ctx: Context) => boolean
  /** Runs now or, inside a transaction, once the outermost one has committed. */
  afterCommit: (ctx: Context, run: () => Promise<void>) => Promise<void>
}

export function adapterOf(providerOrProcessor: unknown): Adapter | undefined {
  return (providerOrProcessor as { [ADAPTER]?: Adapter } | undefined)?.[ADAPTER]
}

export function attachAdapters(resources: AdaptedResource[]): void {
  for (const resource of resources) {
    const { provider, processor } = resource.definition
    for (const adapter of new Set([provider, processor].map(adapterOf))) adapter?.attach(resource, resources)
  }
}
