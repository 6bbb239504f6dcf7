<script setup lang="ts">
import { CircleAlert, CircleCheck } from '@lucide/vue'
import { AlertDialogCancel, AlertDialogContent, AlertDialogDescription, AlertDialogOverlay, AlertDialogPortal, AlertDialogRoot, AlertDialogTitle } from 'reka-ui'
import { question, toasts } from '../app/dialogs.js'
</script>

<template>
  <AlertDialogRoot v-if="question" open @update:open="question?.answer(false)">
    <AlertDialogPortal>
      <AlertDialogOverlay class="overlay" />
      <AlertDialogContent class="dialog">
        <header><AlertDialogTitle class="clipped">{{ question.title }}</AlertDialogTitle></header>
        <AlertDialogDescription class="body soft">{{ question.text }}</AlertDialogDescription>
        <footer>
          <AlertDialogCancel class="button">Cancel</AlertDialogCancel>
          <button class="button danger" @click="question.answer(true)">{{ question.action }}</button>
        </footer>
      </AlertDialogContent>
    </AlertDialogPortal>
  </AlertDialogRoot>
  <div class="toasts" aria-live="polite">
    <p v-for="{ id, text, failed } in toasts" :key="id" class="row">
      <CircleAlert v-if="failed" class="failed" /><CircleCheck v-else />{{ text }}
    </p>
  </div>
</template>

<style scoped>
.toasts { position: fixed; z-index: 40; inset: auto 12px 68px; display: grid; gap: 8px; justify-items: center; pointer-events: none }
.toasts p { max-width: 560px; padding: 10px 14px; border: 1px solid var(--line); border-radius: 9px; background: var(--raised); box-shadow: var(--shadow); overflow-wrap: anywhere; animation: fade .15s }
svg { color: var(--good) }
svg.failed { color: var(--bad) }
</style>
