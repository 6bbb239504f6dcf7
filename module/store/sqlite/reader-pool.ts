import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { locate } from '../../engine/files.js'
import type { Statement } from '../../protocol/store.js'
import type { ReaderReply, ReaderRequest, ReaderSettings } from './reader-thread.js'

const MAX_THREADS = 4

interface Job {
  statement: Statement
  maxBytes: number
  deadline: number
  resolve: (reply: ReaderReply) => void
  reject: (error: unknown) => void
}

/** Threads that each read with a connection of their own. They start when they are first needed. */
export class ReaderPool {
  readonly #settings: ReaderSettings
  /** Each thread, with the job that it is running. */
  readonly #threads = new Map<Worker, Job | undefined>()
  readonly #queue = new Set<Job>()

  constructor(database: Omit<ReaderSettings, 'closing'>) {
    this.#settings = { ...database, closing: new Int32Array(new SharedArrayBuffer(4)) }
  }

  /** `ms` includes the wait for a free thread. Rejects only if a thread can't start, or dies. */
  run(statement: Statement, ms: number, maxBytes: number): Promise<ReaderReply> {
    let timer: NodeJS.Timeout
    return new Promise<ReaderReply>((resolve, reject) => {
      const job = { statement, maxBytes, deadline: performance.now() + ms, resolve, reject }
      // A running statement stops by itself at the deadline, unless it is busy inside a view.
      timer = setTimeout(() => {
        this.#queue.delete(job)
        resolve({ outcome: 'tooSlow', ms })
      }, ms)
      this.#queue.add(job)
      this.#dispatch()
    }).finally(() => clearTimeout(timer))
  }

  /** Stops the reads that are running, and waits until every connection is closed. */
  async close(): Promise<void> {
    Atomics.store(this.#settings.closing, 0, 1)
    for (const job of this.#queue) job.resolve({ outcome: 'tooSlow', ms: 0 })
    this.#queue.clear()
    await Promise.allSettled([...this.#threads.keys()].map((thread) => {
      thread.ref()
      thread.postMessage('close' satisfies ReaderRequest)
      return once(thread, 'exit')
    }))
  }

  get #isClosing(): boolean {
    return this.#settings.closing[0] === 1
  }

  #dispatch(): void {
    for (const job of this.#queue) {
      const idle = [...this.#threads].find(([, running]) => !running)?.[0]
      if (!idle && this.#threads.size >= MAX_THREADS) return
      this.#queue.delete(job)
      try {
        if (this.#isClosing) job.resolve({ outcome: 'tooSlow', ms: 0 })
        else this.#send(idle ?? this.#start(), job)
      } catch (error) {
        job.reject(error)
      }
    }
  }

  #send(thread: Worker, job: Job): void {
    const { statement, maxBytes, deadline } = job
    this.#threads.set(thread, job)
    thread.ref()
    thread.postMessage({ statement, limits: { ms: deadline - performance.now(), maxBytes } } satisfies ReaderRequest)
  }

  #start(): Worker {
    // The app's own flags may load instrumentation, or not apply to a thread. The main thread has printed any warning.
    const thread = new Worker(locate('sqlite-reader.mjs'), { workerData: this.#settings, execArgv: ['--no-warnings'] })
    const remove = (error: unknown): void => {
      this.#threads.get(thread)?.reject(error)
      this.#threads.delete(thread)
      this.#dispatch()
    }
    thread.on('error', remove).on('exit', () => remove(new Error('A reader thread has ended.')))
    return thread.on('message', (reply: ReaderReply) => {
      this.#threads.get(thread)?.resolve(reply)
      this.#threads.set(thread, undefined)
      // An idle thread must not keep the process alive.
      if (!this.#isClosing) thread.unref()
      this.#dispatch()
    })
  }
}
