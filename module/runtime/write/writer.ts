import { isDeepStrictEqual } from 'node:util'
import { isHydroError, NotFoundError } from '../../api/errors.js'
import { markedRecord } from '../../store/index.js'
import { pointer } from '../../utils/pointer.js'
import { checkPolicy, hasPolicy, ruleOf } from '../access/rules.js'
import { hasScope } from '../access/scope.js'
import type { Resource } from '../app/resource.js'
import { hasHook, runHooks } from '../context/hooks.js'
import type { Operation } from '../context/operation.js'
import { deepCopy } from '../context/origins.js'
import { log } from '../values/log.js'
import type { DataRecord } from '../values/records.js'
import { chargeForCopy } from '../values/size.js'
import { authorizeStep, needsAuthorization } from './check.js'
import { checkNotLeavingScope } from './leaving-scope.js'
import { checkStillInScope, checkWillBeInScope } from './scope.js'
import { StaleSteps } from './stale.js'
import type { Step } from './step.js'

const BEFORE = { create: 'beforeCreate', update: 'beforeUpdate', delete: 'beforeDelete', restore: 'beforeUpdate' } as const
const AFTER = { create: 'afterCreate', update: 'afterUpdate', delete: 'afterDelete', restore: 'afterUpdate' } as const

type WriteName = keyof typeof BEFORE

/** The steps that were carried out, each with the record that its source returned. */
export type Written = Map<Step, DataRecord | undefined>

/** Sends steps to their sources, between their `before` and `after` hooks. The caller provides the transaction. */
export class Writer {
  readonly written: Written = new Map()
  readonly #steps: Step[]
  /** The creates that no rollback will undo. */
  readonly #toUndo: Step[] = []
  /** The deletes whose record an earlier step, or its hook, has deleted already. */
  readonly #gone = new Set<Step>()
  /** The ids of the new records, if a scope may depend on them. */
  readonly #created = new Map<Resource, Set<string>>()
  readonly #hasScopes: boolean

  constructor(steps: readonly Step[]) {
    this.#steps = [...steps]
    this.#hasScopes = steps.some(({ operation }) => hasScope(operation))
  }

  /**
   * Whether the write is one call of a source, with nothing around it that could fail. It then needs no transaction.
   */
  get isAtomic(): boolean {
    const steps = this.#steps
    return steps.every(isBareWrite) && (steps.length < 2 || this.#batchAt(0).length === steps.length)
  }

  async writeAll(): Promise<void> {
    // Only now is the processor's transaction open, and so known.
    this.#steps.sort((left, right) => phase(left) - phase(right))
    const watched = this.#steps.length > 1 ? this.#steps.filter(looksAtEntity) : []
    const stale = watched.length > 0 ? new StaleSteps(watched) : undefined
    try {
      for (let index = 0; index < this.#steps.length;) {
        const batch = this.#batchAt(index)
        index += batch.length
        for (const step of batch) {
          // Policies ran before the keys of new records had values, so they must see the input again.
          const hasNewKeys = fillForeignKeys(step)
          if (stale?.isStale(step)) await this.#reload(step)
          else if (hasNewKeys && hasPolicy(ruleOf(step.operation))) await checkPolicy(step.operation)
        }
        try {
          await (batch.length > 1 ? this.#writeBatch(batch) : this.#writeOne(batch[0]!))
        } catch (error) {
          // The database's own error doesn't tell which of several new records it is about.
          const step = batch[markedRecord(error) ?? (batch.length > 1 && batch[0]!.operation.name === 'create' ? -1 : 0)]
          throw step ? atPath(error, step) : error
        }
      }
    } finally {
      stale?.stop()
    }

    for (const { operation } of this.written.keys()) {
      const hook = AFTER[operation.name as WriteName]
      if (!hasHook(operation, hook)) continue
      chargeForCopy(operation.request.readBudget, operation.result)
      operation.result = deepCopy(operation.result)
      await runHooks(operation, hook)
    }
    if (this.#hasScopes) await checkStillInScope(this.#steps)
  }

  /** After a failure, deletes what sources without a transaction have created, newest first. Never rejects. */
  async undoCreates(): Promise<void> {
    for (const step of this.#toUndo.splice(0).reverse()) {
      const { operation, idRef: { id } } = step
      try {
        if (id === undefined) throw new Error('Its create returned no id.')
        await operation.resource.source.delete(operation.forEntity('delete', this.written.get(step), id))
      } catch (error) {
        log(`A failed write left the ${operation.resource.name} ${JSON.stringify(String(id))} behind`, error)
      }
    }
  }

  /** Consecutive steps on one resource are written together, unless one needs a hook or the id of a new record. */
  #batchAt(start: number): Step[] {
    const first = this.#steps[start]!
    const { resource, name } = first.operation
    if (!resource.source.writeMany || hasHook(first.operation, BEFORE[name as WriteName])) return [first]
    const changesOf = ({ operation, foreignKeys }: Step): unknown => [operation.input, foreignKeys]
    const fits = (step: Step): boolean =>
      step.operation.resource === resource
      && step.operation.name === name
      && !step.operation.replacement
      && step.foreignKeys.every(([, { id }]) => id !== undefined)
      && (name !== 'update' || isDeepStrictEqual(changesOf(step), changesOf(first)))
      && (name === 'create' || resource.model.idField !== '')
    let end = start
    while (end < this.#steps.length && fits(this.#steps[end]!)) end++
    return this.#steps.slice(start, Math.max(end, start + 1))
  }

  /** Reads a record again that has been written since it was loaded, and has its policies decide anew. */
  async #reload(step: Step): Promise<void> {
    const { operation, idRef: { id } } = step
    const entity = await operation.resource.source.get(operation.forOperation('get', id), id, {})
    if (!entity && operation.name === 'update') throw notFound(operation)
    if (!entity) return void this.#gone.add(step)
    operation.entity = entity
    if (needsAuthorization(step)) await authorizeStep(step)
  }

  #checkNotLeavingScope(steps: Step[]): Promise<void> {
    return checkNotLeavingScope(steps, (resource, id) => this.#created.get(resource)?.has(String(id)) ?? false)
  }

  async #writeBatch(batch: Step[]): Promise<void> {
    const { operation } = batch[0]!
    if (operation.name !== 'delete' && hasScope(operation)) await this.#checkNotLeavingScope(batch)
    const records = await operation.resource.source.writeMany!(batch.map(step => step.operation))
    batch.forEach((step, index) => this.#setResult(step, records[index]))
    for (const step of this.#gone) this.written.delete(step)
  }

  async #writeOne(step: Step): Promise<void> {
    const { operation } = step
    const name = operation.name as WriteName
    const { source } = operation.resource
    if (this.#gone.has(step)) return
    const proceeds = !hasHook(operation, BEFORE[name]) || await runHooks(operation, BEFORE[name])
    if (name === 'delete' && !proceeds) return
    if (name !== 'delete' && hasScope(operation)) {
      await (rollsBack(operation) ? this.#checkNotLeavingScope([step]) : checkWillBeInScope(operation))
    }

    const handler = operation.replacement?.handler
    const record = handler
      ? await handler(operation.ctx as never) ?? operation.result
      : await source[name === 'restore' ? 'update' : name](operation)
    if (name === 'delete') {
      this.written.set(step, undefined)
      StaleSteps.recordWritten(operation.resource, step.idRef.id)
      return
    }
    if (record === null && name === 'update') throw notFound(operation)
    this.#setResult(step, (record ?? undefined) as DataRecord | undefined)
    if (name === 'create' && !rollsBack(operation)) this.#toUndo.push(step)
  }

  #setResult(step: Step, record: DataRecord | undefined): void {
    const { operation, idRef } = step
    const { idField } = operation.resource.model
    this.written.set(step, operation.result = record)
    idRef.id ??= record?.[idField] ?? operation.input?.[idField]
    if (operation.name !== 'create') return StaleSteps.recordWritten(operation.resource, idRef.id)
    if (!this.#hasScopes) return
    const ids = this.#created.get(operation.resource) ?? new Set()
    this.#created.set(operation.resource, ids.add(String(idRef.id)))
  }
}

/**
 * The order of the steps. Unlinking comes before linking, which may need the unique key that it frees. Without a
 * rollback only a create can be undone, so the other writes to such a source come last.
 */
function phase({ operation, unlinks }: Step): number {
  if (operation.name === 'create') return 1
  return rollsBack(operation) ? (unlinks ? 0 : 1) : unlinks ? 2 : 3
}

function rollsBack(operation: Operation): boolean {
  const { writeAdapter, source } = operation.resource
  return writeAdapter ? writeAdapter.isInTransaction(operation.ctx) : source.capabilities.rollsBack
}

function looksAtEntity(step: Step): boolean {
  return step.operation.name !== 'create'
    && step.idRef.id !== undefined
    && (!isBareWrite(step) || needsAuthorization(step))
}

/** The store knows only the field of a value that it refuses. This adds the record's place in the body. */
function atPath(error: unknown, { operation, path }: Step): unknown {
  const violations = isHydroError(error) ? error.violations ?? [] : []
  for (const taken of violations.filter(({ code }) => code === 'taken')) taken.propertyPath = path + taken.propertyPath
  const [violation] = violations
  if (violation?.code !== 'unstorable') return error
  // A read-only field isn't in the body. Its value is the app's mistake, which `executeWrite` knows by the bare path.
  if (!operation.resource.model.readOnly.some(field => pointer(field) === violation.propertyPath)) {
    violation.propertyPath = path + violation.propertyPath
  }
  return error
}

function notFound({ resource, params }: Operation): NotFoundError {
  return new NotFoundError(`${resource.name} "${params.id}" was not found.`)
}

function isBareWrite({ operation }: Step): boolean {
  const name = operation.name as WriteName
  return !hasHook(operation, BEFORE[name])
    && !hasHook(operation, AFTER[name])
    && !operation.replacement
    && !hasScope(operation)
}

/** Puts the step's foreign keys in its input. Returns true if the input lacked any of them. */
function fillForeignKeys({ operation, foreignKeys }: Step): boolean {
  let added = false
  for (const [field, { id }] of foreignKeys) {
    if (id === undefined) {
      throw new Error(
        `"${field}" of ${operation.resource.name} needs the id of a new record, and its create returned none.`,
      )
    }
    added ||= !(field in operation.input!)
    operation.input![field] = id
  }
  return added
}
