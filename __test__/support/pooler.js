// A real PgBouncer in transaction mode, in front of the tests' PostgreSQL.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { untilListening } from './listening.js'
import { freePort } from './port.js'
import { findOrInstall } from './programs.js'

/** Gives the URL of the same database through a pooler, which stops when the test ends. */
export async function pooled(url) {
  const { port, stop } = await startPooler(url, 3)
  onTestFinished(stop)
  return Object.assign(new URL(url), { port }).href
}

/** Serves every database of a server, each with `size` connections. */
export async function startPooler(url, size) {
  const [program, port, server] = [findOrInstall('pgbouncer'), await freePort(), new URL(url)]
  const folder = mkdtempSync(join(tmpdir(), 'hydro-pooler-'))
  chmodSync(folder, 0o755)
  writeFileSync(join(folder, 'pooler.ini'), `[databases]
* = host=127.0.0.1 port=${server.port} user=${server.username}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = ${size}
server_round_robin = 1
server_idle_timeout = 2
max_client_conn = 500
`)
  // PgBouncer refuses to run as root.
  const user = process.getuid?.() === 0 ? ['-u', 'nobody'] : []
  const child = spawn(program, [...user, join(folder, 'pooler.ini')], { stdio: 'ignore' })
  const exited = once(child, 'exit')
  async function stop() {
    child.kill('SIGKILL')
    await exited
    rmSync(folder, { recursive: true })
  }
  await untilListening(port)
  return { port, stop }
}
