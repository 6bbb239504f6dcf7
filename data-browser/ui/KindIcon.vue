<script setup lang="ts">
import { Braces, Calendar, Clock, Hash, KeyRound, Link2, List, Paperclip, Sigma, ToggleLeft, Type } from '@lucide/vue'
import { computed } from 'vue'
import type { AdminField } from '../../module/protocol/admin.js'

const { field, isId } = defineProps<{ field: AdminField, isId?: boolean }>()

const ICONS = {
  text: Type,
  integer: Hash,
  bigInt: Hash,
  number: Hash,
  boolean: ToggleLeft,
  day: Calendar,
  time: Clock,
  textList: List,
  list: List,
  file: Paperclip,
  json: Braces,
}

const icon = computed(() => {
  if (isId) return KeyRound
  if (field.references) return Link2
  return field.computed ? Sigma : ICONS[field.kind]
})
</script>

<template>
  <component :is="icon" class="kind" />
</template>

<style scoped>
svg.lucide.kind { width: 13px; height: 13px; color: var(--soft) }
</style>
