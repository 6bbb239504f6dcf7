/** The files that were chosen in a form. They are sent once the record is saved, since a new one has no URL before. */
import { computed, reactive, shallowReactive } from 'vue'
import type { AdminResource } from '../../module/protocol/admin.js'
import { messageOf } from '../app/api.js'
import { writeFile } from '../app/files.js'
import type { Errors } from './draft.js'

export function useUploads(resource: AdminResource) {
  const fileFields = resource.fields.filter(({ kind, hidden }) => kind === 'file' && !hidden && resource.endpoints.includes('update'))
  /** Null for a file that is to be removed. */
  const chosen = shallowReactive(new Map<string, File | null>())
  const percents = reactive(new Map<string, number>())

  function choose(field: string, file: File | null | undefined): void {
    if (file === undefined) chosen.delete(field)
    else chosen.set(field, file)
  }

  /** Gives the messages of those that failed. */
  async function upload(id: string): Promise<Errors> {
    const errors: Errors = {}
    for (const [field, file] of chosen) {
      try {
        await writeFile({ resource, id, field }, file, {
          onProgress: ({ loaded, total }) => percents.set(field, 100 * loaded / (total || 1)),
        })
      } catch (error) {
        errors[field] = [messageOf(error)]
      }
      percents.delete(field)
    }
    return errors
  }

  return { fileFields, chosen, percents, hasChosen: computed(() => chosen.size > 0), choose, upload }
}
