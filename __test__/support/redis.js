// A real Redis server on a free loopback port. It keeps nothing on disk, and stops when the test ends.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { tmpdir } from 'node:os'
import { onTestFinished } from 'vitest'
import { untilListening } from './listening.js'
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
  await untilListening(port)
  return { port, stop }
}
