<script setup lang="ts">
interface Book {
  id: string
  title: string
  available: boolean
  author?: { name: string } | null
}

const { data: books, refresh } = await useFetch<Book[]>('/api/books?include=author&order[title]=asc')
const failure = ref('')

async function checkOut({ id }: Book) {
  failure.value = ''
  await $fetch(`/api/books/${id}/checkout`, { method: 'POST', body: { userId: 'demo-user' } })
    .catch(error => failure.value = error.data?.detail ?? error.message)
  await refresh()
}
</script>

<template>
  <main>
    <h1>The library</h1>
    <p>
      Two files in <code>server/resources</code> make this API.
      Try it on the <a href="/api/_docs">docs page</a>, or read its <a href="/api/_openapi.json">OpenAPI document</a>.
    </p>
    <ul>
      <li v-for="book in books" :key="book.id">
        <span><cite>{{ book.title }}</cite> {{ book.author?.name }}</span>
        <button :disabled="!book.available" @click="checkOut(book)">
          {{ book.available ? 'Check out' : 'On loan' }}
        </button>
      </li>
    </ul>
    <p role="alert">{{ failure }}</p>
  </main>
</template>

<style>
:root { color-scheme: light dark; font: 1rem/1.5 system-ui, sans-serif; }
main { max-width: 40rem; margin: 3rem auto; padding: 0 1rem; }
ul { padding: 0; }
li { display: flex; justify-content: space-between; align-items: center; gap: 1rem; padding: 0.5rem 0; border-top: 1px solid #8884; }
cite { font-weight: 600; margin-right: 0.5rem; }
</style>
