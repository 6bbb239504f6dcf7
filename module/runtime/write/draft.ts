import type { Where } from '../../protocol/filter.js'
import type { Violation } from '../../protocol/problem.js'
import type { WritePlan } from '../../protocol/write.js'
import { MAX_VIOLATIONS } from '../../schema/index.js'
import { authorizeRelatedGet } from '../access/related.js'
import { hasPolicy } from '../access/rules.js'
import type { Resource } from '../app/resource.js'
import type { RequestContext } from '../context/operation.js'
import type { DataRecord } from '../values/records.js'
import { allOf } from '../values/where.js'
import type { IdRef, Step } from './step.js'

/** The server's filter on a change of links. Records of that resource outside it can't be linked or unlinked. */
export interface LinkFilter {
  resource: Resource
  where: Where | undefined
}

/** What a key of `connectBy` stands for: an existing record, or one that this write creates. */
export interface Match {
  id?: unknown
  created?: IdRef
}

/** Whether a caller may read some of the resource's records and not others. */
export function isGuarded({ definition, model: { rules } }: Resource): boolean {
  return Boolean(definition.auth?.scope ?? definition.defaults?.get?.filter)
    || (rules.get !== undefined && hasPolicy(rules.get))
}

/** A write that is being put together: its steps, and the violations found so far. Nothing has been written yet. */
export class Draft {
  readonly steps: Step[] = []
  readonly violations: Violation[] = []
  /** The engine stopped planning after too many failures, so some records of the body are missing. */
  isTruncated = false
  /** The references that have been looked up, by resource and id. Undefined means missing or unreadable. */
  #references?: Map<string, DataRecord | undefined>
  #matches?: Map<string, Match>
  #incremented?: Map<string, unknown>
  #lockedKeys?: Set<Resource>

  constructor(
    readonly request: RequestContext,
    plan?: WritePlan,
    private readonly linkFilter?: LinkFilter,
  ) {
    if (plan) this.addPlan(plan)
  }

  /** An answer lists no more violations than the draft has, so further records needn't be added. */
  get isFull(): boolean {
    return this.violations.length >= MAX_VIOLATIONS
  }

  /** By resource and key. */
  get matches(): Map<string, Match> {
    return (this.#matches ??= new Map())
  }

  /** The latest result of `$inc`, by resource, id and field. */
  get incremented(): Map<string, unknown> {
    return (this.#incremented ??= new Map())
  }

  /** Keeps other writes from creating records of the resource, so that a key which is free now stays free. */
  async lockKeys(resource: Resource): Promise<void> {
    if (this.#lockedKeys?.has(resource)) return
    await resource.source.lockKeys?.()
    ;(this.#lockedKeys ??= new Set()).add(resource)
  }

  addPlan({ violations, truncated = false }: WritePlan): void {
    this.addViolations('', violations)
    this.isTruncated ||= truncated
  }

  addViolation(propertyPath: string, code: string, message: string): void {
    this.violations.push({ propertyPath, message, code })
  }

  /** Adds the violations of the record at `path`. */
  addViolations(path: string, violations: Violation[]): void {
    for (const violation of violations) {
      this.violations.push({ ...violation, propertyPath: path + violation.propertyPath })
    }
  }

  addMissingReference(path: string, target: Resource): void {
    this.addViolation(path, 'not_found', `There is no such ${target.name}`)
  }

  /**
   * Looks up the records that a body refers to. Returns undefined for one that is missing or that `get` would deny.
   * A record is locked if it is to be written, or if access to it depends on its values, which could change otherwise.
   */
  async findReferences(
    target: Resource,
    ids: unknown[],
    { toWrite = false } = {},
  ): Promise<(DataRecord | undefined)[]> {
    const { request } = this
    const references = this.#references ??= new Map<string, DataRecord | undefined>()
    const keyOf = (id: unknown): string => `${target.model.id}:${toWrite}:${String(id)}`
    const newIds = [...new Set(ids)].filter(id => !references.has(keyOf(id)))
    if (newIds.length > 0) {
      const decidesOnValues = !request.trusted && isGuarded(target) && request.app.store.inTransaction()
      const lock = toWrite || (decidesOnValues && 'ifPossible')
      const { records } = await authorizeRelatedGet(request, target, {
        purpose: 'reference',
        load: async ({ operation, scope }) => {
          const found =
            await target.source.getMany(operation, newIds, { where: this.withLinkFilter(target, scope), lock })
          return newIds.filter(id => found.has(String(id))).map(id => ({ id, record: found.get(String(id))! }))
        },
      })
      for (const id of newIds) references.set(keyOf(id), undefined)
      for (const { id, record } of records) references.set(keyOf(id), record)
    }
    return ids.map(id => references.get(keyOf(id)))
  }

  /** Takes back the delete of each orphan that turns out to move to another parent. */
  keepMovedOrphans(): void {
    if (!this.steps.some(step => step.orphanedKey)) return
    const keyOf = ({ operation, idRef }: Step, field: string): string =>
      `${operation.resource.model.id}:${String(idRef.id)}:${field}`
    const moved = new Set(this.steps.flatMap(step =>
      step.foreignKeys.filter(([, parent]) => parent.id !== null).map(([field]) => keyOf(step, field))))
    const kept = this.steps.filter(step => !step.orphanedKey || !moved.has(keyOf(step, step.orphanedKey)))
    this.steps.length = 0
    for (const step of kept) this.steps.push(step)
  }

  withLinkFilter(resource: Resource, where: Where | undefined): Where | undefined {
    return resource === this.linkFilter?.resource ? allOf(where, this.linkFilter.where) : where
  }
}
