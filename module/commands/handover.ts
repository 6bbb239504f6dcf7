/**
 * How the `hydro` command gets at a bundled server's app. The two have separate copies of hydro, so they meet on a
 * global, and only the server's copy touches the app.
 */
import type { Maintenance } from './maintenance.js'

type Receiver = (maintenance: Promise<Maintenance>) => void

const KEY = Symbol.for('hydro.command')

/** Set if this server was loaded by a command. */
export function waitingCommand(): Receiver | undefined {
  return Reflect.get(globalThis, KEY) as Receiver | undefined
}

export async function takeFromServer(importServer: () => Promise<unknown>): Promise<Maintenance> {
  let maintenance: Promise<Maintenance> | undefined
  Reflect.set(globalThis, KEY, ((given) => {
    maintenance = given
  }) satisfies Receiver)
  await importServer()
  if (maintenance) return maintenance
  throw new Error('This app doesn\'t use hydro. List it under `modules`, or name a module of options with --app.')
}
