/** Loads a record into a form, and saves the form. */
import { computed, ref, shallowRef } from 'vue'
import type { AdminField, AdminResource } from '../../module/protocol/admin.js'
import { collection, idOf, messageOf, type Row, statusOf } from '../app/api.js'
import { labelOf, looseField, resourceAt } from '../app/model.js'
import { bodyOf, differs, type Draft, draftOf, type Errors, errorsOf, mergePatch, newBody, newDraft } from './draft.js'

export interface Subject {
  resource: AdminResource
  /** Undefined for a new record. */
  id?: string
  /** The table's row, for a resource whose records have no URL of their own. */
  listed?: Row
  preset: Row
}

export function useRecord({ resource, id, listed, preset }: Subject) {
  const records = collection(resource.path)
  const write = id === undefined ? 'create' : 'update'
  const mayWrite = resource.endpoints.includes(write)
  const ownFields = resource.fields.filter(({ setBy }) => mayWrite && setBy.includes(write))

  /** A many-to-many relationship is edited as a field that holds ids. */
  const allLinks = resource.relationships
    .filter(({ kind, linkedBy }) => mayWrite && kind === 'belongsToMany' && linkedBy.includes(write))
    .map(({ name, target }) => looseField(name, { kind: 'textList', references: target }))

  const links = shallowRef(id === undefined ? allLinks : [])
  const fields = computed(() => [...ownFields, ...links.value])
  const labels = shallowRef<Record<string, Record<string, string>>>({})
  const record = shallowRef<Row>()
  const before = shallowRef<Draft>(id === undefined ? newDraft(fields.value, preset) : {})
  const draft = shallowRef(before.value)
  const errors = shallowRef<Errors>({})
  const loadFailure = ref('')
  /** The fields that someone else has changed since the record was loaded. */
  const conflict = shallowRef<string[]>()
  const isEdited = (name: string) => differs(draft.value[name], before.value[name])

  const read = async () => resource.endpoints.includes('get') ? records.withETag.get(id!) : { record: listed!, etag: null }

  /** The linked records, or undefined if this caller can't read their ids. An unknown set must not be replaced. */
  async function readLinks(field: AdminField): Promise<Row[] | undefined> {
    const row = await records.get(id!, { include: field.name }).catch(() => undefined)
    const rows = row?.[field.name] as Row[] | undefined
    return rows && linkedIds(field, rows).every(Boolean) ? rows : undefined
  }

  const linkedIds = ({ references }: AdminField, rows: Row[]) => rows.map(row => idOf(resourceAt(references)!, row))

  /** With `keepEdits`, the fields that were edited stay as they are. */
  async function load({ keepEdits = false } = {}): Promise<void> {
    try {
      const [{ record: loaded }, ...sets] = await Promise.all([read(), ...allLinks.map(readLinks)])
      const known = allLinks.flatMap((field, index) => sets[index] ? [{ field, rows: sets[index] }] : [])
      const edits = Object.entries(draft.value).filter(([name]) => keepEdits && isEdited(name))
      links.value = known.map(({ field }) => field)
      labels.value = Object.fromEntries(known.map(({ field, rows }) => {
        const target = resourceAt(field.references)!
        return [field.name, Object.fromEntries(rows.map(row => [idOf(target, row), labelOf(target, row)]))]
      }))
      const ids = Object.fromEntries(known.map(({ field, rows }) => [field.name, linkedIds(field, rows)]))
      record.value = loaded
      before.value = draftOf(fields.value, { ...loaded, ...ids })
      draft.value = { ...before.value, ...Object.fromEntries(edits) }
      conflict.value = undefined
      errors.value = {}
    } catch (error) {
      record.value = undefined
      loadFailure.value = messageOf(error)
    }
  }

  /** The ids that each edited set of links has now. */
  async function currentLinks(): Promise<[string, string[]][]> {
    return Promise.all(links.value.filter(({ name }) => isEdited(name)).map(async (field) => {
      const rows = await readLinks(field)
      if (!rows) throw new Error(`Nothing was saved, because the links of ${field.name} could not be read.`)
      return [field.name, linkedIds(field, rows)]
    }))
  }

  /** A set is written whole, so the form's additions and removals are applied to what it has now. */
  function editedLinks(name: string, current: string[]): string[] {
    const [loaded, edited] = [new Set(before.value[name]), new Set(draft.value[name])]
    const kept = current.filter(id => edited.has(id) || !loaded.has(id))
    const added = [...edited].filter(id => !loaded.has(id))
    return [...new Set([...kept, ...added])]
  }

  function changedMeanwhile(current: Row, sets: [string, string[]][]): string[] {
    const changed = resource.fields
      .filter(({ name, computed }) => !computed && differs(current[name], record.value![name]))
    const relinked = sets.filter(([name, ids]) => differs([...ids].sort(), [...before.value[name]!].sort()))
    return [...changed.map(({ name }) => name), ...relinked.map(([name]) => name)]
  }

  async function update(overwrite: boolean): Promise<Row | undefined> {
    const [{ record: current, etag }, sets] = await Promise.all([read(), currentLinks()])
    const entries = { ...draft.value }
    for (const [name, ids] of sets) entries[name] = editedLinks(name, ids)
    // Only what was edited, so that it undoes nobody else's change to another field.
    const body = bodyOf(fields.value.filter(({ name }) => isEdited(name)), entries, record.value!)
    const changed = overwrite ? [] : changedMeanwhile(current, sets)
    if (changed.length) return void (conflict.value = changed)

    if (!Object.keys(body).length) return current

    // A provider's optional field is cleared only by a merge patch.
    const merge = !resource.stored && ownFields.some(({ name, nullable }) => body[name] === null && !nullable)
    const patch = Object.entries(body)
      .map(([name, value]) => [name, merge ? mergePatch(name, current[name], value) : value])
    // With a tag, the server also notices a change between that read and this write.
    return await records.update(id!, Object.fromEntries(patch), { merge, ifMatch: etag ?? undefined }) ?? current
  }

  /** Gives the saved record. Otherwise `errors` or `conflict` say why there is none. */
  async function save({ overwrite = false } = {}): Promise<Row | undefined> {
    conflict.value = undefined
    errors.value = {}
    try {
      return id === undefined ? await records.create(newBody(fields.value, draft.value)) ?? {} : await update(overwrite)
    } catch (error) {
      if (statusOf(error) === 412) conflict.value = []
      else errors.value = errorsOf(error, fields.value, messageOf(error))
      return undefined
    }
  }

  const isDirty = computed(() => differs(draft.value, before.value))
  return { fields, labels, record, draft, errors, loadFailure, conflict, isDirty, load, save }
}
