<script setup lang="ts">
import { Plug, Table2, ZoomIn, ZoomOut } from '@lucide/vue'
import { computed, onMounted, ref, useTemplateRef } from 'vue'
import type { AdminModel, ValueKind } from '../../module/protocol/admin.js'
import { tableHref } from '../app/location.js'
import { resourceAt } from '../app/model.js'
import KindIcon from '../ui/KindIcon.vue'
import { BOX, layOut, type Line } from './layout.js'

const { model } = defineProps<{ model: AdminModel }>()

const KINDS: Partial<Record<ValueKind, string>> = { textList: 'list', bigInt: 'bigint' }
const SMALLEST_AT_FIRST = 0.65

const upright = innerWidth < innerHeight
const diagram = computed(() => layOut(model.resources, upright))
const canvas = useTemplateRef('canvas')
const zoom = ref(1)
/** The path of the resource under the pointer or the focus, whose lines stand out. */
const active = ref<string>()

onMounted(() => (zoom.value = Math.max(SMALLEST_AT_FIRST, Math.min(1, canvas.value!.clientWidth / diagram.value.width))))

const px = (pixels: number) => `${pixels}px`

function inWords({ from, to, manyFrom, manyTo, names }: Line): string {
  return `${manyFrom ? 'Many' : 'One'} ${resourceAt(from)!.name} to ${manyTo ? 'many' : 'one'} ${resourceAt(to)!.name}: ${names.join(', ')}`
}
</script>

<template>
  <div class="view">
    <header>
      <h1 class="grow">Diagram</h1>
      <button class="button icon" aria-label="Zoom out" :disabled="zoom < 0.3" @click="zoom /= 1.2"><ZoomOut /></button>
      <button class="button icon" aria-label="Zoom in" :disabled="zoom > 1.5" @click="zoom *= 1.2"><ZoomIn /></button>
    </header>
    <div ref="canvas" class="canvas">
      <div v-if="model.resources.length" class="diagram" :style="{ zoom, width: px(diagram.width), height: px(diagram.height) }">
        <svg :width="diagram.width" :height="diagram.height">
          <marker id="one" viewBox="0 0 14 14" refX="14" refY="7" markerWidth="14" markerHeight="14" markerUnits="userSpaceOnUse" orient="auto-start-reverse"><path d="M6 2v10" /></marker>
          <marker id="many" viewBox="0 0 14 14" refX="14" refY="7" markerWidth="14" markerHeight="14" markerUnits="userSpaceOnUse" orient="auto-start-reverse"><path d="M14 1 3 7l11 6" /></marker>
          <g v-for="(line, index) in diagram.lines" :key="index" role="img" :aria-label="inWords(line)" :class="{ active: active === line.from || active === line.to }">
            <path :d="line.path" :marker-start="`url(#${line.manyFrom ? 'many' : 'one'})`" :marker-end="`url(#${line.manyTo ? 'many' : 'one'})`" />
            <text :x="line.x" :y="line.y + (upright ? 4 : -7)">{{ line.names.join(' · ') }}</text>
          </g>
        </svg>
        <a
          v-for="{ resource, fields, more, x, y, height } in diagram.boxes"
          :key="resource.path"
          class="box"
          :href="tableHref(resource.path)"
          :aria-label="resource.name"
          :style="{ left: px(x), top: px(y), width: px(BOX.width), height: px(height) }"
          @pointerenter="active = resource.path"
          @pointerleave="active = undefined"
          @focus="active = resource.path"
          @blur="active = undefined"
        >
          <strong class="row" :style="{ height: px(BOX.heading) }"><component :is="resource.stored ? Table2 : Plug" /><span class="clipped">{{ resource.name }}</span></strong>
          <span v-for="field in fields" :key="field.name" class="row" :style="{ height: px(BOX.row) }">
            <KindIcon :field="field" :is-id="field.name === resource.idField" />
            <span class="grow clipped">{{ field.name }}</span>
            <small class="soft">{{ resourceAt(field.references)?.name ?? (field.choices.length ? 'enum' : KINDS[field.kind] ?? field.kind) }}</small>
          </span>
          <span v-if="more" class="row soft" :style="{ height: px(BOX.row) }">and {{ more }} more</span>
        </a>
      </div>
    </div>
  </div>
</template>

<style scoped>
.canvas { display: flex; flex: 1; overflow: auto; border-top: 1px solid var(--line); background: radial-gradient(var(--line) 1px, transparent 0) 0 0 / 18px 18px var(--side) }
.diagram { position: relative; flex: none; margin: auto }
.diagram > svg { display: block; overflow: visible }
.diagram > svg path { fill: none; stroke: var(--soft); stroke-width: 1.25 }
text { fill: var(--soft); stroke: var(--side); stroke-width: 7; paint-order: stroke; font-size: 12px; text-anchor: middle }
.diagram > svg .active path { stroke: var(--accent); stroke-width: 1.75 }
.active text { fill: var(--accent) }
.box { position: absolute; overflow: hidden; border: 1px solid var(--edge); border-radius: 10px; background: var(--raised); box-shadow: 0 1px 4px #0000000f; color: inherit; font-size: 13px }
.box:hover { border-color: var(--accent); text-decoration: none }
.box > * { padding: 0 12px }
strong { margin-bottom: 4px; border-bottom: 1px solid var(--line); font-size: 14px; font-weight: 600 }
strong svg { color: var(--accent) }
small { font-size: 12px }
</style>
