// Live queries: how soon a write reaches 1,000 streams, what they cost writers, and what an idle one takes.
import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { Agent, createServer, request } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import * as z from 'zod'
import { startPostgres } from '../__test__/support/postgres.js'
import { createHydro } from '../dist/core/index.js'
import { ms, printTable } from './harness/direct.mjs'
import { quantile } from './harness/report.mjs'

const STREAMS = 1000
const SCOPES = 100
const WRITES = 100
const ROUNDS = 5
const ROUND_MS = 2000
const WRITERS = 16

await (process.send ? serve(process.argv[2], process.argv[3] === 'live') : measure())

async function serve(url, live) {
  const schema = z.object({ id: z.int(), team: z.string(), text: z.string() })
  const common = { schema, live, sortable: ['id'] }
  const hydro = createHydro({
    resources: [
      { name: 'Post', ...common, auth: { default: 'public' } },
      { name: 'Note', ...common, indexes: [['team', 'id']], auth: { default: 'authenticated', scope: ({ auth }) => ({ team: auth.userId }) } },
    ],
    auth: { provider: ({ headers }) => ({ userId: headers.get('x-user') }) },
    database: { url },
  })
  await hydro.ready()
  process.on('message', async () => {
    for (let round = 0; round < 3; round++) await sleep(100).then(() => globalThis.gc())
    const { heapUsed, external } = process.memoryUsage()
    process.send(heapUsed + external)
  })
  const server = createServer(hydro.handler).listen({ port: 0, host: '127.0.0.1', backlog: STREAMS }, () => process.send(server.address().port))
}

async function measure() {
  const folder = mkdtempSync(join(tmpdir(), 'hydro-bench-'))
  const postgres = await startPostgres()
  try {
    const rows = []
    for (const [name, url] of [['SQLite', join(folder, 'live.sqlite')], ['PostgreSQL', postgres.url]]) {
      rows.push([name, ...await measureOn(url)])
    }
    printTable([
      'database',
      'to all streams: median',
      'p99',
      'p99 from another instance',
      'writes/s, no live',
      'live, no streams',
      'with streams',
      'idle stream',
      'closed stream',
    ], rows)
  } finally {
    await postgres.server.stop()
    rmSync(folder, { recursive: true })
  }
}

async function measureOn(url) {
  const servers = []
  try {
    for (const mode of ['live', 'live', 'plain']) servers.push(await start(url, mode))
    const [server, other, plain] = servers
    const delays = await delaysOf(server, server)
    const remote = await delaysOf(other, server)
    const rates = await ratesOf(server, plain)
    const memory = await memoryOf(server)
    return [ms(quantile(delays, 0.5)), ms(quantile(delays, 0.99)), ms(quantile(remote, 0.99)), ...rates, ...memory]
  } finally {
    await Promise.all(servers.map(({ child }) => child.kill() && once(child, 'exit')))
  }
}

async function start(url, mode) {
  const child = fork(fileURLToPath(import.meta.url), [url, mode], { execArgv: ['--expose-gc'] })
  const [port] = await once(child, 'message')
  const agent = new Agent({ keepAlive: true })
  const send = (path, user, options) =>
    request({ host: '127.0.0.1', port, path: `/api/${path}`, ...options, headers: { 'x-user': user, ...options.headers } })
  return {
    child,
    async write(path, team, text) {
      const sent = send(path, team, { method: 'POST', agent, headers: { 'content-type': 'application/json' } })
      const [response] = await once(sent.end(JSON.stringify({ team, text })), 'response')
      assert.equal(response.statusCode, 201)
      await once(response.resume(), 'end')
    },
    /** Gives the function that closes them. `hear` gets each piece of text after the first answer. */
    async watch(path, userOf, hear = () => {}) {
      const requests = await Promise.all(Array.from({ length: STREAMS }, async (_, at) => {
        const sent = send(`${path}?sort=-id&itemsPerPage=20`, userOf(at), { agent: false, headers: { accept: 'text/event-stream' } })
        const [response] = await once(sent.end(), 'response')
        response.setEncoding('utf8').on('error', () => {})
        await new Promise(resolve => response.on('data', text => text.includes('event: result') && resolve()))
        response.on('data', hear)
        return sent
      }))
      return () => {
        for (const sent of requests) sent.destroy()
        return sleep(500)
      }
    },
    async memory() {
      child.send('memory')
      return (await once(child, 'message'))[0]
    },
  }
}

/** For each write, the time from sending it until the last stream has it. */
async function delaysOf(writer, server) {
  let awaited
  const close = await server.watch('posts', at => `user ${at}`, (text) => {
    if (text.includes(awaited.text) && ++awaited.count === STREAMS) awaited.resolve()
  })
  const delays = []
  for (let write = -10; write < WRITES; write++) {
    awaited = { text: `"write ${performance.now()}"`, count: 0, ...Promise.withResolvers() }
    const began = performance.now()
    await Promise.all([writer.write('posts', 'all', JSON.parse(awaited.text)), awaited.promise])
    if (write >= 0) delays.push(performance.now() - began)
    await sleep(200)
  }
  await close()
  return delays
}

async function ratesOf(server, plain) {
  const teamOf = number => `team ${number % SCOPES}`
  async function rateOf({ write }) {
    const end = performance.now() + ROUND_MS
    let count = 0
    await Promise.all(Array.from({ length: WRITERS }, async () => {
      while (performance.now() < end) await write('notes', teamOf(count++), 'A note')
    }))
    return count / ROUND_MS * 1000
  }
  await rateOf(plain).then(() => rateOf(server))
  const rounds = []
  for (let round = 0; round < ROUNDS; round++) {
    const rates = [await rateOf(plain), await rateOf(server)]
    const close = await server.watch('notes', teamOf)
    rounds.push([...rates, await rateOf(server)])
    await close()
  }
  const median = of => quantile(rounds.map(of), 0.5)
  const beside = (at, base) => `${Math.round(median(rates => rates[at]))} (${median(rates => rates[at] / rates[base]).toFixed(2)}×)`
  return [Math.round(median(rates => rates[0])), beside(1, 0), beside(2, 1)]
}

/** The heap and the buffers outside it, after a full collection. */
async function memoryOf(server) {
  const before = await server.memory()
  const close = await server.watch('notes', at => `team ${at % SCOPES}`)
  const open = await server.memory()
  await close()
  return [open, await server.memory()].map(bytes => `${((bytes - before) / STREAMS / 1000).toFixed(1)} kB`)
}
