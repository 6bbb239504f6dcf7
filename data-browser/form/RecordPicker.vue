<script setup lang="ts">
import { ChevronsUpDown, X } from '@lucide/vue'
import { ComboboxAnchor, ComboboxContent, ComboboxInput, ComboboxItem, ComboboxPortal, ComboboxRoot, ComboboxTrigger } from 'reka-ui'
import { nextTick, reactive, ref, shallowRef, useTemplateRef, watch } from 'vue'
import type { Query } from '../../module/client/query.js'
import type { AdminResource } from '../../module/protocol/admin.js'
import { collection, idOf, messageOf } from '../app/api.js'
import { labelOf } from '../app/model.js'

defineOptions({ inheritAttrs: false })
const { target, multiple, labels = {} } = defineProps<{ target: AdminResource, multiple?: boolean, labels?: Record<string, string> }>()
const ids = defineModel<string[]>({ required: true })

const SHOWN = 20
const TYPING_PAUSE_MS = 150

const combobox = useTemplateRef('combobox')
const input = useTemplateRef('input')
const open = ref(false)
const typed = ref('')
const known = reactive(new Map(Object.entries(labels)))
/** Undefined while the records are being looked for. */
const found = shallowRef<{ id: string, label: string }[]>()
const failure = ref('')

// A record that the caller can't read is shown by its id.
watch(ids, (now) => {
  for (const id of now.filter(id => !known.has(id) && target.endpoints.includes('get'))) {
    known.set(id, id)
    collection(target.path).get(id).then(row => known.set(id, labelOf(target, row)), () => {})
  }
}, { immediate: true })

/** The query for what was typed, or undefined if the resource has none for it. */
function queryFor(text: string): Query | undefined {
  if (target.searchable) return { search: text }
  const isFilter = target.takesOperators && target.filters.some(({ path, kind }) => path === target.labelField && kind === 'text')
  return isFilter ? { where: { [target.labelField]: { $includes: text } } } : undefined
}

async function find(text: string, signal: AbortSignal) {
  if (!target.endpoints.includes('list')) return []
  const query = text ? queryFor(text) : {}
  const { items } = await collection(target.path).list({ ...query, itemsPerPage: query ? SHOWN : target.pageSizes.max, signal })
  const options = items.map(row => ({ id: idOf(target, row), label: labelOf(target, row) }))
  return query ? options : options.filter(({ label }) => label.toLowerCase().includes(text.toLowerCase())).slice(0, SHOWN)
}

watch([open, typed], (_, __, onCleanup) => {
  found.value = undefined
  failure.value = ''
  if (!open.value) return
  const controller = new AbortController()
  const timer = setTimeout(async () => {
    const options = await find(typed.value.trim(), controller.signal).catch((error: unknown) => {
      if (!controller.signal.aborted) failure.value = messageOf(error)
      return []
    })
    if (controller.signal.aborted) return
    found.value = options.filter(({ id }) => !multiple || !ids.value.includes(id))
    await nextTick()
    combobox.value?.highlightFirstItem?.()
  }, typed.value ? TYPING_PAUSE_MS : 0)
  onCleanup(() => {
    clearTimeout(timer)
    controller.abort()
  })
})

function pick(id: string, label?: string) {
  if (label) known.set(id, label)
  ids.value = multiple ? [...new Set([...ids.value, id])] : [id]
  typed.value = ''
  // A click has taken the focus to an option, which is about to go.
  ;(input.value?.$el as HTMLElement | undefined)?.focus()
  open.value = false
}

/** A key that is held down to erase the text stops at the links. */
function removeLast({ repeat }: KeyboardEvent) {
  if (!typed.value && !repeat) ids.value = ids.value.slice(0, -1)
}
</script>

<template>
  <ComboboxRoot ref="combobox" v-model:open="open" ignore-filter open-on-click>
    <ComboboxAnchor class="input picker">
      <span v-for="id in ids" :key="id" class="chip accent" :title="id">
        <span class="clipped">{{ known.get(id) ?? id }}</span>
        <button type="button" class="remove" :aria-label="`Remove ${known.get(id) ?? id}`" @click="ids = ids.filter(other => other !== id)"><X /></button>
      </span>
      <ComboboxInput ref="input" v-bind="$attrs" v-model="typed" :placeholder="ids.length ? '' : `Find ${target.name}`" @keydown.backspace="removeLast" @keydown.enter="open && $event.preventDefault()" />
      <ComboboxTrigger class="soft"><ChevronsUpDown /></ComboboxTrigger>
    </ComboboxAnchor>
    <ComboboxPortal>
      <ComboboxContent class="popup choices" position="popper" :side-offset="4" :collision-padding="8">
        <ComboboxItem v-for="{ id, label } in found" :key="id" class="option" :value="`:${id}`" @select.prevent="pick(id, label)">
          <span class="grow clipped">{{ label }}</span>
          <code v-if="label !== id" class="soft clipped">{{ id }}</code>
        </ComboboxItem>
        <p v-if="!found?.length" class="soft">{{ found ? failure || 'No record was found.' : 'Searching…' }}</p>
        <ComboboxItem v-if="found && typed.trim()" class="option soft" value="typed" @select.prevent="pick(typed.trim())">Use “{{ typed.trim() }}” as the id</ComboboxItem>
      </ComboboxContent>
    </ComboboxPortal>
  </ComboboxRoot>
</template>

<style>
.picker:has(.chip) { padding-left: 4px }
.picker > button { display: flex }
.choices { width: var(--reka-combobox-trigger-width); max-height: min(300px, var(--reka-combobox-content-available-height)); overflow: auto }
.choices > * { flex: none }
.choices > p { padding: 7px 10px }
.choices code { max-width: 14ch }
</style>
