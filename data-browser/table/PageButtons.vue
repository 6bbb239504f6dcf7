<script setup lang="ts">
import { ChevronLeft, ChevronRight, ChevronsLeft, ChevronsRight } from '@lucide/vue'
import { computed } from 'vue'
import type { Page } from '../../module/api/context.js'
import { go, hrefWith } from '../app/location.js'
import type { Listing } from './listing.js'

const { listing, page } = defineProps<{ listing: Listing, page: Page<unknown> }>()

/** A provider may give no total. */
const last = computed(() => page.total === undefined ? undefined : Math.max(1, Math.ceil(page.total / listing.pageSize)))
const hasNext = computed(() => page.hasMore ?? (last.value ? listing.page < last.value : page.items.length >= listing.pageSize))

const turnTo = (number: number) => go(hrefWith({ page: number > 1 ? String(number) : undefined }))
</script>

<template>
  <nav v-if="hasNext || listing.page > 1" class="row" aria-label="Pages">
    <button class="button quiet icon end" aria-label="First page" :disabled="listing.page === 1" @click="turnTo(1)"><ChevronsLeft /></button>
    <button class="button quiet icon" aria-label="Previous page" :disabled="listing.page === 1" @click="turnTo(listing.page - 1)"><ChevronLeft /></button>
    <span class="soft"><span class="wide-only">Page </span>{{ listing.page.toLocaleString('en') }}{{ last ? ` of ${last.toLocaleString('en')}` : '' }}</span>
    <button class="button quiet icon" aria-label="Next page" :disabled="!hasNext" @click="turnTo(listing.page + 1)"><ChevronRight /></button>
    <button v-if="last" class="button quiet icon end" aria-label="Last page" :disabled="listing.page === last" @click="turnTo(last)"><ChevronsRight /></button>
  </nav>
</template>

<style scoped>
nav { gap: 2px; margin-left: auto; font-variant-numeric: tabular-nums }
nav > span { padding: 0 6px }

@media (max-width: 760px) {
  .end { display: none }
}
</style>
