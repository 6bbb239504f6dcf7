import type { Where } from '../../protocol/filter.js'
import type { Violation } from '../../protocol/problem.js'
import { authorizeRelatedGet } from '../access/related.js'
import type { Resource } from '../app/resource.js'
import type { RequestContext } from '../context/operation.js'
import type { DataRecord } from '../values/records.js'
import { allOf } from '../values/where.js'
import type { Step } from './step.js'

/** The server's filter on a change of links. Records of that resource outside it can't be linked or unlinked. */
export interface LinkFilter {
  resource: Resource
  where: Where | undefined
}

/** A write that is being put together: its steps, and the violations found so far. Nothing has been written yet. */
export class Draft {
  readonly steps: Step[] = []
  /** The references that have been looked up, by resource and id. Undefined means missing or unreadable. */
  #references?: Map<string, DataRecord | undefined>

  constructor(
    readonly request: RequestContext,
    readonly violations: Violation[] = [],
    private readonly linkFilter?: LinkFilter,
  ) {}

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

  /** Looks up the records that a body refers to. Returns undefined for one that is missing or that `get` would deny. */
  async findReferences(target: Resource, ids: unknown[]): Promise<(DataRecord | undefined)[]> {
    const references = this.#references ??= new Map<string, DataRecord | undefined>()
    const keyOf = (id: unknown): string => `${target.model.id}:${String(id)}`
    const newIds = [...new Set(ids)].filter(id => !references.has(keyOf(id)))
    if (newIds.length > 0) {
      const { records } = await authorizeRelatedGet(this.request, target, {
        purpose: 'reference',
        load: async ({ operation, scope }) => {
          const found = await target.source.getMany(operation, newIds, { where: this.withLinkFilter(target, scope) })
          return newIds.filter(id => found.has(String(id))).map(id => ({ id, record: found.get(String(id))! }))
        },
      })
      for (const id of newIds) references.set(keyOf(id), undefined)
      for (const { id, record } of records) references.set(keyOf(id), record)
    }
    return ids.map(id => references.get(keyOf(id)))
  }

  withLinkFilter(resource: Resource, where: Where | undefined): Where | undefined {
    return resource === this.linkFilter?.resource ? allOf(where, this.linkFilter.where) : where
  }
}
