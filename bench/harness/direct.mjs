// For the measurements that have no peer: hydro's `fetch`, in this process.
import assert from 'node:assert/strict'
import { quantile } from './report.mjs'

export async function ask(hydro, path, body) {
  const init = body === undefined ? undefined : { method: 'POST', body }
  const response = await hydro.fetch(new Request(`http://localhost/api${path}`, init))
  const text = await response.text()
  assert.ok(response.ok, text)
  return { headers: response.headers, text }
}

/** The median time of each piece of work in milliseconds, over rounds in which they take turns. */
export async function medians(works, { rounds = 15, repeats = 1 } = {}) {
  const times = works.map(() => [])
  for (let round = -3; round < rounds; round++) {
    for (const [index, work] of works.entries()) {
      const start = performance.now()
      for (let repeat = 0; repeat < repeats; repeat++) await work(repeat)
      if (round >= 0) times[index].push((performance.now() - start) / repeats)
    }
  }
  return times.map(own => quantile(own, 0.5))
}

export const ms = value => `${Number(value.toPrecision(3)).toLocaleString('en')} ms`

export function printTable(head, rows) {
  console.log([head, head.map(() => '---'), ...rows].map(cells => `| ${cells.join(' | ')} |`).join('\n'))
}
