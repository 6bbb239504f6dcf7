<script setup lang="ts">
import { computed, reactive, useId } from 'vue'
import type { AdminResource } from '../../module/protocol/admin.js'
import { resourceAt } from '../app/model.js'
import { asText, isNumeric, isoTime, localTime } from '../app/values.js'
import RecordPicker from '../form/RecordPicker.vue'
import PopoverForm from '../ui/PopoverForm.vue'
import { type Condition, operatorsOf, takesValue } from './conditions.js'

const { resource, condition } = defineProps<{ resource: AdminResource, condition?: Condition }>()
const emit = defineEmits<{ submit: [Condition] }>()

const id = useId()
const form = reactive({ path: '', operator: '', value: '' })
const filter = computed(() => resource.filters.find(({ path }) => path === form.path) ?? resource.filters[0]!)
const operators = computed(() => operatorsOf(resource, filter.value))
const target = computed(() => resourceAt(filter.value.references))
const choices = computed(() => (filter.value.kind === 'boolean' ? [true, false] : filter.value.choices).map(asText))
const type = computed(() => {
  const { kind } = filter.value
  return kind === 'time' ? 'datetime-local' : kind === 'day' ? 'date' : isNumeric(kind) ? 'number' : 'text'
})

function startOver() {
  form.operator = Object.keys(operators.value)[0]!
  form.value = choices.value[0] ?? ''
}

function fill() {
  form.path = condition?.[0] ?? (resource.filters.find(({ path }) => path === resource.labelField) ?? resource.filters[0]!).path
  if (!condition) return startOver()
  form.operator = condition[1]
  form.value = filter.value.kind === 'time' ? localTime(condition[2]) : condition[2]
}

function submit() {
  const value = filter.value.kind === 'time' ? isoTime(form.value) : String(form.value)
  emit('submit', [filter.value.path, form.operator, takesValue(form.operator) ? value : ''])
}
</script>

<template>
  <PopoverForm action="Apply" @open="fill" @submit="submit">
    <template #trigger><slot /></template>
    <div class="parts">
      <select v-model="form.path" class="input" aria-label="Field" @change="startOver">
        <option v-for="{ path } in resource.filters" :key="path">{{ path }}</option>
      </select>
      <select v-model="form.operator" class="input" aria-label="Operator">
        <option v-for="(words, operator) in operators" :key="operator" :value="operator">{{ words }}</option>
      </select>
      <div v-if="takesValue(form.operator)" class="value">
        <label class="unseen" :for="id">Value</label>
        <RecordPicker v-if="target" :id="id" :key="form.path" :target="target" :required="!form.value" :model-value="form.value ? [form.value] : []" @update:model-value="form.value = $event[0] ?? ''" />
        <select v-else-if="choices.length" :id="id" v-model="form.value" class="input">
          <option v-for="choice in choices" :key="choice" :value="choice">{{ choice }}</option>
        </select>
        <input v-else :id="id" :value="form.value" class="input" :type="type" step="any" required placeholder="Value" @input="form.value = ($event.target as HTMLInputElement).value">
      </div>
    </div>
  </PopoverForm>
</template>

<style scoped>
.parts { display: grid; grid-template-columns: minmax(0, 1fr) minmax(0, 1fr); gap: 8px }
.value { grid-column: span 2 }
</style>
