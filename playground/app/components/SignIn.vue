<script setup lang="ts">
import { type Role, ROLES } from '#shared/members'

const { user, fetch: readSession, clear } = useUserSession()

async function become(role?: Role) {
  if (role) await $fetch('/api/sign-in', { method: 'POST', body: { role } }).then(readSession)
  else await clear()
  // What a visitor may see of a loan depends on who they are.
  await refreshNuxtData()
}
</script>

<template>
  <div class="sign-in">
    <template v-if="user">
      <span><span class="wide">Signed in as </span><b>{{ user.id }}</b></span>
      <button class="small" @click="become()">Sign out</button>
    </template>
    <template v-else>
      <span>Sign in as</span>
      <button v-for="role in ROLES" :key="role" class="small" :aria-label="`Sign in as ${role}`" @click="become(role)">
        {{ role }}
      </button>
    </template>
  </div>
</template>

<style scoped>
.sign-in { display: flex; align-items: center; gap: 0.4rem; font-size: 0.85rem; }
span { color: var(--soft); }
b { color: var(--ink); }

@media (width < 30rem) {
  .sign-in { gap: 0.25rem; font-size: 0.78rem; }
  .wide { display: none; }
  button.small { padding-inline: 0.4rem; font-size: inherit; }
}
</style>
