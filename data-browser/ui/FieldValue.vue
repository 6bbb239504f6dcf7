<script setup lang="ts">
import { Download } from '@lucide/vue'
import { computed } from 'vue'
import type { AdminField, AdminResource } from '../../module/protocol/admin.js'
import { idOf, type Row } from '../app/api.js'
import { saveFile, type StoredFile } from '../app/files.js'
import { recordHref } from '../app/location.js'
import { labelOf, resourceAt } from '../app/model.js'
import { asText, shownSize, shownTime } from '../app/values.js'

/** `whole` shows all of a long value, where a cell shows its start. */
const { resource, field, row, whole } = defineProps<{ resource: AdminResource, field: AdminField, row: Row, whole?: boolean }>()

const CELL_LENGTH = 200
const CELL_ITEMS = 3

const value = computed(() => row[field.name])
const text = computed(() => whole ? asText(value.value) : asText(value.value).slice(0, CELL_LENGTH))
const file = computed(() => field.kind === 'file' ? value.value as StoredFile : undefined)
const target = computed(() => resourceAt(field.references))

/** The related record's label, if the row came with that record. */
const label = computed(() => {
  const via = resource.relationships.find(({ kind, foreignKey }) => kind === 'belongsTo' && foreignKey === field.name)
  const related = via && row[via.name] as Row | null | undefined
  return (related && labelOf(target.value!, related)) || text.value
})
</script>

<template>
  <span v-if="value == null" class="none" :title="value === null ? 'null' : 'Not in the answer'">{{ value === null ? 'null' : '—' }}</span>
  <a v-else-if="target" class="chip accent" :href="recordHref(target.path, value)" :title="`${target.name} ${text}`"><span class="clipped">{{ label }}</span></a>
  <button v-else-if="file" type="button" class="chip" :title="`${file.type}, ${shownSize(file.size)}`" @click.stop="saveFile({ resource, id: idOf(resource, row), field: field.name }, file.name)">
    <Download /><span class="clipped">{{ file.name }}</span>
  </button>
  <span v-else-if="typeof value === 'boolean'" class="chip" :class="value ? 'good' : 'soft'">{{ value }}</span>
  <span v-else-if="field.choices.length" class="chip">{{ text || '""' }}</span>
  <time v-else-if="field.kind === 'time'" :title="text">{{ shownTime(value) }}</time>
  <span v-else-if="field.kind === 'textList' && Array.isArray(value)" class="items" :class="{ chips: whole }">
    <span v-for="(item, index) in whole ? value : value.slice(0, CELL_ITEMS)" :key="index" class="chip">{{ asText(item) || '""' }}</span>
    <span v-if="!whole && value.length > CELL_ITEMS" class="soft">+{{ value.length - CELL_ITEMS }}</span>
  </span>
  <code v-else-if="typeof value === 'object'" class="soft">{{ text }}</code>
  <template v-else>{{ text }}</template>
</template>

<style scoped>
.none { color: var(--soft); opacity: .7 }
:is(a, button).chip { max-width: 240px; vertical-align: middle }
.items:not(.chips) > * { margin-right: 4px }
time { font-variant-numeric: tabular-nums }
</style>
