<script setup lang="ts">
import { HydroError } from '@muffe/hydro/client'

const api = useHydroClient()
const text = ref('')
const page = ref(1)
const selected = ref<string>()
const problem = ref('')

const { data: books } = await useResourceList('books', () => ({
  where: { title: { $includes: text.value || undefined } },
  include: ['author'],
  page: page.value,
}))
// It starts as the same query, and stays so.
const { data: all } = await useResourceList('books', { include: ['author'], page: 1 })
const { data: book } = await useResource('books', selected, { fields: ['title'] })
const { data: visitors } = useResourceList('visitors')
const { error: missing } = await useResource('books', useRoute().query.id?.toString())
const { data: count } = await useAsyncData(() => api.books.count())

async function addNobody() {
  await api.authors.create({ name: '' }).catch((error) => {
    if (error instanceof HydroError) problem.value = `${error.status} ${Object.keys(error.fieldErrors)}`
  })
}

onMounted(() => Object.assign(window, { shown: { api, text, page, selected, addNobody } }))
</script>

<template>
  <main>
    <p id="books">{{ books?.items.map(each => `${each.title} by ${each.author?.name}`).join() }}</p>
    <p id="all">{{ all?.items.map(each => each.title).join() }}</p>
    <p id="book">{{ book?.title ?? 'none' }}</p>
    <p id="visitor">{{ Object.values(visitors?.items[0] ?? {}).join() }}</p>
    <p id="missing">{{ missing?.statusCode }} {{ missing?.data?.title }}</p>
    <p id="count">{{ count }}</p>
    <p id="problem">{{ problem }}</p>
    <NuxtLink to="/spa">Leave</NuxtLink>
  </main>
</template>
