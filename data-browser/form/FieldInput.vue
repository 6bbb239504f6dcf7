<script setup lang="ts">
import { SwitchRoot, SwitchThumb } from 'reka-ui'
import { computed, useId } from 'vue'
import type { AdminField } from '../../module/protocol/admin.js'
import { resourceAt } from '../app/model.js'
import { asText, isNumeric } from '../app/values.js'
import KindIcon from '../ui/KindIcon.vue'
import { choicesOf, type Entry, isSwitch } from './draft.js'
import RecordPicker from './RecordPicker.vue'
import TagsField from './TagsField.vue'

const { field, errors, isId } = defineProps<{ field: AdminField, errors?: string[], isId: boolean, labels?: Record<string, string> }>()
const entry = defineModel<Entry>({ required: true })

const id = useId()
const target = computed(() => resourceAt(field.references))
/** A nullable field that is left empty is sent as null. */
const isRequired = computed(() => field.required && !field.nullable)
const text = computed({ get: () => String(entry.value), set: value => (entry.value = value) })
const timeStep = text.value.includes('.') ? 0.001 : 1

/** A value that was stored before the schema changed is offered too, so that the form shows it. */
const options = computed(() => {
  const listed = choicesOf(field).map(choice => JSON.stringify(choice))
  return listed.length && text.value ? [...new Set([...listed, text.value])] : listed
})

const hint = computed(() => {
  const own = field.hidden ? 'Hidden: it can be set, but never read.' : isId && !field.required ? 'Generated if it is left empty.' : ''
  return [field.description, own].filter(Boolean).join(' ')
})

const control = computed(() => ({
  'id': id,
  'aria-required': isRequired.value,
  'aria-invalid': !!errors,
  'aria-describedby': errors || hint.value ? `${id}-notes` : undefined,
}))

/** Enter submits, as in a field of one line. Shift and Enter start a new line, and from then on Enter does. */
function submitOnEnter(event: KeyboardEvent) {
  if (event.isComposing || text.value.includes('\n')) return
  event.preventDefault()
  ;(event.target as HTMLTextAreaElement).form?.requestSubmit()
}
</script>

<template>
  <div class="field">
    <div class="row name">
      <KindIcon :field="field" :is-id="isId" />
      <label :for="id">{{ field.name }}</label>
      <span v-if="isRequired && !isSwitch(field)" class="required" aria-hidden="true" title="Required">*</span>
    </div>
    <RecordPicker v-if="target && Array.isArray(entry)" v-bind="control" v-model="entry" :target="target" :labels="labels" multiple />
    <RecordPicker v-else-if="target" v-bind="control" :target="target" :model-value="text ? [text] : []" @update:model-value="entry = $event[0] ?? ''" />
    <TagsField v-else-if="Array.isArray(entry)" v-bind="control" v-model="entry" />
    <SwitchRoot v-else-if="isSwitch(field)" v-bind="control" class="switch" :model-value="entry === 'true'" @update:model-value="entry = String($event)">
      <SwitchThumb />
    </SwitchRoot>
    <select v-else-if="options.length" v-bind="control" v-model="text" class="input">
      <option v-if="!text || field.clearable || field.nullable || (!field.required && field.default === null)" value="" />
      <option v-for="option in options" :key="option" :value="option">{{ asText(JSON.parse(option)) || option }}</option>
    </select>
    <input v-else-if="field.kind === 'day'" v-bind="control" v-model="text" class="input" type="date">
    <input v-else-if="field.kind === 'time'" v-bind="control" v-model="text" class="input" type="datetime-local" :step="timeStep">
    <input v-else-if="isNumeric(field.kind)" v-bind="control" v-model="text" class="input" inputmode="decimal" autocomplete="off">
    <textarea v-else-if="field.kind === 'text'" v-bind="control" v-model="text" class="input" rows="1" @keydown.enter.exact="submitOnEnter" />
    <textarea v-else v-bind="control" v-model="text" class="input mono" spellcheck="false" placeholder="JSON" />
    <div v-if="errors || hint" :id="`${id}-notes`" class="notes">
      <p v-for="message in errors" :key="message" class="error">{{ message }}</p>
      <p v-if="hint" class="soft">{{ hint }}</p>
    </div>
  </div>
</template>

<style>
.field { display: grid; grid-template-columns: minmax(0, 1fr); gap: 5px }
.field .name { gap: 6px; font-size: 13px; font-weight: 500 }
.field .required { margin-left: -3px; color: var(--bad) }
.field .notes { font-size: 12.5px }
.field .error { color: var(--bad) }
.switch { width: 36px; height: 20px; padding: 2px; border-radius: 10px; background: var(--edge); transition: background .12s }
.switch > * { display: block; width: 16px; height: 16px; border-radius: 50%; background: #fff; transition: translate .12s }
.switch[data-state='checked'] { background: var(--accent) }
.switch[data-state='checked'] > * { translate: 16px }
</style>
