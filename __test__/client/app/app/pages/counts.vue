<script setup lang="ts">
const api = useHydroClient()
const ids = ['a1', ...Array.from({ length: 400 }, (_, index) => String(index).padStart(36, '0'))]
const { data: authors } = await useResourceList('authors', {
  where: { id: ids },
  include: { books: { sort: '-title', limit: 1, fields: 'title' } },
})

onMounted(() => Object.assign(window, { shown: { api } }))
</script>

<template>
  <p id="counts">{{ authors?.items[0]?.bookCount }} {{ authors?.items[0]?.books.map(book => book.title).join() }}</p>
</template>
