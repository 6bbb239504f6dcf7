<script setup lang="ts">
const format = ref<'paper' | 'audio'>('paper')
const { data: books, refresh } = await useResourceList('books', () => ({ where: { format: format.value }, sort: 'id' }), { live: true })
const { data: book, error } = await useResource('books', '1', {}, { live: true })

onMounted(() => Object.assign(window, { shown: { format, refresh } }))
</script>

<template>
  <p id="live">{{ books?.items.map(({ title }) => title).join() }}; {{ book?.title }}{{ error?.data?.status }}</p>
  <NuxtLink to="/counts">Counts</NuxtLink>
</template>
