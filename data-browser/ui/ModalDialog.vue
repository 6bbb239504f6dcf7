<script setup lang="ts">
import { X } from '@lucide/vue'
import { DialogClose, DialogContent, DialogOverlay, DialogPortal, DialogRoot, DialogTitle } from 'reka-ui'

defineProps<{ title: string, subtitle?: string, side?: boolean }>()
const emit = defineEmits<{ close: [] }>()

/** The first field is of more use than the button that closes, except where it would bring up a keyboard. */
function focusField(event: Event) {
  const field = (event.target as HTMLElement).querySelector<HTMLElement>('.body :is(input:not([hidden]), textarea, select)')
  if (!field || matchMedia('(pointer: coarse)').matches) return
  event.preventDefault()
  field.focus()
}

function submitOnShortcut(event: KeyboardEvent) {
  const form = (event.currentTarget as HTMLElement).querySelector('form')
  if (!form || !(event.ctrlKey || event.metaKey)) return
  event.preventDefault()
  form.requestSubmit()
}
</script>

<template>
  <DialogRoot open @update:open="emit('close')">
    <DialogPortal>
      <DialogOverlay class="overlay" />
      <DialogContent class="dialog" :class="{ side }" :aria-describedby="undefined" @open-auto-focus="focusField" @keydown.enter="submitOnShortcut">
        <header>
          <div class="grow">
            <DialogTitle class="clipped">{{ title }}</DialogTitle>
            <p v-if="subtitle" class="mono soft clipped">{{ subtitle }}</p>
          </div>
          <slot name="header" />
          <DialogClose class="button quiet icon" aria-label="Close"><X /></DialogClose>
        </header>
        <div class="body stack"><slot /></div>
        <footer><slot name="footer" /></footer>
      </DialogContent>
    </DialogPortal>
  </DialogRoot>
</template>
