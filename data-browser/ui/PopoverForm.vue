<script setup lang="ts">
import { PopoverContent, PopoverPortal, PopoverRoot, PopoverTrigger } from 'reka-ui'
import { ref } from 'vue'

defineProps<{ action: string, align?: 'start' | 'end' }>()
const emit = defineEmits<{ open: [], submit: [] }>()
const open = ref(false)

function submit() {
  open.value = false
  emit('submit')
}
</script>

<template>
  <PopoverRoot v-model:open="open" @update:open="$event && emit('open')">
    <PopoverTrigger as-child><slot name="trigger" /></PopoverTrigger>
    <PopoverPortal>
      <PopoverContent class="popup form" :align="align ?? 'start'" :side-offset="6" :collision-padding="8">
        <form class="stack" @submit.prevent="submit">
          <slot />
          <button class="button primary">{{ action }}</button>
        </form>
      </PopoverContent>
    </PopoverPortal>
  </PopoverRoot>
</template>
