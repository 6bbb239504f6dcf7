/** A PUT of a record that exists. It is an update in which the fields that weren't sent are set too. */
import { isReadableOn } from '../access/fields.js'
import { passesRule } from '../access/rules.js'
import type { AuthorizedOperation } from '../context/root.js'
import type { DataRecord } from '../values/records.js'
import type { Draft } from './draft.js'
import type { Step } from './step.js'

/** Gives each field that wasn't sent what a create would: its default, nothing, or a violation if it is required. */
export async function resetUnsent(draft: Draft, operation: AuthorizedOperation, step: Step): Promise<void> {
  const { resource: { schema, model, source }, entity } = operation
  const input = operation.input!
  const unsent: string[] = []
  for (const field of model.fieldNames) {
    if (!Object.hasOwn(input, field) && await isReplaced(operation, field)) unsent.push(field)
  }
  if (unsent.length === 0) return
  const kept = Object.entries(entity!).filter(([field]) => !unsent.includes(field))
  const { value, violations } = await schema!.parserOf(unsent)({ ...Object.fromEntries(kept), ...input })
  if (violations.length > 0) return draft.addViolations('', violations)
  for (const field of unsent) {
    const initial = (value as DataRecord)[field] ?? null
    // An existing table may give an optional field a default of its own, and refuse null.
    if (initial === null && (entity![field] == null || source.needsValue?.(field))) continue
    input[field] = initial
    step.unvalidatedKeys.push(field)
    if (field in model.writeRules) step.guardedFields.push(field)
  }
}

/** Links and files stay, and so does what the caller couldn't have read and sent back. */
async function isReplaced(operation: AuthorizedOperation, field: string): Promise<boolean> {
  const { resource: { engine, model }, entity, writableFields } = operation
  return field !== model.idField
    && !Object.hasOwn(model.foreignKeys, field)
    && !Object.hasOwn(model.files, field)
    && engine.isWritable(model.id, writableFields, field)
    && await isReadableOn(operation, entity!, field)
    && (!Object.hasOwn(model.writeRules, field) || passesRule(operation, model.writeRules[field]))
}
