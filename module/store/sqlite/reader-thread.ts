/** The entry of a reader thread. The build bundles it into `assets/sqlite-reader.mjs`. */
import { parentPort, workerData } from 'node:worker_threads'
import type { Statement } from '../../protocol/store.js'
import { Connection, type SelectLimits, type SelectOutcome } from './connection.js'

export interface ReaderSettings {
  library: string
  path: string
  /** Its one value becomes 1 when the database is being closed. A thread that is in a statement can't get a message. */
  closing: Int32Array
}

export type ReaderRequest = { statement: Statement, limits: SelectLimits } | 'close'
export type ReaderReply = { outcome: SelectOutcome, ms: number } | { error: string }

const { library, path, closing } = workerData as ReaderSettings
const port = parentPort!
let connection: Connection | undefined

port.on('message', (request: ReaderRequest) => {
  if (request !== 'close') return port.postMessage(answer(request.statement, request.limits))
  connection?.client.close()
  port.close()
})

function answer(statement: Statement, limits: SelectLimits): ReaderReply {
  try {
    connection ??= new Connection(library, path, () => Atomics.load(closing, 0) === 1)
    const start = performance.now()
    return { outcome: connection.select(statement, limits), ms: performance.now() - start }
  } catch (error) {
    return { error: (error as Error).message }
  }
}
