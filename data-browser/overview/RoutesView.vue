<script setup lang="ts">
import { Database } from '@lucide/vue'
import type { AdminModel } from '../../module/protocol/admin.js'
import { API_URL } from '../app/api.js'
import EmptyState from '../ui/EmptyState.vue'

defineProps<{ model: AdminModel }>()

const prefix = new URL(API_URL).pathname.replace(/\/$/, '')
</script>

<template>
  <div class="view">
    <header><h1>Routes and rules</h1></header>
    <div v-if="model.resources.length" class="list stack" tabindex="0">
      <section v-for="{ name, overview } in model.resources" :key="name" :aria-label="name">
        <div class="row heading"><h2>{{ name }}</h2><span class="chip soft">{{ overview.source }}</span></div>
        <p v-if="overview.warning" class="notice">{{ overview.warning }}</p>
        <div class="columns">
          <table>
            <thead><tr><th>Route</th><th>Operation</th><th>Who may</th></tr></thead>
            <tbody>
              <tr v-for="route in overview.routes" :key="route.method + route.path">
                <td><code><b :class="route.method">{{ route.method }}</b> {{ prefix + route.path }}</code></td>
                <td class="soft">{{ route.operation }}</td>
                <td :class="{ unguarded: route.unguarded }">{{ route.access }}</td>
              </tr>
            </tbody>
          </table>
          <dl>
            <div v-for="[label, values] in overview.facts" :key="label">
              <dt class="soft">{{ label }}</dt>
              <dd class="chips"><code v-for="value in values" :key="value" class="chip">{{ value }}</code></dd>
            </div>
          </dl>
        </div>
      </section>
    </div>
    <EmptyState v-else :icon="Database" title="No resources yet">Add a file to <code>server/resources</code>.</EmptyState>
  </div>
</template>

<style scoped>
.list { padding: 0 var(--gutter) var(--gutter); overflow: auto; outline-offset: -2px }
section { border: 1px solid var(--line); border-radius: 10px }
.heading { padding: 12px 16px; border-bottom: 1px solid var(--line); border-radius: 10px 10px 0 0; background: var(--side) }
.notice { margin: 12px 16px 0 }
.columns { display: flex; flex-wrap: wrap; align-items: start; gap: 12px 32px; padding: 8px 16px 14px }
table { flex: 3 1 540px; border-collapse: collapse }
th, dt { color: var(--soft); font-size: 12.5px; font-weight: 400; text-align: left }
th, td { padding: 6px 12px 6px 0; overflow-wrap: anywhere }
th:first-child { width: 54% }
th:nth-child(2) { width: 16% }
td { border-top: 1px solid var(--line) }
b { display: inline-block; width: 4em; color: var(--violet) }
b.GET { color: var(--good) }
b.DELETE { color: var(--bad) }
.unguarded { color: var(--warn) }
dl { display: grid; flex: 1 1 240px; gap: 10px; padding-top: 6px }
dd { gap: 4px; margin-top: 3px }
code.chip { font-size: 12px; white-space: normal; overflow-wrap: anywhere }

@media (max-width: 760px) {
  thead { display: none }
  tr { display: flex; flex-wrap: wrap; padding: 6px 0; border-bottom: 1px solid var(--line) }
  td { padding-block: 1px; border: 0 }
  td:first-child { width: 100% }
  td:nth-child(2) { padding-left: 58px }
}
</style>
