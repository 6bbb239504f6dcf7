<script setup lang="ts">
const { book } = defineProps<{ book: { id: string, title: string, cover?: { url: string } } }>()
const emit = defineEmits<{ failure: [message: string] }>()

const api = useHydroClient()
const { user } = useUserSession()
const progress = ref<number>()

async function upload({ target }: Event) {
  const input = target as HTMLInputElement
  const file = input.files?.[0]
  if (!file) return
  emit('failure', '')
  await api.books.upload(book.id, 'cover', file, { onProgress: ({ loaded, total }) => progress.value = loaded / total })
    .catch((error: Error) => emit('failure', error.message))
  progress.value = undefined
  input.value = ''
}
</script>

<template>
  <div class="picture">
    <slot />
    <img v-if="book.cover" :src="book.cover.url" :alt="`Cover of ${book.title}`">
    <progress v-if="progress !== undefined" :value="progress" aria-label="Uploading the cover" />
    <label v-if="user?.roles.includes('librarian')" v-show="progress === undefined">
      {{ book.cover ? 'Change cover' : 'Add cover' }}
      <input type="file" accept="image/*" @change="upload">
    </label>
  </div>
</template>

<style scoped>
.picture { position: relative; flex: none; align-self: start; }
img { position: absolute; inset: 0; width: 100%; height: 100%; border-radius: 0.15rem 0.35rem 0.35rem 0.15rem; object-fit: cover; }
progress, label { position: absolute; bottom: 0.25rem; left: 0.2rem; width: calc(100% - 0.4rem); }
label { border-radius: 0.25rem; color: #fff; background: #000a; font-size: 0.68rem; text-align: center; cursor: pointer; }
label:focus-within { outline: 2px solid #fff; }
input { position: absolute; width: 1px; height: 1px; padding: 0; opacity: 0; }
</style>
