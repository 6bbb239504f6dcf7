import type { Context, Group, Page, Query } from '../../api/context.js'
import type { Model, Settings } from '../../protocol/model.js'
import type { Where } from '../../protocol/filter.js'
import type { Aggregation, Deleted } from '../../protocol/query.js'
import type { LockStrength, PerOwner, RollupFilter } from '../../protocol/store.js'
import type { ReadBudget, ReadSettings } from '../../store/index.js'
import type { MaybePromise } from '../../utils/maybe.js'
import type { FileCell } from '../values/file-keys.js'
import type { DataRecord } from '../values/records.js'
import type { Files } from './files.js'
import type { RollupUser } from './rollup-uses.js'

/** What a source needs of an operation. `context/operation.ts` implements it. */
export interface SourceOperation {
  readonly name: string
  readonly id: unknown
  readonly ctx: Context
  readonly request: {
    readonly app: {
      readonly engine: { readonly model: Model }
      readonly settings: Settings
      readonly files: Files
      publicBase: (request: { base: string }) => string
    }
    /** Where the server has mounted the app for this request. */
    readonly base: string
    readonly readBudget: ReadBudget | undefined
    /** What the caller sees of each rollup that a read uses. Undefined if it uses none. */
    rollupsFor: (resource: number, read: RollupUser) => Promise<RollupFilter[]> | undefined
  }
  /** The delete removes the row, in spite of `softDelete`. */
  readonly force?: boolean
  /** The file that this update stores. Its bytes are in the storage already. */
  readonly upload?: { field: string, cell: FileCell }
  readonly query: Query
  readonly entity: DataRecord | undefined
  input: DataRecord | undefined
  withQuery: (query: Query) => SourceOperation
  forOperation: (name: string, id?: unknown) => SourceOperation
}

/** The server's conditions on a read. They hold in addition to the operation's query. */
export interface ReadOptions {
  /** A scope, or another filter of the server's. */
  where?: Where
  /** Only the records whose field holds one of the keys. */
  keyIn?: { field: string, keys: unknown[] }
  /** Only this many records are needed for each key of `keyIn`. A source may return more. */
  perKey?: number
  /** Locks the records until the transaction ends, if the source can. */
  lock?: ReadSettings['lock']
  lockStrength?: LockStrength
  /** The only fields that are needed, besides the id. A source may return the others with any value. */
  fields?: string[]
  deleted?: Deleted
  /** The rollups that a list is to compute along with its records. */
  rollups?: string[]
}

export interface SourcePage extends Page<DataRecord> {
  /** For each record, the values that `ReadOptions.rollups` asked for. */
  computed?: unknown[][]
}

/** How sources differ. The pipeline asks these, and never which kind of source it has. */
export interface Capabilities {
  /** Its reads and writes join the store's transaction, and it can lock records. */
  joinsTransaction: boolean
  /** A write that fails is rolled back, by the store or by the processor's own transaction. */
  rollsBack: boolean
  /** Its lists apply `ctx.query.where`. */
  appliesWhere: boolean
  /** Its lists start at `pagination.offset`, also where that is not the start of a page. */
  takesAnyOffset: boolean
  /** A write returns the record exactly as the next read will. */
  returnsStoredRecord: boolean
  /** Its records may arrive with related records inside them. */
  mayEmbedRelated: boolean
  /** Loading records by id is cheaper than a list that is filtered by id. */
  prefersGetMany: boolean
  /** It has no `get` of its own, so it loads a record with the action that replaces `get`. */
  getsThroughAction: boolean
}

/** Where a resource's records live: the app's provider and processor, or the built-in store. */
export interface Source {
  readonly capabilities: Capabilities
  /** The page that the operation's query asks for. */
  list: (operation: SourceOperation, options: ReadOptions) => MaybePromise<SourcePage>
  /** Every record that the operation's query matches, in order. May stop once there are more than `limit`. */
  all: (operation: SourceOperation, options: ReadOptions, limit?: number) => MaybePromise<DataRecord[]>
  get: (operation: SourceOperation, id: unknown, options: ReadOptions) => MaybePromise<DataRecord | null>
  /** The records by their id, as text. */
  getMany: (operation: SourceOperation, ids: unknown[], options: ReadOptions) => MaybePromise<Map<string, DataRecord>>
  count: (operation: SourceOperation, options: Pick<ReadOptions, 'where' | 'deleted'>) => MaybePromise<number>
  /** The writes take their values from the operation's `input`, and their record from its `entity`. */
  create: (operation: SourceOperation) => MaybePromise<DataRecord | undefined>
  update: (operation: SourceOperation) => MaybePromise<DataRecord | null | undefined>
  delete: (operation: SourceOperation) => unknown
  /**
   * Set if the source can write a batch atomically. The operations all have one name, and updates all have one input.
   * Returns the record that each wrote.
   */
  writeMany?: (operations: SourceOperation[]) => Promise<(DataRecord | undefined)[]>
  /** Set if the source keeps a manual order. Numbers the matching records from 1, and skips the number `gap`. */
  renumber?: (where: Where, gap?: number) => MaybePromise<unknown>
  /** Set if the source can group records. Pages the groups of the records that the operation's query matches. */
  aggregate?: (operation: SourceOperation, aggregation: Aggregation, options: ReadOptions) => Promise<Page<Group>>
  /** Set if the source computes rollups. Gives the values of the named ones, by each record's id as text. */
  rollups?: (operation: SourceOperation, ids: unknown[], names: string[]) => Promise<Map<string, unknown[]>>
  /** Set if the source can limit the records of each owner, where those are in the store too. Otherwise as `all`. */
  firstOfEach?: (
    operation: SourceOperation,
    perOwner: PerOwner,
    options: ReadOptions,
    limit?: number,
  ) => Promise<{ ownerId: unknown, record: DataRecord }[]>
  /** Whether the source needs a value in a field, whatever the schema says. */
  needsValue?: (field: string) => boolean
  /** Set if the source knows them: the fields of each unique key. */
  uniqueKeys?: () => string[][]
  /** Set if the source can lock. Until the transaction ends, others who call this wait. */
  lockKeys?: () => Promise<void>
  /** Likewise for those who replace the children of one record. It doesn't lock the record. */
  lockChildrenOf?: (id: unknown) => Promise<void>
  /** Gives two values of a field the same text if this source takes them as equal. `String` unless set. */
  keyForm?: (field: string) => (value: unknown) => string
  /** The stored text of a record's field, if that may have more digits than the field's value. */
  exactText?: (record: DataRecord, field: string) => string | undefined
}
