<script setup lang="ts">
import type { TourRequest, TourStop } from '~/tour'

const SHOWN_HEADERS = ['X-Total-Count', 'X-Has-More', 'X-Next-Cursor', 'ETag', 'Location']

const { request, next } = defineProps<Pick<TourStop, 'request' | 'next'>>()

interface Exchange {
  request: TourRequest
  answer?: { ok: boolean, status: string, headers: Record<string, string>, body?: unknown }
}

const sent = ref<Exchange[]>([])
const sending = ref(false)
const exchanges = computed((): Exchange[] => sent.value.length ? sent.value : [{ request }])

async function send() {
  sending.value = true
  const done: Exchange[] = []
  const headers = await exchange(request, done)
  if (next && headers) await exchange(next(headers), done)
  sent.value = done
  sending.value = false
}

/** Adds the exchange to `done`, and gives the answer's headers if it went well. */
async function exchange(request: TourRequest, done: Exchange[]) {
  try {
    const response = await fetch(request.path, {
      method: request.method,
      headers: { ...request.headers, ...request.method !== 'GET' && { 'Content-Type': 'application/json' } },
      body: JSON.stringify(request.body),
    })
    const text = await response.text()
    const shown = SHOWN_HEADERS.filter(name => response.headers.has(name))
    const answer = {
      ok: response.status < 400,
      status: `${response.status} ${response.statusText}`,
      headers: Object.fromEntries(shown.map(name => [name, response.headers.get(name)!])),
      body: text ? JSON.parse(text) : undefined,
    }
    done.push({ request, answer })
    return answer.ok ? response.headers : undefined
  } catch (error) {
    done.push({ request, answer: { ok: false, status: String(error), headers: {} } })
  }
}

/** JSON with each small, flat object on one line. */
function format(value: unknown) {
  return JSON.stringify(value, null, 2).replace(/\{\n[^{}[\]]*\}/g, (flat) => {
    const line = flat.replace(/\n */g, ' ')
    return line.length <= 76 ? line : flat
  })
}
</script>

<template>
  <div class="console" aria-live="polite">
    <template v-for="({ request: { method, path, headers, body }, answer }, index) in exchanges" :key="index">
      <div class="request">
        <div>
          <p><b>{{ method }}</b> <span v-for="part in path.split(/(?=[?&])/)" :key="part">{{ part }}<wbr></span></p>
          <p v-for="(value, name) in headers" :key="name" class="header">{{ name }}: {{ value }}</p>
          <pre v-if="body">{{ format(body) }}</pre>
        </div>
        <button v-if="index === 0" class="small" :disabled="sending" @click="send">Send</button>
      </div>
      <div v-if="answer" class="answer">
        <p class="status" :class="{ failed: !answer.ok }">{{ answer.status }}</p>
        <p v-for="(value, name) in answer.headers" :key="name" class="header">{{ name }}: {{ value }}</p>
        <pre v-if="answer.body">{{ format(answer.body) }}</pre>
      </div>
    </template>
  </div>
</template>

<style scoped>
.console { overflow: hidden; border: 1px solid #2c3c46; border-radius: 0.7rem; background: #1b2830; color: #dfe7ea; font: 0.8rem/1.6 var(--mono); overflow-wrap: anywhere; }
.request, .answer { padding: 0.85rem 1rem; }
.request { display: flex; align-items: start; justify-content: space-between; gap: 1rem; }
.request > div { min-width: 0; }
.answer { background: #121c22; }
pre { margin: 0.4rem 0 0; font: inherit; overflow-x: auto; }
b { color: #7fd0ee; }
.header { color: #93a4ad; }
.status { font-weight: 700; color: #7edba4; }
.failed { color: #f6b26b; }
button { border-color: #7fd0ee; background: #7fd0ee; color: #10222b; font-family: system-ui, sans-serif; font-weight: 600; }
</style>
