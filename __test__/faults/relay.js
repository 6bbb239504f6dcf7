import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { onTestFinished } from 'vitest'

/** A way to the tests' own PostgreSQL that can fail as a network does: with no word to either end. */
export async function relay(target) {
  const url = new URL(target)
  const { port } = url
  const pairs = []
  const server = createServer((near) => {
    const far = connect(port, '127.0.0.1')
    for (const socket of [near, far]) socket.on('error', () => {})
    near.pipe(far).pipe(near)
    pairs.push([near, far])
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => {
    server.close()
    for (const socket of pairs.flat()) socket.destroy()
  })
  url.port = server.address().port
  return {
    url: url.href,
    /** Silences the connections that are open now. Resolves when something is sent into one. */
    silence: () => Promise.race(pairs.map(([near, far]) => once(near.unpipe(far).resume(), 'data'))),
  }
}
