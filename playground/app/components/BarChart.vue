<script setup lang="ts">
const { bars } = defineProps<{ title: string, request: string, bars: { label: string, value: number }[] }>()

const longest = computed(() => Math.max(1, ...bars.map(bar => bar.value)))
</script>

<template>
  <section :aria-label="title">
    <h2>{{ title }}</h2>
    <code>{{ request }}</code>
    <table>
      <tbody>
        <tr v-for="{ label, value } in bars" :key="label">
          <th scope="row">{{ label }}</th>
          <td><span class="bar" :style="{ width: `${90 * value / longest}%` }" />{{ value }}</td>
        </tr>
      </tbody>
    </table>
  </section>
</template>

<style scoped>
section { padding: 1.1rem 1.25rem; border: 1px solid var(--line); border-radius: 0.7rem; background: var(--surface); }
code { color: var(--soft); overflow-wrap: anywhere; }
table { width: 100%; margin-top: 0.8rem; border-spacing: 0 0.3rem; }
th { width: 1%; padding-right: 0.9rem; font-weight: 400; text-align: left; white-space: nowrap; }
td { display: flex; align-items: center; gap: 0.5rem; font-variant-numeric: tabular-nums; }
.bar { height: 1.1rem; border-radius: 0.2rem; background: var(--accent); }
</style>
