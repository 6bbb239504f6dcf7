// Builds the playground, serves it on a free loopback port with a database in memory, and runs Schemathesis against it.
// Arguments are passed on to `schemathesis run`.
import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { root, run } from '../scripts/run.mjs'

run('nuxt build playground')

const probe = createServer().listen(0, '127.0.0.1')
await once(probe, 'listening')
const { port } = probe.address()
await once(probe.close(), 'close')
const origin = `http://127.0.0.1:${port}`

const server = spawn(process.execPath, [join(root, 'playground/.output/server/index.mjs')], {
  env: { HOST: '127.0.0.1', PORT: port, NUXT_HYDRO_DATABASE_URL: ':memory:', NUXT_SESSION_PASSWORD: randomUUID() },
  stdio: ['ignore', 'pipe', 'inherit'],
})
try {
  await once(server.stdout, 'data')
  const signedIn = await fetch(`${origin}/api/sign-in`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ role: 'librarian' }),
  })
  const [cookie] = signedIn.headers.getSetCookie()[0].split(';')
  const args = ['run', `${origin}/api/_openapi.json`, '--header', `Cookie: ${cookie}`, ...process.argv.slice(2)]
  // It reads schemathesis.toml from this folder, and keeps its own files there.
  const [status] = await once(spawn('schemathesis', args, { cwd: join(root, 'fuzz'), stdio: 'inherit' }), 'close')
  process.exitCode = status
} finally {
  server.kill()
}
