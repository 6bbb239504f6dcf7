<script setup lang="ts">
import { ArrowRight, Link2 } from '@lucide/vue'
import { ref, shallowRef } from 'vue'
import type { Page } from '../../module/api/context.js'
import type { AdminRelationship, AdminResource } from '../../module/protocol/admin.js'
import { collection, idOf, messageOf, pathOfRecord, type Row } from '../app/api.js'
import { recordHref, tableHref } from '../app/location.js'
import { labelOf, resourceAt } from '../app/model.js'

const { resource, id, relationship } = defineProps<{ resource: AdminResource, id: string, relationship: AdminRelationship }>()

const SHOWN = 8

const { name, kind } = relationship
const target = resourceAt(relationship.target)!
const page = shallowRef<Page<Row>>()
const failure = ref('')

async function read(): Promise<Page<Row>> {
  if (kind !== 'hasOne') return collection(`${pathOfRecord(resource, id)}/${name}`).list({ itemsPerPage: SHOWN })
  const { [name]: one } = await collection(resource.path).get(id, { include: name })
  return { items: one ? [one as Row] : [] }
}

/** A relationship's `select` may leave out the id. */
const linkTo = (row: Row) => idOf(target, row) ? recordHref(target.path, idOf(target, row)) : undefined

read().then(found => (page.value = found), (error: unknown) => (failure.value = messageOf(error)))
</script>

<template>
  <section :aria-label="name">
    <div class="row">
      <Link2 class="soft" />
      <h3>{{ name }}</h3>
      <span class="soft grow">{{ page?.total?.toLocaleString('en') }}</span>
      <a v-if="page && kind !== 'hasOne'" class="row" :href="tableHref(target.path, { parent: resource.path, parentId: id, via: name })">Show as a table<ArrowRight /></a>
    </div>
    <p v-if="failure || page?.items.length === 0" class="soft">{{ failure || 'None' }}</p>
    <div v-else class="chips">
      <a v-for="(row, index) in page?.items" :key="index" class="chip" :class="{ accent: linkTo(row) }" :href="linkTo(row)"><span class="clipped">{{ labelOf(target, row) }}</span></a>
      <span v-if="page?.hasMore" class="soft">…</span>
    </div>
  </section>
</template>

<style scoped>
section { display: grid; grid-template-columns: minmax(0, 1fr); gap: 8px; margin-top: 6px; font-size: 13px }
h3 { font-size: inherit; font-weight: 500 }
.row { gap: 6px }
a:not([href]) { color: inherit; text-decoration: none }
svg.lucide { width: 13px }
</style>
