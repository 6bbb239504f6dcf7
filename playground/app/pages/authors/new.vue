<script setup lang="ts">
import { HydroError } from '@muffe/hydro/client'

useHead({ title: 'Add an author' })

const api = useHydroClient()
const { data: genres } = await useResourceList('genres')

const author = reactive({ name: '', country: '', bio: '' })
const books = ref<{ title: string, year?: number | '', genreId?: string }[]>([{ title: '' }])
const errors = ref<Record<string, string>>({})
const saving = ref(false)

// The form has no rules of its own. The server checks it all, and names each field as `books.0.title` does.
async function save() {
  saving.value = true
  try {
    const { id } = await api.authors.create({
      ...author,
      books: books.value.map(book => ({ ...book, year: book.year === '' ? undefined : book.year })),
    })
    await navigateTo(`/authors/${id}`)
  } catch (error) {
    const isInvalid = error instanceof HydroError && error.violations.length > 0
    errors.value = isInvalid ? error.fieldErrors : { '': (error as Error).message }
  } finally {
    saving.value = false
  }
}

function remove(index: number) {
  books.value.splice(index, 1)
  errors.value = {}
}
</script>

<template>
  <div class="page">
    <h1>Add an author</h1>
    <p class="lead">One request saves the author and the books. If any part is wrong, nothing is saved.</p>

    <form novalidate @submit.prevent="save">
      <div class="author">
        <FormField v-slot="field" label="Name" :error="errors.name">
          <input v-model="author.name" v-bind="field" autocomplete="off">
        </FormField>
        <FormField v-slot="field" label="Country code" :error="errors.country">
          <input v-model="author.country" v-bind="field" autocapitalize="characters">
        </FormField>
        <FormField v-slot="field" label="Biography (optional)" :error="errors.bio" class="wide">
          <textarea v-model="author.bio" v-bind="field" rows="2" />
        </FormField>
      </div>

      <div v-for="(book, index) in books" :key="index" class="book" role="group" :aria-label="`Book ${index + 1}`">
        <header class="wide">
          <h2>Book {{ index + 1 }}</h2>
          <button type="button" class="small" @click="remove(index)">Remove</button>
        </header>
        <FormField v-slot="field" label="Title" :error="errors[`books.${index}.title`]" class="title">
          <input v-model="book.title" v-bind="field">
        </FormField>
        <FormField v-slot="field" label="Year" :error="errors[`books.${index}.year`]">
          <input v-model.number="book.year" v-bind="field" inputmode="numeric">
        </FormField>
        <FormField v-slot="field" label="Genre" :error="errors[`books.${index}.genreId`]">
          <select v-model="book.genreId" v-bind="field">
            <option :value="undefined">None</option>
            <option v-for="genre in genres?.items" :key="genre.id" :value="genre.id">{{ genre.name }}</option>
          </select>
        </FormField>
      </div>

      <footer>
        <p v-if="errors['']" class="error" role="alert">{{ errors[''] }}</p>
        <button type="button" @click="books.push({ title: '' })">Add a book</button>
        <button class="primary" :disabled="saving">Save</button>
      </footer>
    </form>
  </div>
</template>

<style scoped>
.page { max-width: 46rem; margin-inline: auto; }
form { border: 1px solid var(--line); border-radius: 0.7rem; background: var(--surface); }
form > * { padding: 1.1rem clamp(1rem, 3vw, 1.5rem) 1.25rem; }
form > * + * { border-top: 1px solid var(--line); }
.author, .book { display: grid; gap: 0.75rem; }
.author { grid-template-columns: 3fr 2fr; }
.book { grid-template-columns: 3fr 1fr 2fr; }
.wide { grid-column: 1 / -1; }
header, footer { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; }
footer p { flex-basis: 100%; margin-bottom: 0.5rem; }
h2 { font-size: 1.1rem; }
textarea { resize: vertical; }
input, select { height: 2.5rem; }

@media (width < 36rem) {
  .author { grid-template-columns: 1fr; }
  .book { grid-template-columns: 1fr 2fr; }
  .title { grid-column: 1 / -1; }
}
</style>
