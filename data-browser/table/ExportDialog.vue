<script setup lang="ts">
import { ProgressIndicator, ProgressRoot } from 'reka-ui'
import { computed, onUnmounted, ref } from 'vue'
import type { AdminResource } from '../../module/protocol/admin.js'
import { collection, download, messageOf, type Row } from '../app/api.js'
import { toast } from '../app/dialogs.js'
import { counted } from '../app/values.js'
import ModalDialog from '../ui/ModalDialog.vue'
import { columnsOf } from '../app/columns.js'
import { BYTE_ORDER_MARK, csvLine, localSeparator, widened } from './csv.js'
import type { Listing } from './listing.js'

const { resource, listing, total } = defineProps<{ resource: AdminResource, listing: Listing, total?: number }>()
const emit = defineEmits<{ close: [] }>()

const separator = ref(localSeparator())
const running = ref(false)
const done = ref(0)
const failure = ref('')
const percent = computed(() => total ? Math.min(100, Math.floor(done.value / total * 100)) : null)

const controller = new AbortController()
onUnmounted(() => controller.abort())

/** The records in batches, so that no more than one batch is held as objects. */
async function* batches(size: number): AsyncGenerator<Row[]> {
  const query = { ...listing.query, itemsPerPage: resource.pageSizes.max, signal: controller.signal }
  let batch: Row[] = []
  for await (const row of collection(listing.path).iterate(query)) {
    if (batch.push(row) === size) {
      yield batch
      batch = []
    }
  }
  yield batch
}

async function run() {
  running.value = true
  failure.value = ''
  done.value = 0
  try {
    // With a loose schema or a hook, any batch may bring a new column.
    const names = new Set<string>()
    const written: { lines: string[], width: number }[] = []
    for await (const rows of batches(resource.pageSizes.max)) {
      for (const { name } of columnsOf(resource, rows)) names.add(name)
      written.push({ lines: rows.map(row => csvLine([...names].map(name => row[name]), separator.value)), width: names.size })
      done.value += rows.length
    }
    const parts = written.map(({ lines, width }) => lines.splice(0).map(line => widened(line, names.size - width, separator.value)).join(''))
    download([BYTE_ORDER_MARK, csvLine([...names], separator.value), ...parts], `${resource.path.replaceAll('/', '-')}.csv`)
    toast(`Exported ${counted(done.value)}.`)
    emit('close')
  } catch (error) {
    failure.value = `No file was saved. ${messageOf(error)}`
  }
  running.value = false
}
</script>

<template>
  <ModalDialog title="Export as CSV" @close="emit('close')">
    <p class="soft">The file will have {{ total === undefined ? 'all the records' : `the ${counted(total)}` }} of this query, as this caller sees them.</p>
    <label class="labelled">Separator
      <select v-model="separator" class="input" :disabled="running">
        <option value=",">Comma</option>
        <option value=";">Semicolon, with decimal commas</option>
      </select>
    </label>
    <div v-if="running">
      <ProgressRoot class="progress" :model-value="percent" aria-label="Exported">
        <ProgressIndicator :style="{ width: `${percent ?? 100}%` }" />
      </ProgressRoot>
      <p class="soft">{{ counted(done) }} so far</p>
    </div>
    <p v-if="failure" class="notice bad" role="alert">{{ failure }}</p>
    <template #footer>
      <button class="button" @click="emit('close')">Cancel</button>
      <button class="button primary" :disabled="running" @click="run">Export</button>
    </template>
  </ModalDialog>
</template>

<style>
.progress { height: 6px; margin-bottom: 6px; overflow: hidden; border-radius: 3px; background: var(--fill) }
.progress > * { height: 100%; background: var(--accent); transition: width .2s }
</style>
