// The load generator. It writes ready-made bytes and only frames the answers, so it costs less than any server.
import { once } from 'node:events'
import { connect } from 'node:net'

const CONNECTIONS = 16
const PATIENCE_MS = 10_000

export function urlOf({ path, query }) {
  return query ? `${path}?${new URLSearchParams(query)}` : path
}

export function bytesOf(request) {
  const body = request.body ? JSON.stringify(request.body) : ''
  const headers = { host: '127.0.0.1', ...request.headers }
  if (body) Object.assign(headers, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) })
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`).join('')
  return Buffer.from(`${body ? 'POST' : 'GET'} ${urlOf(request)} HTTP/1.1\r\n${lines}\r\n${body}`)
}

/** Sends the requests in a loop. Gives each one's latency, and the milliseconds that they took in all. */
export async function load({ port, requests, status, seconds }) {
  const connections = await Promise.all(Array.from({ length: CONNECTIONS }, () => open(port, status)))
  const latencies = []
  const start = performance.now()
  let sent = 0
  try {
    await Promise.all(connections.map(async (connection) => {
      for (let now = performance.now(); now - start < seconds * 1000;) {
        const sentAt = now
        await connection.send(requests[sent++ % requests.length])
        now = performance.now()
        latencies.push(now - sentAt)
      }
    }))
  } finally {
    for (const connection of connections) connection.close()
  }
  return { latencies, elapsed: performance.now() - start }
}

async function open(port, status) {
  let answer
  let waiting
  const buffer = Buffer.allocUnsafe(1 << 16)
  const socket = connect({ host: '127.0.0.1', port, noDelay: true, timeout: PATIENCE_MS, onread: { buffer, callback } })
  socket.on('error', error => waiting?.reject(error))
  socket.on('timeout', () => socket.destroy(new Error('The server stopped answering.')))
  socket.on('end', () => waiting?.reject(new Error('The server closed a connection.')))
  await once(socket, 'connect')

  function callback(length) {
    if (!answer.take(buffer.subarray(0, length))) return
    if (answer.status === status) waiting.resolve()
    else waiting.reject(new Error(`Under load, the server answered ${answer.status} instead of ${status}.`))
  }

  return {
    send(bytes) {
      answer = new Answer()
      waiting = Promise.withResolvers()
      socket.write(bytes)
      return waiting.promise
    },
    close: () => socket.destroy(),
  }
}

class Answer {
  status
  #head = ''
  /** The bytes still to come, or for a chunked body the last ones that came. */
  #left
  #tail = ''

  /** Gives true once the answer is whole. */
  take(bytes) {
    const body = this.status === undefined ? this.#takeHead(bytes) : bytes
    if (!body) return false
    if (this.#left !== undefined) return (this.#left -= body.length) <= 0
    // JSON has no line breaks, so this can only be the last chunk.
    this.#tail = (this.#tail + body.toString('latin1', Math.max(0, body.length - 5))).slice(-5)
    return this.#tail === '0\r\n\r\n'
  }

  #takeHead(bytes) {
    const before = this.#head.length
    this.#head += bytes.toString('latin1', 0, 2048)
    const end = this.#head.indexOf('\r\n\r\n')
    if (end < 0) return undefined
    this.status = Number(this.#head.slice(9, 12))
    const length = /\r\ncontent-length: *(\d+)/i.exec(this.#head.slice(0, end))
    this.#left = length ? Number(length[1]) : undefined
    return bytes.subarray(end + 4 - before)
  }
}
