/** A link is stored as a foreign key, so the restrictions on that field also apply to changing the link. */
import { pointer } from '../../utils/pointer.js'
import { unreadableKeyOf } from '../access/fields.js'
import type { Relationship } from '../app/resource.js'
import { type DataRecord, sameKey } from '../values/records.js'
import type { Draft } from './draft.js'
import type { Step } from './step.js'

/** Applies `readOnly`, the default allow-lists and the write rule to a key that a link sets. */
export function checkKeyWritable(draft: Draft, step: Step, field: string): void {
  if (draft.request.trusted) return
  const { resource: { engine, model, definition }, name } = step.operation
  const { whitelist, blacklist } = definition.defaults?.[name] ?? {}
  const isExcluded = (whitelist ?? blacklist) && !engine.isWritable(model.id, { whitelist, blacklist }, field)
  if (isExcluded || model.readOnly.includes(field)) {
    draft.addViolation(step.path, 'not_writable', `"${field}" of ${model.name} can't be written`)
  }
  if (field in model.writeRules) step.guardedFields.push(field)
}

/**
 * Changing existing links reveals which records are linked, so the caller must be allowed to read the foreign keys.
 * Adds a violation and returns false otherwise.
 */
export async function checkKeysReadable(draft: Draft, relationship: Relationship, path: string): Promise<boolean> {
  const key = await unreadableKeyOf(draft.request, relationship)
  if (key) draft.addViolation(path, 'not_writable', `You can't read "${key}", so you can't change what is linked by it`)
  return !key
}

/** A foreign key that the client sends as a plain field must name a record that the caller can read. */
export async function checkSentKeys(draft: Draft, step: Step, input: DataRecord): Promise<void> {
  const { resource: { model, foreignKeys }, entity } = step.operation
  for (const [field, target] of foreignKeys) {
    if (input[field] == null || !target.canLookUp || step.serverKeys?.includes(field)) continue
    // An unchanged key needs no check, unless it is restricted: skipping the check would confirm a guess of its value.
    const isRestricted = model.hidden.includes(field) || field in model.readRules
    if (sameKey(input[field], entity?.[field]) && !isRestricted) continue
    const [record] = await draft.findReferences(target, [input[field]])
    if (!record) draft.addMissingReference(step.path + pointer(field), target)
  }
}
