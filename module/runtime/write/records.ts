/**
 * Adds the records of a write plan to a draft. A body nests records and links, so this and `links.ts` call each other.
 */
import type { Member, RecordPlan } from '../../protocol/write.js'
import { pointer } from '../../utils/pointer.js'
import { checkRoles } from '../access/rules.js'
import { relatedScopeOf } from '../access/scope.js'
import type { Relationship } from '../app/resource.js'
import { Operation } from '../context/operation.js'
import { type DataRecord, isPlainObject, sameKey } from '../values/records.js'
import { connect } from './connect.js'
import type { Draft } from './draft.js'
import { checkKeysReadable, checkSentKeys } from './foreign-keys.js'
import { applyIncrements } from './increments.js'
import { addLinks } from './links.js'
import { type ForeignKey, type IdRef, type Step, stepFor } from './step.js'
import { validateRecord } from './validate.js'

/**
 * Validates one record, and adds its step and those of the records nested in it. `operation` is the record's create, or
 * its update with the entity loaded. `foreignKeys` are those that its parent gives it.
 */
export async function addRecord(
  draft: Draft,
  operation: Operation,
  plan: RecordPlan,
  foreignKeys: ForeignKey[] = [],
): Promise<Step> {
  const { resource } = operation
  const { relationships } = resource
  const { path, omit = [], guarded = [], links: allLinks = [], restrictions, serverKeys } = plan
  const step =
    stepFor(operation, path, { foreignKeys, guardedFields: guarded, unvalidatedKeys: omit, restrictions, serverKeys })
  // The records that this one points to are written before it.
  for (const links of allLinks) {
    const relationship = relationships.get(links.relationship)!
    if (relationship.link.kind === 'belongsTo') await setBelongsTo(draft, step, relationship, links.members[0])
  }

  const known: DataRecord = {}
  for (const [field, { id }] of foreignKeys) if (id !== undefined) known[field] = id
  const outcome = await validateRecord(resource, plan, operation.name === 'update', known)
  const { value, violations } = outcome
  if (outcome.guarded) guarded.push(...outcome.guarded)
  draft.addViolations(path, violations)
  operation.input = value as DataRecord
  if (isPlainObject(value)) {
    for (const name of relationships.keys()) if (name in value) delete value[name]
    if (violations.length === 0 && resource.foreignKeys.length > 0) {
      await checkSentKeys(draft, step, value)
    }
    for (const key of plan.cleared ?? []) value[key] = null
    Object.assign(value, known)
    if (plan.increments && draft.violations.length === 0) await applyIncrements(draft, step, plan.increments)
  }

  // The records that point to this one are written after it.
  draft.steps.push(step)
  for (const links of allLinks) {
    const relationship = relationships.get(links.relationship)!
    if (relationship.link.kind !== 'belongsTo') await addLinks(draft, step, relationship, { ...links, mode: 'set' })
  }
  return step
}

/** Points a `belongsTo` at a reference or at a nested record. With no member, clears it. */
export async function setBelongsTo(
  draft: Draft,
  step: Step,
  relationship: Relationship,
  sent?: Member,
  rootCreate?: Operation,
): Promise<void> {
  const { target, link: { foreignKey } } = relationship
  const { idField } = target.model
  const { member, match } = sent ? await connect(draft, relationship, sent) : {}
  let idRef: IdRef = { id: null }
  if (member?.kind === 'reference') {
    const [record] = await draft.findReferences(target, [member.id.value])
    if (!record) draft.addMissingReference(member.path, target)
    idRef = { id: record && (record[idField] ?? member.id.value) }
  } else if (match?.created) {
    idRef = match.created
  } else if (member) {
    const isRelated = (record: DataRecord): boolean => sameKey(record[idField], step.operation.entity?.[foreignKey])
    idRef = (await addNestedRecord(draft, relationship, member, { isRelated, rootCreate }))?.idRef ?? {}
    if (match) match.created = idRef
  }
  // A new record without a link gets no key at all, because its schema may not allow null.
  if (member || step.operation.name === 'update') step.foreignKeys.push([foreignKey, idRef])
}

interface Nesting {
  isRelated: (record: DataRecord) => boolean
  /** The keys that a new record gets from its parent. */
  foreignKeys?: ForeignKey[]
  /** The root operation, if that is what creates the record, as with `POST /authors/1/books`. */
  rootCreate?: Operation
}

/** Adds a record in a relationship: a new one or, if it has an id, an update of one that is already related. */
export async function addNestedRecord(
  draft: Draft,
  relationship: Relationship,
  plan: RecordPlan,
  { isRelated, foreignKeys, rootCreate }: Nesting,
): Promise<Step | undefined> {
  const { target } = relationship
  const operation = rootCreate ?? new Operation(draft.request, target, plan.id ? 'update' : 'create', plan.id?.value)
  checkRoles(operation)
  if (!plan.id) return addRecord(draft, operation, plan, foreignKeys)

  if (!target.model.abilities.includes('update')) {
    draft.addViolation(plan.path, 'not_writable', `A ${target.name} can't be updated`)
    return undefined
  }
  if (!await checkKeysReadable(draft, relationship, plan.path)) return undefined
  const where = draft.withLinkFilter(target, await relatedScopeOf(operation))
  operation.entity = await target.source.get(operation, operation.id, { where, lock: true }) ?? undefined
  if (operation.entity && isRelated(operation.entity)) return addRecord(draft, operation, plan)
  const path = plan.path + pointer(target.model.idField)
  draft.addViolation(path, 'not_related', `There is no such ${target.name} in this relationship`)
  return undefined
}
