<script setup lang="ts">
const { book } = defineProps<{
  book: { id: string, title: string, year?: number, available: boolean, borrowerId?: string | null, cover?: { url: string } }
  author?: { id: string, name: string } | null
  genre?: { id: string, name: string } | null
}>()

const api = useHydroClient()
const { user } = useUserSession()
const failure = ref('')
watch(user, () => failure.value = '')

// Every list that shows the book refreshes by itself after either call.
function attempt(call: Promise<unknown>) {
  failure.value = ''
  call.catch((error: Error) => failure.value = error.message)
}

function checkOut() {
  if (user.value) attempt(api.books.checkout(book.id, { userId: user.value.id }))
  else failure.value = 'Sign in to borrow this book.'
}
</script>

<template>
  <article :aria-label="book.title">
    <CoverPicture :book @failure="failure = $event">
      <div class="cover" :class="genre?.id" aria-hidden="true">
        {{ [...book.title.replace(/^(The|An?) /, '')][0] }}
      </div>
    </CoverPicture>
    <div class="details">
      <h2>{{ book.title }}</h2>
      <NuxtLink v-if="author" :to="`/authors/${encodeURIComponent(author.id)}`">{{ author.name }}</NuxtLink>
      <p class="facts">{{ [book.year, genre?.name].filter(Boolean).join(' · ') }}</p>
      <div class="loan">
        <template v-if="book.available">
          <span class="status">On the shelf</span>
          <button class="small" @click="checkOut">Check out</button>
        </template>
        <template v-else>
          <span class="status out">{{ user && book.borrowerId === user.id ? 'On loan to you' : 'On loan' }}</span>
          <!-- The server sends `borrowerId` only to those who may return the book. -->
          <button v-if="book.borrowerId" class="small" @click="attempt(api.books.checkin(book.id))">Return</button>
        </template>
      </div>
      <p v-if="failure" class="error" role="alert">{{ failure }}</p>
    </div>
  </article>
</template>

<style scoped>
article { display: flex; gap: 1rem; padding: 0.9rem; border: 1px solid var(--line); border-radius: 0.7rem; background: var(--surface); }
.details { display: flex; flex: 1; flex-direction: column; min-width: 0; overflow-wrap: anywhere; }
h2 { font-size: 1.08rem; line-height: 1.25; }
a { align-self: start; font-size: 0.9rem; text-decoration: none; }
a:hover { text-decoration: underline; }
.facts { font-size: 0.82rem; color: var(--soft); }
.loan { display: flex; align-items: center; justify-content: space-between; min-height: 2.3rem; margin-top: auto; padding-top: 0.4rem; }
.status { font-size: 0.82rem; color: var(--soft); }
.status::before { content: ''; display: inline-block; width: 0.5rem; height: 0.5rem; margin-right: 0.4rem; border-radius: 50%; background: #3a9d68; }
.status.out::before { background: #d98b2b; }

.cover {
  position: relative; display: grid; flex: none; place-items: center; width: 5.1rem; height: 7.6rem; padding-left: 0.4rem;
  border-radius: 0.15rem 0.35rem 0.35rem 0.15rem; color: #f3e3b8; font: 2.3rem var(--serif);
  background: linear-gradient(90deg, #0004, #fff2 0.3rem, #0003 0.42rem, transparent 0.6rem) var(--cloth, #6b6458);
  box-shadow: 0 2px 5px #0003;
}
.cover::after { content: ''; position: absolute; inset: 0.5rem 0.45rem 0.5rem 0.85rem; border: 1px solid #f3e3b866; }
.adventure { --cloth: #a9582a; }
.drama { --cloth: #3f6247; }
.gothic { --cloth: #3d3350; }
.mystery { --cloth: #27415f; }
.romance { --cloth: #963c4e; }
.science-fiction { --cloth: #1d6a74; }
</style>
