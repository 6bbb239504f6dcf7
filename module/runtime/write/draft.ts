import { ForbiddenError, ValidationError, withoutStack } from '../../api/errors.js'
import type { Where } from '../../protocol/filter.js'
import type { Violation } from '../../protocol/problem.js'
import { allOf } from '../filters.js'
import { approve, hasFunction, isAdmitted, isAllowed, isApproved, reachableRows, ruleOf } from '../pipeline/access.js'
import { Call } from '../pipeline/call.js'
import type { Visit } from '../pipeline/visit.js'
import type { Row } from '../records.js'
import type { Resource } from '../setup/resource.js'
import type { Step } from './step.js'

/** A write that is being put together. Nothing is written until all of it is valid and allowed. */
export class Draft {
  readonly steps: Step[] = []
  /** What middleware merged into the filter of a change of links. Records outside it are out of reach. */
  narrowing?: { target: Resource, rows: Where | undefined }
  /** Records that references have been looked up as, by resource and id. Undefined if the caller can't read one. */
  #referred?: Map<string, Row | undefined>

  constructor(
    readonly visit: Visit,
    readonly violations: Violation[] = [],
  ) {}

  refuse(propertyPath: string, code: string, message: string): void {
    this.violations.push({ propertyPath, message, code })
  }

  /** Looks the records up as `get` would. One that is missing and one that the caller can't read are alike. */
  async readable(target: Resource, ids: unknown[]): Promise<(Row | undefined)[]> {
    const referred = this.#referred ??= new Map<string, Row | undefined>()
    const name = (id: unknown): string => `${target.model.id}:${String(id)}`
    const unknown = [...new Set(ids)].filter(id => !referred.has(name(id)))
    const call = new Call(this.visit, target, 'get')
    const rule = ruleOf(call)
    if (unknown.length > 0 && isAdmitted(call, rule)) {
      const found = await target.source.getMany(call, unknown, {
        rows: this.narrowed(target, await reachableRows(call)),
      })
      for (const id of unknown) {
        const entity = found.get(String(id))
        const approved = entity && await isApproved(Object.assign(call.about('get', id), { entity }), rule)
        referred.set(name(id), approved ? entity : undefined)
      }
    }
    return ids.map(id => referred.get(name(id)))
  }

  narrowed(target: Resource, rows: Where | undefined): Where | undefined {
    return target === this.narrowing?.target ? allOf(rows, this.narrowing.rows) : rows
  }

  refuseReference(path: string, target: Resource): void {
    this.refuse(path, 'not_found', `There is no such ${target.model.name}`)
  }

  /** Faults in the input come first, then the rules, then what depends on the stored records. */
  async check(): Promise<void> {
    this.#throwViolations()
    for (const { call, guarded, path } of this.visit.trusted ? [] : this.steps) {
      if (hasFunction(ruleOf(call))) await approve(call)
      for (const field of guarded) {
        if (await isAllowed(call, call.target.model.writeRules[field])) continue
        throw new ForbiddenError(`You may not write "${field}"${path && ` of the record at ${path}`}.`)
      }
    }
    // A record that is in the tree twice is judged with the changes that came before.
    const changed = new Map<string, Row>()
    for (const { call, omit, path, anchor } of this.steps) {
      const checkMerged = call.target.schema?.checkMerged
      if (!checkMerged || call.operation !== 'update') continue
      const name = `${call.target.model.id}:${String(anchor.id)}`
      const stored = changed.get(name) ?? call.entity
      const { value, violations } = await checkMerged(call.input, stored, omit)
      if (stored) changed.set(name, { ...stored, ...(value as Row) })
      this.add(path, violations)
      call.input = value as Row
    }
    this.#throwViolations()
  }

  add(path: string, violations: Violation[]): void {
    for (const violation of violations) {
      this.violations.push({ ...violation, propertyPath: path + violation.propertyPath })
    }
  }

  #throwViolations(): void {
    if (this.violations.length === 0) return
    // A nested record is checked by its own schema, and by its parent's if that has the field.
    const distinct = new Map(
      this.violations.map(violation => [`${violation.propertyPath} ${violation.message}`, violation]),
    )
    const error = (): Error => new ValidationError([...distinct.values()])
    throw this.visit.trusted ? error() : withoutStack(error)
  }
}
