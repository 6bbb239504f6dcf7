<script setup lang="ts">
import type { Component } from 'vue'

defineProps<{ icon: Component, title: string }>()
</script>

<template>
  <div class="empty">
    <span><component :is="icon" /></span>
    <h2>{{ title }}</h2>
    <p class="soft"><slot /></p>
    <slot name="action" />
  </div>
</template>

<style scoped>
.empty { display: grid; flex: 1; gap: 8px; place-content: center; justify-items: center; padding: 40px var(--gutter) 12vh; text-align: center }
span { display: grid; place-items: center; width: 48px; height: 48px; margin-bottom: 4px; border-radius: 12px; background: var(--fill); color: var(--soft) }
span > svg.lucide { width: 22px; height: 22px }
p { max-width: 440px; margin-bottom: 8px; overflow-wrap: anywhere }
</style>
