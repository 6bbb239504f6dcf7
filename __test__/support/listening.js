import { once } from 'node:events'
import { connect } from 'node:net'
import { vi } from 'vitest'

/** Waits for a server that a test has just started on a loopback port. */
export function untilListening(port) {
  return vi.waitFor(async () => {
    const socket = connect(port, '127.0.0.1')
    await once(socket, 'connect')
    socket.destroy()
  }, { timeout: 20_000 })
}
