<script setup lang="ts">
defineProps<{ label: string, error?: string }>()
const id = useId()
</script>

<template>
  <div class="field">
    <label :for="id">{{ label }}</label>
    <slot v-bind="{ id, 'aria-invalid': !!error, 'aria-describedby': error && `${id}-error` }" />
    <p v-if="error" :id="`${id}-error`" class="error" role="alert">{{ error }}</p>
  </div>
</template>

<style scoped>
.field { display: flex; flex-direction: column; gap: 0.25rem; min-width: 0; }
label { font-size: 0.85rem; font-weight: 600; }
</style>
