<script setup lang="ts">
import { ChevronDown, Play } from '@lucide/vue'
import { DropdownMenuContent, DropdownMenuItem, DropdownMenuPortal, DropdownMenuRoot, DropdownMenuTrigger } from 'reka-ui'
import { computed, shallowRef } from 'vue'
import type { AdminOperation, AdminResource } from '../../module/protocol/admin.js'
import OperationDialog from './OperationDialog.vue'

/** With an id, the operations on that record. Without, those on the collection. */
const { resource, id } = defineProps<{ resource: AdminResource, id?: string }>()
const emit = defineEmits<{ done: [] }>()

const operations = computed(() => resource.operations.filter(({ scope }) => scope === (id === undefined ? 'collection' : 'item')))
const chosen = shallowRef<AdminOperation>()

/** The dialog opens once the menu has given the focus back, and so returns it to the same button. */
let pending: AdminOperation | undefined
function openPending() {
  const operation = pending
  pending = undefined
  if (operation) setTimeout(() => setTimeout(() => (chosen.value = operation)))
}
</script>

<template>
  <DropdownMenuRoot v-if="operations.length">
    <DropdownMenuTrigger class="button"><Play /><span class="wide-only">Run</span><ChevronDown class="soft" /></DropdownMenuTrigger>
    <DropdownMenuPortal>
      <DropdownMenuContent class="popup operations" align="end" :side-offset="6" :collision-padding="8" @close-auto-focus="openPending">
        <DropdownMenuItem v-for="operation in operations" :key="operation.name" class="option" @select="pending = operation">
          <span>{{ operation.name }}</span>
          <small v-if="operation.description" class="soft">{{ operation.description }}</small>
        </DropdownMenuItem>
      </DropdownMenuContent>
    </DropdownMenuPortal>
  </DropdownMenuRoot>
  <OperationDialog v-if="chosen" :id="id" :resource="resource" :operation="chosen" @done="emit('done')" @close="chosen = undefined" />
</template>

<style>
.operations { width: 280px }
.operations .option { display: grid; gap: 0 }
</style>
