<script setup lang="ts">
import { ref, shallowRef, useId } from 'vue'
import { inputQuery } from '../../module/client/query.js'
import type { AdminOperation, AdminResource } from '../../module/protocol/admin.js'
import { download, messageOf, pathOfRecord, send } from '../app/api.js'
import { looseField } from '../app/model.js'
import ModalDialog from '../ui/ModalDialog.vue'
import { type Errors, errorsOf, newBody, newDraft } from './draft.js'
import FormFields from './FormFields.vue'
import { reportIncompleteDate } from './times.js'

const { resource, id, operation } = defineProps<{ resource: AdminResource, id?: string, operation: AdminOperation }>()
const emit = defineEmits<{ done: [], close: [] }>()

const SHOWN_LENGTH = 100_000

const { method, input } = operation
const path = `${id === undefined ? resource.path : pathOfRecord(resource, id)}/${operation.path}`
/** An input whose keys aren't known is typed as JSON. */
const isFreeForm = input?.length === 0
const fields = isFreeForm ? [looseField('input')] : input ?? []

const formId = useId()
const draft = shallowRef(newDraft(fields))
const errors = shallowRef<Errors>({})
const result = shallowRef<{ status: number, text: string }>()
const busy = ref(false)

async function textOf(response: Response): Promise<string> {
  const type = response.headers.get('content-type') ?? ''
  if (response.status === 204) return ''
  if (/[/+]json\b/.test(type)) return JSON.stringify(await response.json(), null, 2)
  const [, name] = /filename="?([^";]+)/.exec(response.headers.get('content-disposition') ?? '') ?? []
  if (!name && /^(?:text\/|$)/.test(type)) return response.text()
  download([await response.blob()], name ?? operation.name)
  return `The answer was saved as ${name ?? operation.name}.`
}

async function run() {
  if (busy.value || reportIncompleteDate(formId)) return
  busy.value = true
  result.value = undefined
  errors.value = {}
  try {
    const values = newBody(fields, draft.value)
    const body = isFreeForm ? values.input : input ? values : undefined
    const response = await (method === 'GET' ? send(method, path + inputQuery(body)) : send(method, path, body))
    if (method !== 'GET') emit('done')
    const text = await textOf(response)
    result.value = { status: response.status, text: text.length > SHOWN_LENGTH ? `${text.slice(0, SHOWN_LENGTH)}…` : text }
  } catch (error) {
    errors.value = errorsOf(error, fields, messageOf(error))
  }
  busy.value = false
}
</script>

<template>
  <ModalDialog :title="operation.name" :subtitle="`${method} /${path}`" @close="emit('close')">
    <p v-if="operation.description">{{ operation.description }}</p>
    <form v-show="fields.length || errors['']" :id="formId" novalidate @submit.prevent="run">
      <FormFields v-model="draft" :fields="fields" :errors="errors" />
    </form>
    <div v-if="result" role="status">
      <span class="chip good">Answered {{ result.status }}</span>
      <pre v-if="result.text" tabindex="0">{{ result.text }}</pre>
    </div>
    <template #footer>
      <button class="button" @click="emit('close')">{{ result ? 'Done' : 'Cancel' }}</button>
      <button class="button primary" :form="formId" :aria-busy="busy">Run</button>
    </template>
  </ModalDialog>
</template>

<style scoped>
pre { max-height: 260px; margin-top: 8px; padding: 12px; overflow: auto; border: 1px solid var(--line); border-radius: 8px; background: var(--side) }
</style>
