<script setup lang="ts">
import { nextTick, useTemplateRef, watch } from 'vue'
import type { AdminField } from '../../module/protocol/admin.js'
import type { Draft, Errors } from './draft.js'
import FieldInput from './FieldInput.vue'

const { errors } = defineProps<{ fields: AdminField[], errors: Errors, idField?: string, labels?: Record<string, Record<string, string>> }>()
const draft = defineModel<Draft>({ required: true })

const root = useTemplateRef('root')

watch(() => errors, async () => {
  await nextTick()
  root.value?.querySelector<HTMLElement>('.notice, [aria-invalid=true]')?.focus()
})
</script>

<template>
  <div ref="root" class="stack">
    <div v-if="errors['']" class="notice bad" role="alert" tabindex="-1">
      <p v-for="message in errors['']" :key="message">{{ message }}</p>
    </div>
    <FieldInput
      v-for="field in fields"
      :key="field.name"
      :field="field"
      :is-id="field.name === idField"
      :errors="Object.hasOwn(errors, field.name) ? errors[field.name] : undefined"
      :labels="labels?.[field.name]"
      :model-value="draft[field.name] ?? ''"
      @update:model-value="draft = { ...draft, [field.name]: $event }"
    />
    <slot />
  </div>
</template>
