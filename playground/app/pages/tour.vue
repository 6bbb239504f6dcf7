<script setup lang="ts">
import { GUEST_CARD } from '#shared/members'
import { tourFor } from '~/tour'

useHead({ title: 'Tour' })

const { user } = useUserSession()
const card = computed(() => user.value?.id ?? GUEST_CARD)
</script>

<template>
  <div>
    <h1>A tour of the API</h1>
    <p class="lead">Each request goes to this app's own server, and what it writes shows up in the catalogue.</p>

    <section v-for="{ title, text, source, request, next } in tourFor(card)" :key="title" :aria-label="title">
      <div>
        <h2>{{ title }}</h2>
        <p>{{ text }}</p>
        <code>{{ source }}</code>
      </div>
      <LiveRequest :key="card" :request :next />
    </section>
  </div>
</template>

<style scoped>
section { display: grid; grid-template-columns: minmax(0, 2fr) minmax(0, 3fr); align-items: start; gap: 1rem 3rem; padding: 1.6rem 0; border-top: 1px solid var(--line); }
section p { margin: 0.3rem 0 0.6rem; color: var(--soft); }
code { font-size: 0.78rem; color: var(--accent); }

@media (width < 56rem) {
  section { grid-template-columns: minmax(0, 1fr); }
}
</style>
