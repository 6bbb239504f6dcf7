<script setup lang="ts">
import { Plus, X } from '@lucide/vue'
import { TagsInputInput, TagsInputItem, TagsInputItemDelete, TagsInputItemText, TagsInputRoot } from 'reka-ui'
import { computed } from 'vue'

defineOptions({ inheritAttrs: false })
const { suggestions = [] } = defineProps<{ suggestions?: string[] }>()
const items = defineModel<string[]>({ required: true })

const unused = computed(() => suggestions.filter(item => !items.value.includes(item)))
</script>

<template>
  <TagsInputRoot v-model="items" class="input tags" delimiter="" add-on-blur duplicate>
    <TagsInputItem v-for="(item, index) in items" :key="`${index}:${item}`" :value="item" class="chip">
      <TagsInputItemText class="clipped" />
      <TagsInputItemDelete class="remove"><X /></TagsInputItemDelete>
    </TagsInputItem>
    <TagsInputInput v-bind="$attrs" :placeholder="items.length ? '' : 'Type, then press Enter'" />
  </TagsInputRoot>
  <div v-if="unused.length" class="chips">
    <button v-for="item in unused" :key="item" type="button" class="chip soft" @click="items = [...items, item]"><Plus />{{ item }}</button>
  </div>
</template>

<style>
.tags .chip[data-state='active'] { outline: 2px solid var(--accent) }
</style>
