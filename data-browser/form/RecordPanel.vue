<script setup lang="ts">
import { Trash2 } from '@lucide/vue'
import { computed, nextTick, onUnmounted, ref, useId, useTemplateRef, watch } from 'vue'
import { collection, idOf, messageOf, type Row } from '../app/api.js'
import { columnsOf } from '../app/columns.js'
import { confirm, toast } from '../app/dialogs.js'
import type { StoredFile } from '../app/files.js'
import { go, hrefWith, leaveGuard } from '../app/location.js'
import { labelOf } from '../app/model.js'
import FieldValue from '../ui/FieldValue.vue'
import KindIcon from '../ui/KindIcon.vue'
import ModalDialog from '../ui/ModalDialog.vue'
import FileInput from './FileInput.vue'
import FormFields from './FormFields.vue'
import OperationMenu from './OperationMenu.vue'
import RelatedRecords from './RelatedRecords.vue'
import { reportIncompleteDate } from './times.js'
import { type Subject, useRecord } from './use-record.js'
import { useUploads } from './use-uploads.js'

const props = defineProps<Subject>()
const emit = defineEmits<{ written: [], close: [] }>()

const { resource, id } = props
const { fields, labels, record, draft, errors, loadFailure, conflict, isDirty: hasEdits, load, save } = useRecord(props)
const { fileFields, chosen, percents, hasChosen, choose, upload } = useUploads(resource)
const isDirty = computed(() => hasEdits.value || hasChosen.value)

const formId = useId()
const warning = useTemplateRef('warning')
const busy = ref(false)
const ready = ref(id === undefined)
if (id !== undefined) load().then(() => (ready.value = true))

const isShown = computed(() => id === undefined || !!record.value)
const title = computed(() => id === undefined ? `New ${resource.name}` : record.value ? labelOf(resource, record.value) : resource.name)
const isEditable = (name: string) => [...fields.value, ...fileFields].some(field => field.name === name)
const fixed = computed(() => columnsOf(resource, [record.value ?? {}]).filter(({ name }) => name !== resource.idField && !isEditable(name)))
const related = computed(() => resource.relationships.filter(({ name, kind, readable }) => readable && kind !== 'belongsTo' && !isEditable(name)))

const mayDiscard = () => confirm({ title: 'Discard your changes?', text: 'They have not been saved.', action: 'Discard' })
watch(isDirty, dirty => (leaveGuard.value = dirty ? mayDiscard : undefined))
onUnmounted(() => (leaveGuard.value = undefined))

async function close() {
  if (!isDirty.value || await mayDiscard()) emit('close')
}

function finish(message: string) {
  toast(message)
  emit('written')
  emit('close')
}

async function submit(overwrite = false) {
  if (busy.value || reportIncompleteDate(formId)) return
  if (id !== undefined && !isDirty.value) return emit('close')
  busy.value = true
  const saved = await save({ overwrite })
  if (saved) await sendFiles(saved)
  busy.value = false
  await nextTick()
  warning.value?.focus()
}

async function sendFiles(saved: Row) {
  const savedId = id ?? idOf(resource, saved)
  const failures = await upload(savedId)
  if (!Object.keys(failures).length) return finish(id === undefined ? `Created the ${resource.name}.` : 'Saved your changes.')
  emit('written')
  if (id === undefined) {
    // The record exists now, so the form must not offer to create it again.
    toast(`Created the ${resource.name} without its file. ${Object.values(failures).flat().join(' ')}`, { failed: true })
    return go(hrefWith({ new: undefined, record: savedId }), { replace: true })
  }
  await load()
  // Any earlier, and the form would show the files that these have replaced.
  for (const field of chosen.keys()) if (!failures[field]) choose(field, undefined)
  errors.value = failures
}

async function remove() {
  const text = resource.softDelete ? 'It can be restored later.' : 'This can\'t be undone.'
  if (!await confirm({ title: `Delete ${title.value}?`, text, action: 'Delete' })) return
  try {
    await collection(resource.path).delete(id!)
    finish(`Deleted the ${resource.name}.`)
  } catch (error) {
    errors.value = { '': [messageOf(error)] }
  }
}

function afterOperation() {
  emit('written')
  load({ keepEdits: true })
}
</script>

<template>
  <ModalDialog v-if="ready" side :title="title" :subtitle="id && `${resource.name} ${id}`" @close="close">
    <template #header>
      <OperationMenu v-if="record" :id="id" :resource="resource" @done="afterOperation" />
    </template>

    <p v-if="!isShown" class="notice bad" role="alert">{{ loadFailure }}</p>
    <div v-else class="stack">
      <div v-if="conflict" ref="warning" class="notice stack conflict" role="alert" tabindex="-1">
        <p><strong>This record has changed since you opened it</strong>{{ conflict.length ? `: ${conflict.join(', ')}` : '' }}. Saving writes only the fields that you edited.</p>
        <div class="chips">
          <button class="button" @click="load()">Load the new version</button>
          <button class="button" @click="submit(true)">Save anyway</button>
        </div>
      </div>
      <form :id="formId" novalidate @submit.prevent="submit()">
        <FormFields v-model="draft" :fields="fields" :errors="errors" :labels="labels" :id-field="resource.idField">
          <FileInput
            v-for="field in fileFields"
            :key="field.name"
            :field="field"
            :stored="record?.[field.name] as StoredFile"
            :place="id === undefined ? undefined : { resource, id, field: field.name }"
            :errors="errors[field.name]"
            :percent="percents.get(field.name)"
            :model-value="chosen.get(field.name)"
            @update:model-value="choose(field.name, $event)"
          />
        </FormFields>
      </form>
      <dl v-if="record && fixed.length">
        <template v-for="field in fixed" :key="field.name">
          <dt class="row"><KindIcon :field="field" />{{ field.name }}</dt>
          <dd><FieldValue :resource="resource" :field="field" :row="record" whole /></dd>
        </template>
      </dl>
      <RelatedRecords v-for="relationship in id === undefined ? [] : related" :id="id!" :key="relationship.name" :resource="resource" :relationship="relationship" />
    </div>

    <template #footer>
      <button v-if="record && resource.endpoints.includes('delete')" class="button quiet bad delete" @click="remove"><Trash2 />Delete</button>
      <button class="button" @click="close">{{ isDirty || id === undefined ? 'Cancel' : 'Done' }}</button>
      <button v-if="id === undefined" class="button primary" :form="formId" :aria-busy="busy">Create</button>
      <button v-else-if="record && fields.length + fileFields.length" class="button primary" :form="formId" :disabled="!isDirty" :aria-busy="busy">Save</button>
    </template>
  </ModalDialog>
</template>

<style scoped>
.delete { margin: 0 auto 0 -12px }
.conflict { gap: 10px }
form:not(:has(.field, .notice)) { display: none }
dl { display: grid; grid-template-columns: fit-content(45%) minmax(0, 1fr); gap: 10px 24px; align-items: center; margin-top: 6px; padding: 14px; border: 1px solid var(--line); border-radius: 9px; background: var(--side) }
dt { gap: 6px; color: var(--soft); font-size: 13px }
dd { white-space: pre-wrap }
</style>
