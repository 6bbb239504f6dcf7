/** The `hydro` command of a built server. The build bundles this file, and `hydro.mjs` calls it. */
import { Server } from 'node:net'
import { takeFromServer } from '../commands/handover.js'
import { appCommands } from './commands.js'
import { runProgram } from './run.js'

export function run(importServer: () => Promise<unknown>): Promise<never> {
  return runProgram('node hydro.mjs', appCommands({ args: {}, load: () => takeFromServer(() => withoutListening(importServer)) }))
}

/** Nitro's entry listens as soon as it is imported, and the running server may have the port. */
async function withoutListening(importServer: () => Promise<unknown>): Promise<void> {
  const { listen } = Server.prototype
  Server.prototype.listen = function (this: Server) {
    return this
  }
  try {
    await importServer()
  } finally {
    Server.prototype.listen = listen
  }
}
