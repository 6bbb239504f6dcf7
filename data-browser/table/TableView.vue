<script setup lang="ts">
import { Download, Inbox, Lock, Plug, Plus, RefreshCw, SearchX, Trash2, TriangleAlert } from '@lucide/vue'
import { computed, ref, watch } from 'vue'
import type { AdminResource } from '../../module/protocol/admin.js'
import { collection, idOf, messageOf, pathOfRecord, send, statusOf } from '../app/api.js'
import { callerHeaders } from '../app/caller.js'
import { confirm, toast } from '../app/dialogs.js'
import { go, hrefWith, place, tableHref } from '../app/location.js'
import { counted } from '../app/values.js'
import OperationMenu from '../form/OperationMenu.vue'
import RecordPanel from '../form/RecordPanel.vue'
import EmptyState from '../ui/EmptyState.vue'
import ExportDialog from './ExportDialog.vue'
import { listingOf } from './listing.js'
import PageButtons from './PageButtons.vue'
import QueryBar from './QueryBar.vue'
import RecordTable from './RecordTable.vue'
import { usePage } from './use-page.js'

const { resource } = defineProps<{ resource: AdminResource }>()

const params = computed(() => place.value.params)
const listing = computed(() => listingOf(resource, params.value))
const { page, error, loading, reload } = usePage(() => resource, () => listing.value)

const canList = computed(() => resource.endpoints.includes('list'))
const inTrash = computed(() => params.value.deleted === 'only')
const isNarrowed = computed(() => ['search', 'filter', 'parent', 'page', 'deleted'].some(name => params.value[name]))
const isRefused = computed(() => [401, 403].includes(statusOf(error.value) ?? 0))
const listed = computed(() => page.value?.items.find(row => idOf(resource, row) === params.value.record))

/** A child that is made from its parent's list starts with that parent. */
const preset = computed(() => {
  const { relationship, id } = listing.value.parent ?? {}
  return relationship?.foreignKey ? { [relationship.foreignKey]: id } : {}
})

const exporting = ref(false)
const wantedId = ref('')
const selected = ref<string[]>([])
watch(page, now => (selected.value = selected.value.filter(id => now?.items.some(row => idOf(resource, row) === id))))

async function remove() {
  const text = resource.softDelete ? 'They can be restored later.' : 'This can\'t be undone.'
  if (!await confirm({ title: `Delete ${counted(selected.value.length)}?`, text, action: 'Delete' })) return
  await forSelected('Deleted', id => collection(resource.path).delete(id))
}

const restore = () => forSelected('Restored', id => send('POST', `${pathOfRecord(resource, id)}/restore`))

/** Stops at the first record that fails. The rest stay selected. */
async function forSelected(verb: string, write: (id: string) => Promise<unknown>) {
  const ids = selected.value
  selected.value = []
  let done = 0
  try {
    for (; done < ids.length; done++) await write(ids[done]!)
    toast(`${verb} ${counted(done)}.`)
  } catch (cause) {
    selected.value = ids.slice(done)
    toast(`${verb} ${done} of ${ids.length}. ${messageOf(cause)}`, { failed: true })
  }
  reload()
}
</script>

<template>
  <section class="view">
    <header>
      <div class="title row grow">
        <h1 class="clipped">{{ resource.name }}</h1>
        <span v-if="!resource.stored" class="chip soft">{{ resource.overview.source }}</span>
        <span v-if="resource.live" class="chip good" title="The table follows changes.">live</span>
        <button v-if="canList" class="button quiet icon" aria-label="Refresh" title="Refresh" @click="reload"><RefreshCw :class="{ loading }" /></button>
      </div>
      <OperationMenu :resource="resource" @done="reload" />
      <button v-if="canList" class="button" :disabled="!page?.items.length" @click="exporting = true"><Download /><span class="wide-only">Export</span></button>
      <a v-if="resource.endpoints.includes('create')" class="button primary" :href="hrefWith({ new: '1' })"><Plus /><span class="wide-only">New record</span></a>
    </header>

    <template v-if="canList">
      <QueryBar :resource="resource" :parent="listing.parent" />
      <EmptyState v-if="error" role="alert" :icon="isRefused ? Lock : TriangleAlert" :title="isRefused ? `This caller may not list ${resource.name}` : 'The records could not be read'">
        {{ messageOf(error) }}
        <template #action>
          <a v-if="isRefused" class="button" href="#/routes">See the rules</a>
          <a v-else-if="statusOf(error) === 400" class="button" :href="tableHref(resource.path)">Clear the query</a>
          <button v-else class="button" @click="reload">Try again</button>
        </template>
      </EmptyState>
      <RecordTable v-else-if="page?.items.length" v-model:selected="selected" :resource="resource" :rows="page.items" :opens="!inTrash" :aria-busy="loading" />
      <EmptyState v-else-if="page && isNarrowed" :icon="SearchX" title="No records match">
        <template #action><a class="button" :href="tableHref(resource.path)">Show all records</a></template>
      </EmptyState>
      <EmptyState v-else-if="page" :icon="Inbox" title="No records">There are none yet, or none that this caller may see.</EmptyState>
      <div v-else class="grow" />

      <footer v-if="page" class="row">
        <template v-if="selected.length">
          <strong>{{ selected.length }} selected</strong>
          <button v-if="inTrash" class="button" @click="restore">Restore</button>
          <button v-else class="button quiet bad" @click="remove"><Trash2 />Delete</button>
        </template>
        <span v-else class="soft" role="status">{{ page.total === undefined ? `${counted(page.items.length)} on this page` : counted(page.total) }}</span>
        <PageButtons :listing="listing" :page="page" />
      </footer>
    </template>

    <EmptyState v-else :icon="Plug" :title="`${resource.name} has no list`">
      {{ resource.endpoints.includes('get') ? 'A record can still be opened by its id.' : 'Its records can\'t be read through the API.' }}
      <template v-if="resource.endpoints.includes('get')" #action>
        <form class="row" @submit.prevent="go(hrefWith({ record: wantedId }))">
          <input v-model="wantedId" class="input" required :placeholder="resource.idField" :aria-label="resource.idField">
          <button class="button">Open</button>
        </form>
      </template>
    </EmptyState>

    <RecordPanel
      v-if="params.new || (params.record && (listed || resource.endpoints.includes('get')))"
      :key="JSON.stringify([params.record, callerHeaders])"
      :resource="resource"
      :id="params.record"
      :listed="listed"
      :preset="preset"
      @written="reload"
      @close="go(hrefWith({ record: undefined, new: undefined }))"
    />
    <ExportDialog v-if="exporting" :resource="resource" :listing="listing" :total="page?.total" @close="exporting = false" />
  </section>
</template>

<style scoped>
.loading { animation: spin .8s .15s linear infinite }
footer { min-height: 51px; padding: 8px var(--gutter); border-top: 1px solid var(--line); white-space: nowrap }
strong { font-weight: 500 }
</style>
