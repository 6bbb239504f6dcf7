<script setup lang="ts">
import { ArchiveRestore, ListFilter, Search, X } from '@lucide/vue'
import { computed, onUnmounted, ref, useTemplateRef, watch } from 'vue'
import type { AdminResource } from '../../module/protocol/admin.js'
import { go, hrefWith, type Params, place, recordHref } from '../app/location.js'
import { type Condition, inWords, parseConditions } from './conditions.js'
import FilterForm from './FilterForm.vue'
import type { Listing } from './listing.js'

const { resource } = defineProps<{ resource: AdminResource, parent: Listing['parent'] }>()

const TYPING_PAUSE_MS = 250

const params = computed(() => place.value.params)
const conditions = computed(() => parseConditions(params.value.filter))
const narrow = (changes: Params, replace = false) => go(hrefWith({ ...changes, page: undefined }), { replace })
const filterBy = (list: Condition[]) => narrow({ filter: list.length ? JSON.stringify(list) : undefined })

const search = ref('')
const searchField = useTemplateRef('searchField')
let timer: ReturnType<typeof setTimeout> | undefined
watch(() => params.value.search, (text = '') => (search.value = text), { immediate: true })

function searchSoon() {
  clearTimeout(timer)
  // One search is one step of the history, however many pauses it was typed with.
  timer = setTimeout(() => narrow({ search: search.value }, !!params.value.search), TYPING_PAUSE_MS)
}

function focusSearch(event: KeyboardEvent) {
  if (event.key !== '/' || (event.target as Element).closest('textarea, select, input:not([type=checkbox]), [role=dialog]')) return
  if (searchField.value) event.preventDefault()
  searchField.value?.focus()
}

addEventListener('keydown', focusSearch)
onUnmounted(() => {
  removeEventListener('keydown', focusSearch)
  clearTimeout(timer)
})
</script>

<template>
  <div class="bar chips" role="search">
    <div v-if="resource.searchable" class="input search">
      <Search />
      <input ref="searchField" v-model="search" type="search" placeholder="Search" aria-label="Search" aria-keyshortcuts="/" @input="searchSoon">
      <kbd v-if="!search" class="wide-only" aria-hidden="true">/</kbd>
    </div>
    <FilterForm v-if="resource.filters.length" :resource="resource" @submit="filterBy([...conditions, $event])">
      <button class="button"><ListFilter />Filter</button>
    </FilterForm>
    <button v-if="resource.softDelete && resource.endpoints.includes('delete')" class="button" :aria-pressed="!!params.deleted" @click="narrow({ deleted: params.deleted ? undefined : 'only' })">
      <ArchiveRestore /><span class="wide-only">Deleted</span>
    </button>
    <span v-if="parent" class="chip accent">
      <a class="clipped" :href="recordHref(parent.resource.path, parent.id)">{{ parent.relationship.name }} of {{ parent.resource.name }} {{ parent.id }}</a>
      <button class="remove" aria-label="Show those of any record" @click="narrow({ parent: undefined, parentId: undefined, via: undefined })"><X /></button>
    </span>
    <span v-for="(condition, index) in conditions" :key="index" class="chip accent">
      <FilterForm :resource="resource" :condition="condition" @submit="filterBy(conditions.with(index, $event))">
        <button class="clipped">{{ inWords(resource, condition) }}</button>
      </FilterForm>
      <button class="remove" :aria-label="`Remove the filter on ${condition[0]}`" @click="filterBy(conditions.toSpliced(index, 1))"><X /></button>
    </span>
  </div>
</template>

<style scoped>
.bar { gap: 8px; padding: 0 var(--gutter) 16px; border-bottom: 1px solid var(--line) }
.search { flex: 1 1 120px; max-width: 340px }
.chip { height: 28px; padding-inline: 10px 8px }
kbd { padding: 0 6px; border-radius: 4px; background: var(--fill); color: var(--soft); font: 12px/18px var(--mono) }
</style>
