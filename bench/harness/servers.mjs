// Builds and starts the contenders, each as a process of its own on loopback.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { freePort } from '../../__test__/support/port.js'

const START_MS = 30_000

const here = path => fileURLToPath(new URL(path, import.meta.url))
const built = new Set()

export async function start({ name, app, server, env }, database) {
  if (app) await build(app)
  const port = await freePort()
  const child = fork(here(app ? `../apps/${app}/.output/server/index.mjs` : `../servers/${server}.mjs`), {
    execArgv: ['--no-warnings', '--import', new URL('probe.mjs', import.meta.url).href],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    env: {
      ...process.env,
      ...env,
      NODE_ENV: 'production',
      HOST: '127.0.0.1',
      PORT: port,
      BENCH_DATABASE: database,
      NUXT_HYDRO_DATABASE_URL: database,
    },
  })
  const exited = once(child, 'exit')
  const stop = async () => {
    if (child.connected) child.disconnect()
    await exited
  }
  const origin = `http://127.0.0.1:${port}`
  const deadline = Date.now() + START_MS
  while (!await fetch(origin).then(answer => answer.arrayBuffer(), () => false)) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await stop()
      throw new Error(`${name} didn't start.`)
    }
    await sleep(50)
  }

  async function usage() {
    child.send('usage')
    const [{ rss, cpu }] = await once(child, 'message')
    return { rss, cpu: cpu.user + cpu.system }
  }
  return { port, origin, usage, stop }
}

/** In another process, so that the bundler's heap doesn't slow the load generator. */
async function build(app) {
  if (built.has(app)) return
  const [code] = await once(fork(here('build.mjs'), [here(`../apps/${app}`)]), 'exit')
  if (code !== 0) throw new Error(`The app ${app} didn't build.`)
  built.add(app)
}
