<script setup lang="ts">
import { Lock, TriangleAlert } from '@lucide/vue'
import { computed, ref } from 'vue'
import { messageOf, statusOf } from '../app/api.js'
import { authorization } from '../app/caller.js'
import EmptyState from '../ui/EmptyState.vue'

const { error } = defineProps<{ error: unknown }>()
const emit = defineEmits<{ retry: [] }>()

const isRefusal = computed(() => [401, 403].includes(statusOf(error) ?? 0))
const header = ref(authorization.value)
</script>

<template>
  <main>
    <EmptyState v-if="isRefusal" :icon="Lock" :title="statusOf(error) === 401 ? 'Sign in first' : 'You may not open the data browser'">
      Sign in to the app as someone who may, and come back. If the API takes a token, give it here.
      <template #action>
        <form class="row" @submit.prevent="authorization = header.trim()">
          <input v-model="header" class="input" type="password" autocomplete="off" pattern="[ -~]*" placeholder="Bearer …" aria-label="Authorization header">
          <button class="button primary">Continue</button>
        </form>
      </template>
    </EmptyState>
    <EmptyState v-else :icon="TriangleAlert" title="The data browser could not start">
      {{ messageOf(error) }}
      <template #action><button class="button" @click="emit('retry')">Try again</button></template>
    </EmptyState>
  </main>
</template>

<style scoped>
main { display: flex; height: 100dvh }
</style>
