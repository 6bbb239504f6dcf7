/** Loads a record into a form, and saves the form. */
import { computed, ref, shallowRef } from 'vue'
import type { AdminField, AdminResource } from '../../module/protocol/admin.js'
import { collection, idOf, messageOf, type Row, statusOf } from '../app/api.js'
import { labelOf, looseField, resourceAt } from '../app/model.js'
import { changedBody, differs, type Draft, draftOf, type Errors, errorsOf, mergePatch, newBody, newDraft } from './draft.js'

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

  /** The linked records, or undefined if this caller can't read them. A set that is unknown must not be replaced. */
  function readLinks({ name }: AdminField): Promise<Row[] | undefined> {
    return records.get(id!, { include: name }).then(row => row[name] as Row[] | undefined, () => undefined)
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

  async function changedMeanwhile(current: Row): Promise<string[]> {
    const changed = resource.fields
      .filter(({ name, computed }) => !computed && differs(current[name], record.value![name]))
    for (const field of links.value.filter(({ name }) => isEdited(name))) {
      const rows = await readLinks(field)
      if (rows && differs(linkedIds(field, rows).sort(), [...before.value[field.name]!].sort())) changed.push(field)
    }
    return changed.map(({ name }) => name)
  }

  async function update(overwrite: boolean): Promise<Row | undefined> {
    const body = changedBody(fields.value, draft.value, before.value)
    const { record: current, etag } = await read()
    const changed = overwrite ? [] : await changedMeanwhile(current)
    if (changed.length) return void (conflict.value = changed)

    if (!Object.keys(body).length) return current

    // A provider's optional field is cleared only by a merge patch.
    const merge = !resource.stored && ownFields.some(({ name, nullable }) => body[name] === null && !nullable)
    const patch = Object.entries(body).map(([name, value]) => [name, merge ? mergePatch(current[name], value) : value])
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
