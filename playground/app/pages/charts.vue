<script setup lang="ts">
useHead({ title: 'Charts' })

const api = useHydroClient()
const [{ data: groups, error }, { data: genres }, { data: authors }] = await Promise.all([
  useAsyncData('charts', async () => {
    const [genre, country, loans] = await Promise.all([
      api.books.aggregate({ groupBy: 'genreId', sort: '-count' }),
      api.books.aggregate({ groupBy: 'author.country', min: 'year', max: 'year', sort: '-count' }),
      api.books.aggregate({ groupBy: 'available', sort: '-available' }),
    ])
    return { genre: genre.items, country: country.items, loans: loans.items }
  }),
  useResourceList('genres'),
  useResourceList('authors', { sort: ['-bookCount', 'name'], itemsPerPage: 6 }),
])

const genreName = (id: string | null) => genres.value?.items.find(genre => genre.id === id)?.name ?? 'No genre'
const years = (first: number | null, last: number | null) => first === null ? '' : `, ${first} to ${last}`
</script>

<template>
  <div>
    <h1>Charts</h1>
    <p class="lead">Each chart is one request, and the database does the counting.</p>

    <p v-if="error" class="error" role="alert">{{ error.message }}</p>
    <div v-else-if="groups && authors" class="charts">
      <BarChart
        title="Books by genre"
        request="/books/_aggregate?groupBy=genreId&sort=-count"
        :bars="groups.genre.map(({ group, count }) => ({ label: genreName(group.genreId), value: count }))"
      />
      <BarChart
        title="Authors with the most books"
        request="/authors?sort=-bookCount,name&itemsPerPage=6"
        :bars="authors.items.map(({ name, bookCount = 0 }) => ({ label: name, value: bookCount }))"
      />
      <BarChart
        title="Books by the author's country"
        request="/books/_aggregate?groupBy=author.country&min=year&max=year&sort=-count"
        :bars="groups.country.map(({ group, count, min, max }) => ({
          label: (group['author.country'] ?? 'No author') + years(min.year, max.year),
          value: count,
        }))"
      />
      <BarChart
        title="Loans"
        request="/books/_aggregate?groupBy=available&sort=-available"
        :bars="groups.loans.map(({ group, count }) => ({ label: group.available ? 'On the shelf' : 'On loan', value: count }))"
      />
    </div>
  </div>
</template>

<style scoped>
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr)); gap: 0.9rem; }
</style>
