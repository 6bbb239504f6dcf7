import type { Where } from '../../protocol/filter.js'
import type { ResourceModel } from '../../protocol/model.js'
import type { ReadSettings, Store, TableSelection } from '../../store/index.js'
import type { FileReference } from '../app/files.js'
import type { SourceOperation } from '../app/source.js'
import { isFileCell } from '../values/file-keys.js'
import { type DataRecord, isPlainObject } from '../values/records.js'
import { allOf, fieldIn } from '../values/where.js'
import { fileOf } from './file-of.js'

type Write<T> = () => Promise<T>

interface Found {
  ids: unknown[]
  files: FileReference[]
}

/** What the store's source does for a resource that has files, or whose deletes cascade to some. */
export class FileColumns {
  readonly #fields: string[]

  constructor(private readonly model: ResourceModel, private readonly store: Store) {
    this.#fields = Object.keys(model.files)
  }

  /** Turns the cells of records that were just read into files, in place. */
  decode(operation: SourceOperation, records: DataRecord[]): void {
    for (const record of records) {
      for (const field of this.#fields) {
        const cell = record[field]
        if (isFileCell(cell)) record[field] = fileOf(operation, this.model, record[this.model.idField], field, cell)
        else delete record[field]
      }
    }
  }

  /**
   * The input as it is to be stored. Only an upload sets a file, though a hook may rename it. Any other value is
   * dropped, because two records that shared bytes would lose them together.
   */
  encode({ input, upload }: SourceOperation): DataRecord {
    const changes = { ...input }
    for (const field of this.#fields) {
      const value = changes[field]
      if (field === upload?.field && isPlainObject(value)) {
        changes[field] = { ...upload.cell, name: asName(value.name) || upload.cell.name }
      } else if (value !== null) {
        delete changes[field]
      }
    }
    return changes
  }

  /** Runs an update, and has the files that it replaces or clears removed after the commit. */
  async updating<T>(operation: SourceOperation, where: Where, changes: DataRecord, write: Write<T>): Promise<T> {
    const fields = this.#fields.filter(field => field in changes)
    if (fields.length === 0) return write()
    return this.#releasing(operation, (await this.#find(this.model, { where, fields })).files, write)
  }

  /** Runs a delete, and has the files of its records, and of those that it cascades to, removed after the commit. */
  async deleting<T>(operation: SourceOperation, where: Where, write: Write<T>): Promise<T> {
    const models = operation.request.app.engine.model.resources
    const files: FileReference[][] = []
    // Records may refer to each other in a circle.
    const seen = new Set<string>()
    const pending: [ResourceModel, Where][] = [[this.model, where]]
    // An upload that commits between this search and the delete would be missed, so the rows are locked, files or not.
    const locks = this.store.hasRowLocks()
    for (const [model, condition] of pending) {
      const fields = Object.keys(model.files)
      const hasFile = { or: fields.map(field => ({ not: fieldIn(field, [null]) })) }
      const wanted = locks || model.fileCascades.length > 0 ? condition : allOf(condition, hasFile)!
      const found = await this.#find(model, { where: wanted, fields, lockStrength: 'delete' }, { lock: 'ifPossible' })
      files.push(found.files)
      const ids = found.ids.filter(id => !seen.has(`${model.id}:${String(id)}`))
      if (ids.length === 0) continue
      for (const id of ids) seen.add(`${model.id}:${String(id)}`)
      for (const [holder, key] of model.fileCascades) pending.push([models[holder]!, fieldIn(key, ids)])
    }
    return this.#releasing(operation, files.flat(), write)
  }

  async #find(model: ResourceModel, selection: TableSelection, settings?: ReadSettings): Promise<Found> {
    const { items } = await this.store.select(model.id, { ...selection, deleted: 'with' }, settings)
    const files = items.flatMap(record => selection.fields!.flatMap((field) => {
      const cell = record[field]
      return isFileCell(cell) ? [{ resource: model.id, id: record[model.idField], field, key: cell.key }] : []
    }))
    return { ids: items.map(record => record[model.idField]), files }
  }

  async #releasing<T>({ request }: SourceOperation, files: FileReference[], write: Write<T>): Promise<T> {
    const result = await write()
    if (files.length > 0) {
      await this.store.afterTransaction(isCommitted => isCommitted && request.app.files.removeUnused(files))
    }
    return result
  }
}

/** A hook that shortens a name may cut a character in half. */
function asName(value: unknown): string {
  return typeof value === 'string' ? value.toWellFormed().replaceAll(/\p{Cc}/gu, '') : ''
}
