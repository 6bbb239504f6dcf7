import { setImmediate } from 'node:timers'
import type { Serve } from './exchange.js'

/** Not the global one, which an app's tests may replace with a fake, even before this file is loaded. */
export const soon = setImmediate

/** A request that is stuck, or that itself asked for the close, is waited for no longer. */
const GRACE_MS = 10_000

/** Counts the requests that are being served, so that closing can wait for them. */
export function tracked(serve: Serve): { serve: Serve, finished: () => Promise<void> } {
  let running = 0
  const waiting: (() => void)[] = []
  const done = (): void => {
    if (--running === 0) while (waiting.length) waiting.pop()!()
  }
  return {
    serve(incoming) {
      const answer = serve(incoming)
      if (!answer) return undefined
      running++
      answer.then(done, done)
      return answer
    },
    async finished() {
      let timer
      await new Promise<void>((resolve) => {
        if (running === 0) return resolve()
        waiting.push(resolve)
        timer = setTimeout(resolve, GRACE_MS)
      })
      clearTimeout(timer)
      // An answer is written one turn of the event loop after it is ready.
      await new Promise(resolve => soon(resolve))
    },
  }
}
