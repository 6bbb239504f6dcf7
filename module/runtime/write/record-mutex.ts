/** For a source that can't lock: runs the writes of one record one at a time, within this process. */
import { AsyncLocalStorage } from 'node:async_hooks'
import type { Resource } from '../app/resource.js'
import type { Operation } from '../context/operation.js'
import { locksInProcessor } from './execute.js'

/** For each record, by its id, the last write that is running or waiting. */
type Queues = Map<string, Promise<unknown>>

/** A write that has its turn. The writes of the same record that it starts wait for each other, not for it. */
interface Turn {
  resource: Resource
  id: string
  queues: Queues
  outer: Turn | undefined
  isOver: boolean
}

const queuesByResource = new WeakMap<Resource, Queues>()
const currentTurn = new AsyncLocalStorage<Turn>()

/** `key` is the record's id. A source that can lock needs no turn, and waiting for both could deadlock. */
export function withRecordMutex<T>(operation: Operation, key: unknown, write: () => Promise<T>): Promise<T> {
  const [{ resource }, id] = [operation, String(key)]
  if (resource.source.capabilities.joinsTransaction || locksInProcessor(operation)) return write()
  const turn: Turn = { resource, id, queues: new Map(), outer: currentTurn.getStore(), isOver: false }
  const queues = queuesFor(turn)
  const takeTurn = (): Promise<T> => currentTurn.run(turn, write)
  const current = (queues.get(id) ?? Promise.resolve()).then(takeTurn, takeTurn)
  queues.set(id, current)
  return current.finally(() => {
    turn.isOver = true
    if (queues.get(id) === current) queues.delete(id)
  })
}

function queuesFor({ resource, id, outer }: Turn): Queues {
  for (let turn = outer; turn; turn = turn.outer) {
    if (!turn.isOver && turn.resource === resource && turn.id === id) return turn.queues
  }
  if (!queuesByResource.has(resource)) queuesByResource.set(resource, new Map())
  return queuesByResource.get(resource)!
}
