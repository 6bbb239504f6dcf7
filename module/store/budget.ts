import { limitExceededError } from '../engine/index.js'
import { heapShare, parsedSize } from '../utils/memory.js'
import { type RawRow, textLength } from './driver.js'

const MIB = 2 ** 20
/** Below this, a result isn't worth a closer look. */
const SMALL_BYTES = 64 * 1024

/**
 * The memory that the records of one request may take. A page can hold records that are each as large as a body, so
 * measuring the answer would come too late to keep the process alive.
 */
export class ReadBudget {
  remaining: number

  constructor(answerBytes: number) {
    // More than an answer, because hooks and `fields` may leave out much of what is read.
    this.remaining = Math.min(heapShare(), 4 * Math.max(answerBytes, 64 * MIB))
  }

  /** Throws a 400 once the budget is used up. */
  charge(bytes: number): void {
    if ((this.remaining -= bytes) < 0) throw tooMuchToLoad()
  }

  /** Charges for rows before they are decoded, `copies` times. `jsonColumns` are the positions of those with JSON. */
  chargeRows(rows: RawRow[], jsonColumns: number[], copies: number): void {
    let bytes = 0
    for (const row of rows) bytes += textLength(row)
    this.charge(bytes * copies)
    if (bytes < SMALL_BYTES) return
    for (const row of rows) {
      for (const at of jsonColumns) if (typeof row[at] === 'string') this.charge(parsedSize(row[at]) * copies)
    }
  }
}

export function tooMuchToLoad(): Error {
  return limitExceededError(
    'The records of this request need too much memory (limits.answerBytes, and the size of the heap). '
    + 'Ask for fewer records or "fields", or send less.',
  )
}
