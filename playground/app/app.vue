<script setup lang="ts">
useHead({ titleTemplate: title => title ? `${title} · The library` : 'The library' })
</script>

<template>
  <header class="masthead">
    <div class="column">
      <NuxtLink to="/" class="brand">
        <img src="/icon.svg" alt="" width="26" height="26">
        The library
      </NuxtLink>
      <nav aria-label="Pages">
        <NuxtLink to="/">Catalogue</NuxtLink>
        <NuxtLink to="/authors/new">Add an author</NuxtLink>
        <NuxtLink to="/charts">Charts</NuxtLink>
        <NuxtLink to="/tour">Tour</NuxtLink>
        <a href="/api/_docs">API docs</a>
      </nav>
      <SignIn />
    </div>
  </header>
  <main class="column">
    <NuxtPage />
  </main>
  <footer class="column">
    <span>Built on hydro, from three files in <code>server/resources</code>.</span>
    <a href="/api/_openapi.json">OpenAPI document</a>
    <a href="/llms.txt">llms.txt</a>
  </footer>
</template>

<style scoped>
.masthead { border-bottom: 1px solid var(--line); background: var(--surface); }
.masthead > div { display: flex; flex-wrap: wrap; align-items: center; gap: 0 2.5rem; }
.brand { display: flex; align-items: center; gap: 0.45rem; padding: 0.9rem 0; font: 600 1.2rem var(--serif); color: inherit; text-decoration: none; }
nav { display: flex; flex: 1; align-self: stretch; gap: 1.6rem; }
nav a { display: flex; align-items: center; padding: 0.6rem 0; margin-bottom: -1px; border-bottom: 2px solid transparent; color: var(--soft); text-decoration: none; white-space: nowrap; }
nav a:hover, nav a[aria-current] { color: var(--ink); }
nav a[aria-current] { border-color: var(--accent); }
main { flex: 1; padding-block: 2.25rem 3.5rem; }
footer { display: flex; flex-wrap: wrap; gap: 0.25rem 1.5rem; padding-block: 1.5rem; font-size: 0.85rem; color: var(--soft); }
footer span { margin-right: auto; }

@media (width < 56rem) {
  .masthead > div { justify-content: space-between; column-gap: 0.5rem; }
  nav { order: 1; flex-basis: 100%; }
}
@media (width < 30rem) {
  nav { justify-content: space-between; gap: 0; font-size: 0.85rem; }
  main { padding-top: 1.5rem; }
}
</style>
