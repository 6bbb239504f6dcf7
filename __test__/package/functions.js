// Runs the output of a serverless preset on this machine, by calling its entry as the host would.
import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { attempt, outside, serveOutput, succeed, write } from '../support/apps.js'

const LISTEN = 'listen(process.env.PORT, process.env.HOST)'

/** Where each preset puts its function, and a server in the place of the host. */
const HOSTS = {
  vercel: {
    folder: '.vercel/output/functions/__fallback.func',
    server: `import { createServer } from 'node:http'
      import listener from '../function/index.mjs'
      createServer(listener).${LISTEN}`,
  },
  netlify: {
    folder: '.netlify/functions-internal/server',
    server: `import { createServer } from 'node:http'
      import handler from '../function/server.mjs'
      createServer(async (incoming, outgoing) => {
        const { method, url, headers } = incoming
        const body = ['GET', 'HEAD'].includes(method) ? null : incoming
        const response = await handler(new Request('http://' + headers.host + url, { method, headers, body, duplex: 'half' }))
        outgoing.writeHead(response.status, [...response.headers].flat()).end(Buffer.from(await response.arrayBuffer()))
      }).${LISTEN}`,
  },
}

export const FUNCTION_PRESETS = Object.keys(HOSTS)

/** Builds the app, and copies the function alone. `serve` starts it. */
export async function buildFunction(app, cli, preset) {
  const { output: log } = await succeed(attempt(app, [cli, 'build'], { NITRO_PRESET: preset }))
  const copy = write(outside(), { 'server/index.mjs': HOSTS[preset].server })
  const folder = join(copy, 'function')
  cpSync(join(app, HOSTS[preset].folder), folder, { recursive: true, verbatimSymlinks: true })
  return { log, folder, serve: env => serveOutput(copy, env) }
}
