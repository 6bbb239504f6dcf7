// The library on a free loopback port, in a process that a test may kill. `launch.js` starts it.
import { createServer } from 'node:http'
import { DatabaseSync } from 'node:sqlite'
import { createHydro } from '@muffe/hydro/core'
import { z } from 'zod'

const { url, grown, dieAt, app = './library.js' } = JSON.parse(process.argv[2])
const { resources } = await import(app)

if (grown) {
  resources[0].schema = resources[0].schema.extend({ rank: z.int().default(7) })
  resources[0].indexes = ['rank']
  resources.push({ name: 'Shelf', schema: z.object({ id: z.string() }) })
}

if (dieAt) {
  const { Client } = (await import('pg')).default
  for (const [client, method] of [
    [DatabaseSync, 'exec'],
    [DatabaseSync, 'prepare'],
    [Client, 'query'],
  ]) {
    const original = client.prototype[method]
    client.prototype[method] = function (statement, ...rest) {
      if ((statement.text ?? statement).startsWith(dieAt)) process.kill(process.pid, 'SIGKILL')
      return original.call(this, statement, ...rest)
    }
  }
}

const hydro = createHydro({ resources, database: { url } })
await hydro.ready()
const server = createServer({ keepAliveTimeout: 60_000 }, hydro.handler)
server.listen(0, '127.0.0.1', () => process.send(server.address().port))

process.once('SIGTERM', () => server.close(() => hydro.close()))
process.on('message', () => process.send(process.resourceUsage().maxRSS / 1024))
process.once('disconnect', () => process.exit(1))
process.channel.unref()
