<script setup lang="ts">
const route = useRoute()
const { data: author, error } = await useResource('authors', String(route.params.id), { include: 'books.genre' })
if (error.value) throw createError({ ...error.value.data, message: error.value.message, fatal: true })

useHead({ title: () => author.value?.name })
</script>

<template>
  <div v-if="author">
    <h1>{{ author.name }}</h1>
    <p class="lead">
      {{ author.country }} · {{ author.bookCount }} {{ author.bookCount === 1 ? 'book' : 'books' }}<br>
      {{ author.bio }}
    </p>
    <div class="shelf">
      <BookCard v-for="book in author.books" :key="book.id" :book :genre="book.genre" />
    </div>
  </div>
</template>
