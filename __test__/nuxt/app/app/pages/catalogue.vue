<script setup lang="ts">
const { data: books } = await useFetch<unknown[]>('/api/books')
</script>

<template>
  <p>{{ books?.length }} books</p>
</template>
