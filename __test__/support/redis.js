// A real Redis server on a free loopback port. It keeps nothing on disk, and stops when the test ends.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { onTestFinished, vi } from 'vitest'
import { freePort } from './port.js'
import { findOrInstall } from './programs.js'

export async function startRedis() {
  const [program, port] = [findOrInstall('redis-server'), await freePort()]
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dbfilename', `hydro-${port}.rdb`]
  const child = spawn(program, args, { cwd: tmpdir(), stdio: 'ignore' })
  const exited = once(child, 'exit')
  async function stop() {
    child.kill('SIGKILL')
    await exited
  }
  onTestFinished(stop)
  await vi.waitFor(async () => {
    const socket = connect(port, '127.0.0.1')
    await once(socket, 'connect')
    socket.destroy()
  }, { timeout: 20_000 })
  return { port, stop }
}
