<script setup lang="ts">
import { BookOpen, Droplet, ExternalLink, FileJson, Moon, Network, Plug, Route, Sun, Table2 } from '@lucide/vue'
import { computed, ref } from 'vue'
import type { AdminModel, AdminResource } from '../../module/protocol/admin.js'
import { API_URL } from '../app/api.js'
import { authorization, viewAsState } from '../app/caller.js'
import { hrefOf, place, tableHref } from '../app/location.js'
import { isDark, toggleTheme } from './theme.js'
import ViewAs from './ViewAs.vue'

const { model } = defineProps<{ model: AdminModel, current?: AdminResource }>()

/** From this many resources on, the list has a search field. */
const MANY = 12

const search = ref('')
const resources = computed(() => model.resources.filter(({ name }) => name.toLowerCase().includes(search.value.toLowerCase())))
const views = computed(() => [
  { path: 'diagram', title: 'Diagram', icon: Network },
  { path: 'routes', title: 'Routes and rules', icon: Route },
  ...model.docsPath ? [{ path: 'docs', title: 'API docs', icon: BookOpen }] : [],
])

const skip = () => document.querySelector('main')!.focus()

function signOut() {
  authorization.value = ''
  location.reload()
}
</script>

<template>
  <aside>
    <button class="skip button" @click="skip">Skip to content</button>
    <div class="brand row">
      <span class="logo"><Droplet /></span>
      <strong class="grow clipped">{{ model.title }}</strong>
      <button class="button quiet icon" :aria-label="isDark ? 'Light theme' : 'Dark theme'" @click="toggleTheme">
        <component :is="isDark ? Sun : Moon" />
      </button>
    </div>
    <ViewAs v-if="viewAsState && model.servesRest" :model="model" />
    <input v-if="model.resources.length >= MANY" v-model="search" class="input" type="search" placeholder="Find a resource" aria-label="Find a resource">
    <nav class="resources" aria-label="Resources">
      <h2>Resources</h2>
      <p v-if="!model.servesRest" class="soft">To see records here, add <code>'rest'</code> to <code>dialects</code>.</p>
      <a v-for="resource in model.servesRest ? resources : []" :key="resource.path" :href="tableHref(resource.path)" :aria-current="resource === current ? 'page' : undefined">
        <component :is="resource.stored ? Table2 : Plug" />
        <span class="clipped">{{ resource.name }}</span>
      </a>
    </nav>
    <nav class="views" aria-label="The API">
      <a v-for="view in views" :key="view.path" :href="hrefOf(view.path)" :aria-current="place.path === view.path ? 'page' : undefined">
        <component :is="view.icon" />{{ view.title }}
      </a>
      <a v-if="model.specPath" :href="API_URL + model.specPath" target="_blank"><FileJson /><span class="grow">OpenAPI document</span><ExternalLink class="out" /></a>
    </nav>
    <button v-if="authorization" class="button" @click="signOut">Forget my token</button>
  </aside>
</template>

<style scoped>
aside { display: flex; flex: none; flex-direction: column; gap: 12px; width: 240px; padding: 16px 12px 12px; border-right: 1px solid var(--line); background: var(--side) }
.skip { position: absolute; z-index: 1 }
.skip:not(:focus-visible) { clip-path: inset(50%) }
.brand { gap: 10px; padding-left: 4px }
.brand strong { font-size: 15px; font-weight: 600 }
.logo { display: grid; place-items: center; width: 28px; height: 28px; border-radius: 8px; background: linear-gradient(150deg, #3db4ea, #0b6fb8); color: #fff }
.logo svg { fill: currentColor }
.resources { flex: 1; overflow: auto }
.views { padding-top: 10px; border-top: 1px solid var(--line) }
h2, p { padding: 6px 10px }
h2 { color: var(--soft); font-size: 12px; font-weight: 500 }
a { display: flex; align-items: center; gap: 10px; margin-bottom: 1px; padding: 7px 10px; border-radius: 7px; color: var(--text); outline-offset: -2px }
a svg { color: var(--soft) }
a svg.out { width: 13px }
a:hover { background: var(--fill); text-decoration: none }
a[aria-current] { background: var(--accent-fill); color: var(--accent); font-weight: 500 }
a[aria-current] svg { color: inherit }
</style>
