<script setup lang="ts">
import { ArrowDown, ArrowUp } from '@lucide/vue'
import { computed, useTemplateRef, watch } from 'vue'
import type { AdminField, AdminResource } from '../../module/protocol/admin.js'
import { idOf, type Row } from '../app/api.js'
import { go, hrefWith, place } from '../app/location.js'
import { isNumeric } from '../app/values.js'
import FieldValue from '../ui/FieldValue.vue'
import KindIcon from '../ui/KindIcon.vue'
import { columnsOf } from '../app/columns.js'

/** `opens` is false for deleted records, which have no URL. */
const { resource, rows, opens } = defineProps<{ resource: AdminResource, rows: Row[], opens: boolean }>()
const selected = defineModel<string[]>('selected', { required: true })

const columns = computed(() => columnsOf(resource, rows))
const ids = computed(() => rows.map(row => idOf(resource, row)))
/** A relationship's `select` may leave out the id. */
const hasIds = computed(() => ids.value.some(Boolean))
const selectable = computed(() => hasIds.value && resource.endpoints.includes('delete'))
const isRightAligned = (field: AdminField) => isNumeric(field.kind) && !field.references && field.name !== resource.idField

const scroller = useTemplateRef('scroller')
watch(() => place.value.params.page, () => scroller.value?.scrollTo({ top: 0 }))

/** A foreign key is shown as the related record's label, so it sorts by that where it can. */
function sortKeyOf({ name }: AdminField): string | undefined {
  const via = resource.relationships.find(({ kind, foreignKey }) => kind === 'belongsTo' && foreignKey === name)
  return resource.sortable.find(path => via && path.startsWith(`${via.name}.`)) ?? resource.sortable.find(path => path === name)
}

function orderOf(field: AdminField) {
  const [{ sort }, key] = [place.value.params, sortKeyOf(field)]
  return key && sort === key ? 'ascending' : key && sort === `-${key}` ? 'descending' : undefined
}

function sortBy(field: AdminField) {
  const key = sortKeyOf(field)
  const sort = { none: key, ascending: `-${key}`, descending: undefined }[orderOf(field) ?? 'none']
  go(hrefWith({ sort, page: undefined }))
}

function open(event: MouseEvent, id: string) {
  const isMeantOtherwise = (event.target as Element).closest('a, .select') || getSelection()?.type === 'Range'
  if (opens && id && !isMeantOtherwise) go(hrefWith({ record: id }))
}

/** The arrow keys move to the same control of the row above or below. */
function moveFocus(event: KeyboardEvent, direction: 'previousElementSibling' | 'nextElementSibling') {
  const cell = (event.target as Element).closest('td')!
  const row = cell.parentElement![direction]
  ;(row?.children[cell.cellIndex]?.querySelector<HTMLElement>('a, input') ?? row?.querySelector<HTMLElement>('a, input'))?.focus()
}
</script>

<template>
  <div ref="scroller" class="scroller">
    <table :aria-label="resource.name">
      <thead>
        <tr>
          <th v-if="selectable" class="select">
            <input type="checkbox" aria-label="Select all" :checked="selected.length === rows.length" :indeterminate="selected.length > 0 && selected.length < rows.length" @change="selected = selected.length === rows.length ? [] : ids">
          </th>
          <th v-for="field in columns" :key="field.name" :class="{ right: isRightAligned(field) }" :aria-sort="orderOf(field)">
            <component :is="sortKeyOf(field) ? 'button' : 'span'" class="heading" @click="sortKeyOf(field) && sortBy(field)">
              <KindIcon :field="field" :is-id="field.name === resource.idField" />{{ field.name }}
              <component :is="orderOf(field) === 'ascending' ? ArrowUp : ArrowDown" v-if="orderOf(field)" class="order" />
            </component>
          </th>
        </tr>
      </thead>
      <tbody :class="{ opens: opens && hasIds }" @keydown.up.prevent="moveFocus($event, 'previousElementSibling')" @keydown.down.prevent="moveFocus($event, 'nextElementSibling')">
        <tr v-for="(row, index) in rows" :key="ids[index] || index" :class="{ selected: selected.includes(ids[index]!) }" @click="open($event, ids[index]!)">
          <td v-if="selectable" class="select"><input v-model="selected" type="checkbox" :value="ids[index]" :aria-label="`Select ${ids[index]}`"></td>
          <td v-for="field in columns" :key="field.name" :class="{ right: isRightAligned(field), label: field.name === resource.labelField }">
            <a v-if="field.name === resource.idField" class="id mono clipped" :href="opens && ids[index] ? hrefWith({ record: ids[index] }) : undefined" :title="ids[index]">{{ ids[index] }}</a>
            <FieldValue v-else :resource="resource" :field="field" :row="row" />
          </td>
        </tr>
      </tbody>
    </table>
  </div>
</template>

<style scoped>
.scroller { flex: 1; overflow: auto; scroll-padding-top: 48px }
.scroller[aria-busy='true'] tbody { opacity: .55; transition: opacity .15s .2s }
table { width: 100%; border-spacing: 0 }
th, td { max-width: 320px; padding: 0 12px; overflow: hidden; border-bottom: 1px solid var(--line); text-align: left; text-overflow: ellipsis; white-space: nowrap }
th { position: sticky; z-index: 1; top: 0; height: 38px; background: var(--side); color: var(--soft); font-size: 13px; font-weight: 500 }
td { height: 44px }
:is(th, td):first-child { padding-left: var(--gutter) }
:is(th, td):last-child { padding-right: var(--gutter) }
.select { width: 1px; padding-right: 2px }
td:has(.id) { width: 1px }
.right { font-variant-numeric: tabular-nums; text-align: right }
.label { font-weight: 500 }
.heading { display: inline-flex; align-items: center; gap: 6px; border-radius: 4px; vertical-align: middle }
button.heading:hover, th[aria-sort] { color: var(--text) }
svg.lucide.order { width: 14px; color: var(--accent) }
.id { display: block; width: max-content; max-width: 15ch; border-radius: 3px; color: var(--soft); font-weight: 400 }
.opens tr { cursor: pointer }
tbody tr:is(:hover, :focus-within) { background: var(--hover) }
tbody tr.selected { background: color-mix(in srgb, var(--accent-fill) 55%, transparent) }
</style>
