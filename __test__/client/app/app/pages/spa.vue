<script setup lang="ts">
const api = useHydroClient()
const name = ref('Frank')
const { data: authors } = await useResourceList('authors', { where: reactive({ name }), itemsPerPage: ref(5) })
const titles = await Array.fromAsync(api.books.iterate({ itemsPerPage: 1 }), book => book.title)
const visits = await Array.fromAsync(api.visitors.iterate())

onMounted(() => Object.assign(window, { shown: { api, name } }))
</script>

<template>
  <p id="spa">{{ authors?.total }} {{ titles.join() }} {{ visits.length }}</p>
</template>
