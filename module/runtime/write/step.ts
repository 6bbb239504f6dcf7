import type { Restrictions } from '../../protocol/write.js'
import type { Operation } from '../context/operation.js'

/** A record's id. For a new record it is unset until the record has been created. */
export interface IdRef {
  id?: unknown
}

/** A foreign key, and the record that it is to point to. A null id clears the key. */
export type ForeignKey = [field: string, target: IdRef]

/** One record to create, update, delete or restore, as `operation.name` says. */
export interface Step {
  operation: Operation
  idRef: IdRef
  /** The record's JSON pointer in the body. */
  path: string
  /** The foreign keys that are filled in just before the write. */
  foreignKeys: ForeignKey[]
  /** The fields with a write rule that the caller set. */
  guardedFields: string[]
  /** The keys of the input that didn't come from validation. */
  unvalidatedKeys: string[]
  /** What else of the body is restricted, for an update that is validated together with the stored record. */
  restrictions?: Restrictions
  /** The keys of the input that the server set. */
  serverKeys?: string[]
  /** The step removes a link, which may free a unique key for another step. */
  unlinks?: boolean
  /** The step deletes a child that a list left out, unless the body gives it another parent by this foreign key. */
  orphanedKey?: string
  /** The fields whose values in the input came from `$inc`. */
  incremented?: string[]
}

export function stepFor(operation: Operation, path = '', more?: Partial<Step>): Step {
  const { name, entity, resource } = operation
  if (!['create', 'update', 'delete', 'restore'].includes(name)) throw new Error(`A step can't be "${name}".`)
  const id = name === 'create' ? undefined : entity?.[resource.model.idField] ?? operation.id
  return { operation, idRef: { id }, path, foreignKeys: [], guardedFields: [], unvalidatedKeys: [], ...more }
}
