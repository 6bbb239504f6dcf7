// Builds the playground, serves it on a free loopback port with a database in memory, and runs Schemathesis against it.
// Arguments are passed on to `schemathesis run`.
import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { join } from 'node:path'
import { freePort } from '../__test__/support/port.js'
import { root, run } from '../scripts/run.mjs'

run('nuxt build playground')

const port = await freePort()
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
  const [, session] = /=([^;]*)/.exec(signedIn.headers.getSetCookie()[0])
  const schemathesis = spawn('schemathesis', ['run', `${origin}/api/_openapi.json`, ...process.argv.slice(2)], {
    // It reads schemathesis.toml from this folder, and keeps its own files there.
    cwd: join(root, 'fuzz'),
    env: { ...process.env, HYDRO_SESSION: session },
    stdio: 'inherit',
  })
  const [status] = await once(schemathesis, 'close')
  process.exitCode = status
} finally {
  server.kill()
}
