<script setup lang="ts">
const { data: book } = await useAsyncData(() => $fetch<{ title: string }>('/api/books/1'))
const { data: notes } = await useFetch<unknown[]>('/api/notes')
</script>

<template>
  <p>{{ book?.title }}, {{ notes?.length ?? 'no' }} notes</p>
</template>
