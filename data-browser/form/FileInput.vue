<script setup lang="ts">
import { Download, File as FileIcon, Trash2, Upload } from '@lucide/vue'
import { computed, ref, useId, useTemplateRef, watch } from 'vue'
import type { AdminField } from '../../module/protocol/admin.js'
import { fetchFile, type FilePlace, saveFile, type StoredFile } from '../app/files.js'
import { shownSize } from '../app/values.js'
import KindIcon from '../ui/KindIcon.vue'

const { field, stored, place } = defineProps<{ field: AdminField, stored?: StoredFile, place?: FilePlace, errors?: string[], percent?: number }>()
/** What saving will upload. Null removes the stored file, and undefined keeps it. */
const chosen = defineModel<File | null>()

/** Not SVG: opened from a `blob:` URL, its scripts would have this page's origin. */
const PICTURE = /^image\/(?:png|jpeg|gif|webp|avif|bmp)$/

const id = useId()
const input = useTemplateRef('input')
const shown = computed(() => chosen.value === undefined ? stored : chosen.value)
const preview = ref<string>()
const refusal = ref('')

watch(() => chosen.value === undefined ? stored?.url : chosen.value, async (_, __, onCleanup) => {
  let isStale = false
  onCleanup(() => {
    isStale = true
    if (preview.value) URL.revokeObjectURL(preview.value)
    preview.value = undefined
  })
  if (!PICTURE.test(shown.value?.type ?? '')) return
  const blob = chosen.value ?? await fetchFile(place!).catch(() => undefined)
  if (blob && !isStale) preview.value = URL.createObjectURL(blob)
}, { immediate: true })

function choose(files: FileList | null | undefined) {
  const file = files?.[0]
  if (!file) return
  refusal.value = file.size > field.maxBytes! ? `${file.name} is larger than ${shownSize(field.maxBytes!)}.` : ''
  if (!refusal.value) chosen.value = file
  // Otherwise choosing the same file again would be no change.
  input.value!.value = ''
}
</script>

<template>
  <div class="field" role="group" :aria-labelledby="id">
    <div :id="id" class="row name"><KindIcon :field="field" />{{ field.name }}</div>
    <div class="zone row" :class="{ filled: shown }" @dragover.prevent @drop.prevent="choose($event.dataTransfer?.files)">
      <img v-if="preview" :src="preview" alt="" @error="preview = undefined">
      <span v-else class="blank soft"><component :is="shown ? FileIcon : Upload" /></span>
      <div class="grow">
        <p class="clipped">{{ shown ? shown.name : 'Drop a file here' }}</p>
        <progress v-if="percent !== undefined" :value="percent" max="100" aria-label="Uploaded" />
        <p v-else-if="shown" class="soft notes clipped">{{ shownSize(shown.size) }} · {{ chosen ? 'not saved yet' : shown.type }}</p>
        <p v-else class="soft notes clipped">{{ field.fileTypes.join(', ') || 'Any type' }}, up to {{ shownSize(field.maxBytes!) }}</p>
      </div>
      <button v-if="stored && chosen === undefined" type="button" class="button quiet icon" aria-label="Download" @click="saveFile(place!, stored.name)"><Download /></button>
      <button v-if="shown" type="button" class="button quiet icon" aria-label="Remove" @click="chosen = stored ? null : undefined"><Trash2 /></button>
      <button type="button" class="button" :aria-invalid="!!errors" @click="input?.click()">{{ shown ? 'Replace' : 'Choose' }}</button>
      <input ref="input" type="file" hidden :accept="field.fileTypes.join()" @change="choose(input?.files)">
    </div>
    <p v-for="message in refusal ? [refusal] : errors" :key="message" class="notes error" role="alert">{{ message }}</p>
  </div>
</template>

<style scoped>
.zone { gap: 4px; padding: 8px; border: 1px dashed var(--edge); border-radius: 7px }
.zone.filled { border-style: solid; background: var(--raised) }
img, .blank { display: grid; flex: none; place-items: center; width: 48px; height: 48px; margin-right: 8px; border-radius: 6px; background: var(--fill); object-fit: cover }
progress { width: 90% }
</style>
