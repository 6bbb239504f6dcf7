/**
 * Keeps hydro's transactions from taking a pool's last connection. A rule or a hook may read with plain `db`, or
 * through a library such as better-auth. If every connection were held by a transaction that waits for such a read,
 * none would end.
 */
import type { Driver } from './database.js'

interface Turns {
  running: number
  waiting: (() => void)[]
}

const turnsByClient = new WeakMap<object, Turns>()

export async function leavingOneConnection<T>({ client, poolSize }: Driver, transact: () => Promise<T>): Promise<T> {
  if (poolSize === undefined || poolSize < 2) return transact()
  const turns = turnsByClient.get(client) ?? turnsByClient.set(client, { running: 0, waiting: [] }).get(client)!
  if (turns.running < poolSize - 1) turns.running++
  else await new Promise<void>(resolve => turns.waiting.push(resolve))
  try {
    return await transact()
  } finally {
    const next = turns.waiting.shift()
    if (next) next()
    else turns.running--
  }
}
