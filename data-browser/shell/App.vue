<script setup lang="ts">
import { Database, Eye, Menu, ShieldOff } from '@lucide/vue'
import { DialogContent, DialogOverlay, DialogRoot, DialogTitle, DialogTrigger } from 'reka-ui'
import { computed, ref, shallowRef, watch, watchEffect } from 'vue'
import { API_URL } from '../app/api.js'
import { authorization, chosenView, token, viewAs } from '../app/caller.js'
import { go, hrefOf, place, tableHref } from '../app/location.js'
import { loadModel, model, resourceAt } from '../app/model.js'
import { attempt } from '../app/storage.js'
import DiagramView from '../overview/DiagramView.vue'
import RoutesView from '../overview/RoutesView.vue'
import TableView from '../table/TableView.vue'
import EmptyState from '../ui/EmptyState.vue'
import AccessRefused from './AccessRefused.vue'
import PageDialogs from './PageDialogs.vue'
import SideBar from './SideBar.vue'

const failure = shallowRef<unknown>()
const menuOpen = ref(false)

const load = () => loadModel().then(() => (failure.value = undefined), (error: unknown) => (failure.value = error))
watch([token, authorization], load, { immediate: true })
// A developer who comes back from their editor may have changed a resource.
addEventListener('focus', load)

const resource = computed(() => {
  const [, path] = /^data\/(.*)/.exec(place.value.path) ?? []
  return model.value?.servesRest ? resourceAt(attempt(() => decodeURI(path ?? ''))) : undefined
})

const viewAsInWords = computed(() => {
  const { auth, ignoresRules } = viewAs.value ?? {}
  const roles = auth?.roles?.length ? ` (${auth.roles.join(', ')})` : ''
  const who = auth ? `user ${auth.userId}${roles}` : auth === null ? 'an anonymous caller' : 'yourself'
  return `Viewing as ${who}${ignoresRules ? ', with no rules' : ''}`
})

watchEffect(() => {
  if (!model.value) return
  document.title = `${resource.value?.name ?? 'Data browser'} · ${model.value.title}`
  const first = model.value.servesRest && model.value.resources.find(({ endpoints }) => endpoints.includes('list'))
  if (!place.value.path) go(first ? tableHref(first.path) : hrefOf('routes'), { replace: true })
})
watch(place, () => (menuOpen.value = false))
</script>

<template>
  <div v-if="model" class="app">
    <SideBar class="beside" :model="model" :current="resource" />
    <div class="top row">
      <DialogRoot v-model:open="menuOpen">
        <DialogTrigger class="button quiet icon" aria-label="Menu"><Menu /></DialogTrigger>
        <DialogOverlay class="overlay" />
        <DialogContent class="drawer" :aria-describedby="undefined">
          <DialogTitle class="unseen">Menu</DialogTitle>
          <SideBar :model="model" :current="resource" />
        </DialogContent>
      </DialogRoot>
      <strong class="clipped">{{ model.title }}</strong>
    </div>
    <main tabindex="-1">
      <p v-if="viewAs" class="banner row" :class="{ warn: viewAs.ignoresRules }">
        <component :is="viewAs.ignoresRules ? ShieldOff : Eye" />
        <span class="grow clipped">{{ viewAsInWords }}</span>
        <button @click="chosenView = {}">Stop</button>
      </p>
      <TableView v-if="resource" :key="resource.path" :resource="resource" />
      <DiagramView v-else-if="place.path === 'diagram'" :model="model" />
      <RoutesView v-else-if="place.path === 'routes'" :model="model" />
      <iframe v-else-if="place.path === 'docs' && model.docsPath" title="API docs" :src="API_URL + model.docsPath" />
      <EmptyState v-else :icon="Database" title="Nothing here">The app has no such resource.</EmptyState>
    </main>
  </div>
  <AccessRefused v-else-if="failure" :error="failure" @retry="load" />
  <PageDialogs />
</template>

<style scoped>
.app { display: flex; height: 100dvh }
main { display: flex; flex: 1; flex-direction: column; min-width: 0; min-height: 0 }
iframe { flex: 1; border: 0 }
.top { display: none; padding: 6px; border-bottom: 1px solid var(--line); background: var(--side) }
.drawer { position: fixed; z-index: 20; inset: 0 auto 0 0; display: flex; box-shadow: var(--shadow); animation: fade .15s }
.banner { padding: 8px var(--gutter); background: var(--accent-fill); color: var(--accent); font-weight: 500 }
.banner.warn { background: var(--warn-fill); color: var(--warn) }
.banner button { text-decoration: underline }

@media (max-width: 760px) {
  .app { flex-direction: column }
  .app > .beside { display: none }
  .top { display: flex }
}
</style>
