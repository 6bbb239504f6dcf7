import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'
import { author, times } from './library.js'

const SERVER = fileURLToPath(new URL('server.js', import.meta.url))

/** Starts `server.js` with a capped heap. `fileBlocks` caps each file that it writes, in blocks of 512 bytes. */
export async function launch(options, { heapMegabytes = 256, fileBlocks, atEnd = onTestFinished } = {}) {
  const node = [process.execPath, `--max-old-space-size=${heapMegabytes}`, SERVER, JSON.stringify(options)]
  const [command, ...args] = fileBlocks ? ['sh', '-c', `ulimit -f ${fileBlocks} && exec "$@"`, 'sh', ...node] : node
  const child = spawn(command, args, { stdio: ['ignore', 'ignore', 'pipe', 'ipc'] })
  let log = ''
  child.stderr.on('data', text => (log += text))
  const exited = once(child, 'close').then(([code, signal]) => signal ?? code)
  const signal = (name) => {
    child.kill(name)
    return exited
  }
  atEnd(() => signal('SIGKILL'))

  const message = async () => (await once(child, 'message'))[0]
  const port = await Promise.race([message(), exited.then(end => Promise.reject(new Error(`${end}: ${log}`)))])
  async function send(method, path, body, headers) {
    const response = await fetch(`http://127.0.0.1:${port}/api${path}`, {
      method,
      headers: { 'content-type': 'application/json', ...headers },
      body: body?.constructor === Object || Array.isArray(body) ? JSON.stringify(body) : body,
      duplex: 'half',
    })
    return { status: response.status, body: await response.json().catch(() => undefined) }
  }
  return {
    port,
    signal,
    paused: message,
    peakMegabytes: () => child.send('memory') && message(),
    get: path => send('GET', path),
    post: (...args) => send('POST', ...args),
    patch: (...args) => send('PATCH', ...args),
  }
}

/** Four clients that write whole authors, nested and in bulk, until they are stopped. */
export function load(app, label, headers) {
  const seen = { acknowledged: [], statuses: new Set() }
  let running = true
  const clients = times(4, async (client) => {
    for (let n = 0; running && n < 2000; n++) {
      const names = times(client % 2 ? 3 : 1, member => `${label} ${client} ${n} ${member}`)
      const body = client % 2 ? names.map(author) : author(names[0])
      const { status } = await app.post('/authors', body, headers).catch(() => ({ status: 'no answer' }))
      seen.statuses.add(status)
      if (status === 201) seen.acknowledged.push(...names)
      else await new Promise(resolve => setTimeout(resolve, 20))
    }
  })
  async function stop() {
    running = false
    await Promise.all(clients)
  }
  onTestFinished(stop)
  return { ...seen, stop }
}

export const PATIENT = { timeout: 20_000, interval: 10 }
