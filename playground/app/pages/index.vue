<script setup lang="ts">
const PAGE_SIZE = 9
const SORTS = { 'title': 'By title', 'author.name': 'By author', 'year': 'Oldest first', '-year': 'Newest first' }

const search = ref('')
const genreId = ref<string>()
const onShelf = ref(false)
const sort = ref<keyof typeof SORTS>('title')
const page = ref(1)
watch([search, genreId, onShelf, sort], () => page.value = 1, { flush: 'sync' })

const [{ data: genres }, { data: books, error }] = await Promise.all([
  useResourceList('genres'),
  useResourceList('books', () => ({
    where: { genreId: genreId.value, available: onShelf.value || undefined },
    search: search.value,
    sort: sort.value,
    include: ['author', 'genre'],
    page: page.value,
    itemsPerPage: PAGE_SIZE,
  }), { live: true }),
])

const total = computed(() => books.value?.total ?? 0)
const pages = computed(() => Math.max(1, Math.ceil(total.value / PAGE_SIZE)))
// Borrowing the last book of the last page can take that page away.
watch(pages, last => page.value = Math.min(page.value, last))
</script>

<template>
  <div>
    <h1>Catalogue</h1>
    <p class="lead">
      The search, the filters and the loans all come from three resource files.
      <NuxtLink to="/tour">See the requests behind them.</NuxtLink>
    </p>

    <form role="search" @submit.prevent>
      <input v-model="search" type="search" placeholder="Search titles and authors" aria-label="Search">
      <select v-model="genreId" aria-label="Genre">
        <option :value="undefined">All genres</option>
        <option v-for="genre in genres?.items" :key="genre.id" :value="genre.id">{{ genre.name }}</option>
      </select>
      <select v-model="sort" aria-label="Order">
        <option v-for="(label, key) in SORTS" :key="key" :value="key">{{ label }}</option>
      </select>
      <label><input v-model="onShelf" type="checkbox"> On the shelf</label>
    </form>

    <p v-if="error" class="error" role="alert">{{ error.message }}</p>
    <p v-else-if="!total" class="empty">No book matches. Try fewer words, or another genre.</p>
    <div class="shelf">
      <BookCard v-for="book in books?.items" :key="book.id" :book :author="book.author" :genre="book.genre" />
    </div>

    <nav aria-label="Results">
      <span role="status">{{ total }} {{ total === 1 ? 'book' : 'books' }} · page {{ page }} of {{ pages }}</span>
      <button :disabled="page === 1" @click="page--">Previous</button>
      <button :disabled="page >= pages" @click="page++">Next</button>
    </nav>
  </div>
</template>

<style scoped>
form { display: flex; flex-wrap: wrap; gap: 0.6rem; margin-bottom: 1.1rem; }
input[type='search'] { flex: 20 1 20rem; }
select { flex: 1 1 9rem; }
label { display: flex; align-items: center; gap: 0.3rem; }
.empty { padding: 4rem 1rem; border: 1px dashed var(--line); border-radius: 0.7rem; color: var(--soft); text-align: center; }
nav { display: flex; align-items: center; gap: 0.5rem; margin-top: 1.1rem; }
nav span { margin-right: auto; font-size: 0.9rem; color: var(--soft); }
</style>
